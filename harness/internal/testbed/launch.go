package testbed

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// daemonGrace is how long a process must outlive its command to count as a daemon,
// and not as the last stage of a pipeline.
const daemonGrace = 500 * time.Millisecond

// A Launch says how to start a host's process, and how to tell that it is ready.
type Launch struct {
	proc.Command
	// Probe, unless nil, is tried until it returns nil, for up to ProbeTimeout.
	Probe        func(context.Context) error
	ProbeTimeout time.Duration
	// Notify gives the process a pipe, after Command.Files, to write to when it is
	// worth probing. Polling hundreds of processes would slow their start.
	Notify bool
	// OnReady, unless nil, is called when the process is ready.
	OnReady func()
	// OnExit is for a process that is meant to end, and is called if it does so by
	// itself. Without it, that fails the run.
	OnExit func(proc.Exit)
}

func (s *Supervisor) spawn(in *instance) error {
	how, err := s.launch(in.ctx)
	switch {
	case err != nil && in.ctx.Err() != nil:
		return nil // it was stopped while it waited to start
	case err != nil:
		return err
	case how == nil:
		in.markReady()
		return nil
	}
	log, err := s.env.Log(s.host).Open()
	if err != nil {
		return err
	}
	defer log.Close()
	how.Stdout = log
	how.Stderr = log
	var notified, notifier *os.File
	if how.Notify {
		if notified, notifier, err = os.Pipe(); err != nil {
			return err
		}
		defer notifier.Close()
		how.Files = append(how.Files, notifier)
	}
	process, err := s.machine.Spawn(s.env.ctx, s.host, how.Command)
	if err != nil {
		_ = notified.Close()
		return err
	}
	go s.awaitReady(in, how, notified)
	go s.awaitExit(in, how, process)
	return nil
}

// awaitReady marks an instance as ready once its probe passes.
func (s *Supervisor) awaitReady(in *instance, how *Launch, notified *os.File) {
	timeout := s.env.Slowdown.Real(how.ProbeTimeout)
	deadline := time.Now().Add(timeout)
	if notified != nil {
		_ = notified.SetReadDeadline(time.Now().Add(s.env.Slowdown.Real(attemptTimeout)))
		_, _ = notified.Read(make([]byte, 1)) // whatever ends this, the probe decides
		_ = notified.Close()
	}
	for wait := time.Duration(0); how.Probe != nil; wait = min(wait*3/2+2*time.Millisecond, 200*time.Millisecond) {
		if Sleep(in.ctx, wait) != nil {
			return
		}
		err := how.Probe(in.ctx)
		if err == nil {
			break
		}
		if s.disturbed() { // the time while it is frozen does not count
			deadline = time.Now().Add(timeout)
		} else if time.Now().After(deadline) && in.ctx.Err() == nil {
			s.fail(startCheck, fmt.Sprintf("%s was not ready after %v: %v", s.name, how.ProbeTimeout, err))
			return
		}
	}
	if in.markReady(); how.OnReady != nil {
		how.OnReady()
	}
}

// awaitExit fails the run if the process ends without having been told to. One that
// leaves a daemon and ends with 0 runs for as long as that does.
func (s *Supervisor) awaitExit(in *instance, how *Launch, process proc.Process) {
	exit := process.Exit()
	unasked := func() bool { return in.ctx.Err() == nil && s.machine.Err() == nil }
	switch {
	case !unasked():
	case how.OnExit != nil:
		s.finished.Store(true)
		how.OnExit(exit)
		in.cancel() // there is nothing left to probe
	case s.env.Plan.Hosts[s.host].Role != faults.RoleProgram || exit != proc.Exit{}:
		s.fail(aliveCheck, fmt.Sprintf("%s ended: %v", s.name, exit))
	case !process.Alive() || endsWithin(process, daemonGrace):
		if unasked() {
			s.env.Warn("%s ended by itself, with exit status 0; if it is meant to, add \"finishes: true\"", s.name)
		}
	default:
		if <-process.Gone(); unasked() {
			s.fail(aliveCheck, fmt.Sprintf("the daemon that %s started has ended", s.name))
		}
	}
}

func endsWithin(p proc.Process, timeout time.Duration) bool {
	select {
	case <-p.Gone():
		return true
	case <-time.After(timeout):
		return false
	}
}

func (s *Supervisor) fail(check, detail string) {
	s.env.Fail(result.Check{Name: check, Detail: detail, Log: s.env.Log(s.host).Tail()})
}
