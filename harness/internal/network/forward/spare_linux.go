package forward

import (
	"bytes"
	"os"
	"runtime"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// statTick is the unit of /proc/stat.
	statTick = 10 * time.Millisecond
	// The use of the cores is measured over at least shortestWindow, which has enough
	// ticks. A window over longestWindow says little about the present.
	shortestWindow = 5 * statTick
	longestWindow  = 20 * statTick
	// negligibleUse is the share of a core that others may use while it counts as spare.
	negligibleUse = 0.3
)

// processCores heeds the affinity and the CPU quota. It is read before the init
// process raises GOMAXPROCS.
var processCores = runtime.GOMAXPROCS(0)

// spareCores finds the cores that other processes leave unused. The forwarder's threads
// have a high priority, and would take any other core from the hosts.
//
// The number of runnable threads would be known sooner, but from Linux 6.12 it
// includes some that sleep.
type spareCores struct {
	cores   int
	allowed unix.CPUSet
	stat    *os.File
	buffer  [64 << 10]byte
	last    cpuSample
	spare   int
}

// A cpuSample has the time that the allowed cores have been idle, and that this process has run.
type cpuSample struct {
	at        time.Time
	cores     int
	idle, own time.Duration
}

func newSpareCores() *spareCores {
	s := &spareCores{cores: processCores}
	// After a failure of either, no core is spare.
	_ = unix.SchedGetaffinity(0, &s.allowed)
	s.stat, _ = os.Open("/proc/stat")
	return s
}

// count returns the spare cores besides the forwarder's own.
func (s *spareCores) count(now time.Time) int {
	if now.Sub(s.last.at) >= shortestWindow {
		sample := s.sample(now)
		s.spare = sample.spareSince(s.last, s.cores)
		s.last = sample
	}
	return s.spare
}

func (s *spareCores) sample(now time.Time) cpuSample {
	var own unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &own) // every kernel has this clock
	sample := cpuSample{at: now, own: time.Duration(own.Nano())}
	n, _ := s.stat.ReadAt(s.buffer[:], 0) // the end of the file is an error too
	sample.cores, sample.idle = parseIdle(s.buffer[:n], &s.allowed)
	return sample
}

// parseIdle adds up lines of /proc/stat such as "cpu0 USER NICE SYSTEM IDLE IOWAIT ...".
func parseIdle(stat []byte, allowed *unix.CPUSet) (cores int, idle time.Duration) {
	const idleColumn, iowaitColumn = 4, 5
	for line := range bytes.Lines(stat) {
		line, isCPU := bytes.CutPrefix(line, []byte("cpu"))
		if !isCPU || bytes.HasPrefix(line, []byte(" ")) {
			continue
		}
		var columns [iowaitColumn + 1]int
		for i := range columns {
			var field []byte
			field, line, _ = bytes.Cut(line, []byte(" "))
			columns[i], _ = strconv.Atoi(string(field))
		}
		if allowed.IsSet(columns[0]) {
			cores++
			idle += time.Duration(columns[idleColumn]+columns[iowaitColumn]) * statTick
		}
	}
	return cores, idle
}

func (c cpuSample) spareSince(earlier cpuSample, usable int) int {
	window := c.at.Sub(earlier.at)
	if window > longestWindow {
		return 0
	}
	others := float64(c.cores) - float64(c.idle-earlier.idle+c.own-earlier.own)/float64(window)
	return max(0, int(float64(min(usable, c.cores))-max(others, 0)+negligibleUse)-1)
}
