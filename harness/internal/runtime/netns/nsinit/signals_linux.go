package nsinit

import (
	"errors"
	"fmt"
	"slices"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/runtime/netns/procfs"
)

// faultTimeout is how long processes may take to die or to freeze.
const faultTimeout = time.Minute

// crash kills all on a host, and has the next process find it freshly booted.
func (fs *families) crash(h *host) error {
	h.up = false
	return fs.kill(h.all)
}

// kill returns when the families are gone. A child that is forked too late for one
// round becomes an orphan, and is found in the next.
func (fs *families) kill(which selection) error {
	return repeat("end", func() (bool, error) {
		fs.walking.Lock()
		defer fs.walking.Unlock()
		roots, left := fs.roots(which)
		var err error
		for _, pid := range procfs.Trees(roots...) {
			err = errors.Join(err, send(pid, unix.SIGKILL))
		}
		return !left, err
	})
}

// killAll ends every process but this one, for good.
func (fs *families) killAll() {
	fs.forking.Lock()
	_ = unix.Kill(-1, unix.SIGKILL) // fails if there are none
	for {
		if _, err := unix.Wait4(-1, nil, unix.WALL, nil); errors.Is(err, unix.ECHILD) {
			return
		}
	}
}

// signal signals the process groups of a family's roots.
func (fs *families) signal(id ProcessID, sig syscall.Signal) (err error) {
	if sig == unix.SIGKILL {
		return fs.kill(fs.only(id))
	}
	roots, _ := fs.roots(fs.only(id))
	signaled := map[int]bool{}
	for _, pid := range roots {
		err = errors.Join(err, sendToGroup(pid, sig, signaled))
	}
	return err
}

// terminate sends the stop signal to the process groups of a host's commands and daemons.
// Workers in other groups get it only once their parent has ended, so that a
// server can stop them in its own order.
func (fs *families) terminate(h *host) (err error) {
	fs.settle()
	fs.mu.Lock()
	defer fs.mu.Unlock()
	for _, f := range h.families {
		f.terminated = map[int]bool{}
		for pid := range f.roots {
			err = errors.Join(err, sendToGroup(pid, h.stopSignal, f.terminated))
		}
	}
	return err
}

func (f *family) passOnTermination(orphan int) {
	if f.terminated != nil {
		_ = sendToGroup(orphan, f.host.stopSignal, f.terminated) // at worst it is killed later
	}
}

// pause returns when two rounds have found the same processes, all frozen.
func (fs *families) pause(h *host) error {
	var before []int
	return repeat("freeze", func() (bool, error) {
		fs.walking.Lock()
		defer fs.walking.Unlock()
		found, _ := fs.roots(h.all)
		done := true
		for i := 0; i < len(found); i++ {
			frozen, err := freeze(found[i])
			if err != nil {
				return false, err
			}
			// Children wait until their parent is frozen. A parent such as su that
			// saw its child stop would stop itself, and might do so after resume.
			if frozen {
				found = append(found, procfs.Children(found[i])...)
			}
			done = done && frozen
		}
		slices.Sort(found)
		if !done {
			before = nil
			return false, nil
		}
		done = slices.Equal(found, before)
		before = found
		return done, nil
	})
}

// freeze stops a process, and reports whether it can no longer run or fork.
func freeze(pid int) (frozen bool, err error) {
	if err := send(pid, unix.SIGSTOP); err != nil {
		return false, err
	}
	blocked := false
	for _, thread := range procfs.Threads(pid) {
		switch stat, _ := procfs.Thread(pid, thread); stat.State {
		case 'R', 'S':
			return false, nil
		case 'D':
			blocked = true
		}
	}
	if !blocked {
		return true, nil
	}
	// It stops when its system call returns, which after vfork takes the child's
	// help. If the call is a fork, only a signal to the group reaches the child too.
	return true, sendToGroup(pid, unix.SIGSTOP, map[int]bool{})
}

// resume wakes children before their parents, for the reason given in pause.
func (fs *families) resume(h *host) (err error) {
	for _, pid := range slices.Backward(fs.processes(h)) {
		err = errors.Join(err, send(pid, unix.SIGCONT))
	}
	return err
}

// processes returns all that are on a host now, parents first.
func (fs *families) processes(h *host) []int {
	fs.walking.Lock()
	defer fs.walking.Unlock()
	roots, _ := fs.roots(h.all)
	return procfs.Trees(roots...)
}

// repeat makes rounds, ever less often, until one is done.
func repeat(goal string, round func() (done bool, err error)) error {
	deadline := time.Now().Add(faultTimeout)
	for wait := time.Millisecond; ; wait = min(wait*3/2, 100*time.Millisecond) {
		if done, err := round(); done || err != nil {
			return err
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("its processes did not %s within %v", goal, faultTimeout)
		}
		time.Sleep(wait)
	}
}

func send(pid int, sig syscall.Signal) error {
	if err := unix.Kill(pid, sig); err != nil && !errors.Is(err, unix.ESRCH) {
		return fmt.Errorf("signal process %d: %w", pid, err)
	}
	return nil
}

// sendToGroup signals the group of a process and adds it to signaled, unless it is there.
func sendToGroup(pid int, sig syscall.Signal, signaled map[int]bool) error {
	group, err := unix.Getpgid(pid)
	switch {
	case err != nil || signaled[group]:
		return nil
	case group <= 1: // to kill(2), -1 means everybody
		return send(pid, sig)
	}
	signaled[group] = true
	return send(-group, sig)
}
