package nsinit

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"
)

// spawners is the number of processes that can be between fork and exec.
const spawners = 4

// A spawner starts the hosts' processes.
type spawner struct {
	families *families
	forks    chan func()
}

func newSpawner(fs *families, p priority, ids ids) (*spawner, error) {
	s := &spawner{families: fs, forks: make(chan func())}
	prepared := make(chan error)
	var err error
	for range spawners {
		go func() {
			// A child inherits its namespaces and priority from the thread that
			// forks it. These threads do nothing else, so they never go back.
			runtime.LockOSThread()
			_ = p.apply(0) // a failure shows as lateness
			prepared <- errors.Join(detachThread(), ids.pretendIfFew())
			for fork := range s.forks {
				fork()
			}
		}()
		if failure := <-prepared; failure != nil {
			err = failure
		}
	}
	return s, err
}

func (s *spawner) spawn(h *host, c Command, files []*os.File) (id ProcessID, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	forked := make(chan struct{})
	s.forks <- func() {
		defer close(forked)
		id, err = s.forkOn(h, c, files)
	}
	<-forked
	return id, err
}

// forkOn moves the calling thread to a host, and starts a process there.
func (s *spawner) forkOn(h *host, c Command, files []*os.File) (_ ProcessID, err error) {
	if err := h.enter(c.NoIPC); err != nil {
		return 0, err
	}
	uts, err := newUTS(cmp.Or(h.view.Hostname, h.name))
	if err != nil {
		return 0, err
	}
	// This thread changes folder and not the child, whose user might not get there.
	// A folder that the host cannot see gives way to its own.
	if err = unix.Chdir(c.Dir); errors.Is(err, fs.ErrNotExist) && h.view.Dir != "" {
		err = unix.Chdir(h.view.Dir)
	}
	if err != nil {
		return 0, fmt.Errorf("working folder: %w", err)
	}
	setSlack(c.TimerSlack)
	trimProcCache()
	attr := &syscall.ProcAttr{
		Env: c.Env,
		// With autogroups the kernel shares the CPU among sessions first, and
		// priorities count only within one. A session for each process would
		// outweigh the forwarder, so only one with a terminal gets its own.
		Sys: &syscall.SysProcAttr{Setpgid: !c.Terminal, Setsid: c.Terminal, Setctty: c.Terminal},
	}
	h.user.apply(attr.Sys)
	for _, f := range files {
		attr.Files = append(attr.Files, f.Fd())
	}
	leave, err := h.entered.Enter(attr.Sys)
	if err != nil {
		return 0, errors.Join(err, leave())
	}
	f := s.families.add(h, uts)
	var pid int
	s.families.forking.RLock()
	err = h.clock.fork(func() (err error) {
		pid, err = syscall.ForkExec(c.Path, c.Argv, attr)
		return err
	})
	s.families.started(f, pid)
	s.families.forking.RUnlock()
	return f.id, errors.Join(err, leave())
}

// newUTS moves the calling thread to a new UTS namespace.
func newUTS(hostName string) (inode, error) {
	if err := unix.Unshare(unix.CLONE_NEWUTS); err != nil {
		return 0, fmt.Errorf("make a UTS namespace: %w", err)
	}
	if err := unix.Sethostname([]byte(hostName)); err != nil {
		return 0, fmt.Errorf("set the host name: %w", err)
	}
	return inodeOf("/proc/thread-self/ns/uts")
}
