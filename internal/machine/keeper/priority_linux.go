package keeper

import (
	"os"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

const (
	highestNice = -20
	// yieldNice is how far the children step back if the keeper cannot step up.
	yieldNice = 15
	// shortSlice is the least that the kernel accepts. From Linux 6.12, a
	// thread that asks for short turns gets them sooner, without privileges.
	shortSlice = 100 * time.Microsecond
)

// takePrecedence puts the keeper ahead of the processes that it will start, so
// that packets are on time when the hosts are busy. It returns the scheduling
// attributes for those processes.
//
// Every thread is raised, and new ones inherit it: the forwarder's thread now
// and then waits for the others inside Go's runtime.
//
// Failures are not reported. Their cost is measured, as lateness.
func takePrecedence() (forChildren unix.SchedAttr) {
	if usual, err := unix.SchedGetAttr(0, 0); err == nil {
		forChildren = unix.SchedAttr{Policy: usual.Policy, Priority: usual.Priority, Nice: usual.Nice}
	}
	own := forChildren
	own.Runtime, own.Nice = uint64(shortSlice), highestNice
	if unix.SchedSetAttr(0, &own, 0) != nil {
		own.Nice = forChildren.Nice
		forChildren.Nice += yieldNice
	}
	// The second round catches threads that were born during the first.
	for range 2 {
		threads, _ := os.ReadDir("/proc/self/task")
		for _, thread := range threads {
			if id, err := strconv.Atoi(thread.Name()); err == nil {
				_ = unix.SchedSetAttr(id, &own, 0)
			}
		}
	}
	return forChildren
}
