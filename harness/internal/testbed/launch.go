package testbed

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// daemonGrace is how long a process must outlive its command to count as a daemon,
// and not as the last stage of a pipeline.
const daemonGrace = 500 * time.Millisecond

// A Launch says how to start a host's process, and how to tell that it is ready.
type Launch struct {
	// The supervisor closes Command.Files once the process has them.
	proc.Command
	// Probe, unless nil, is tried until it returns nil, for up to ProbeTimeout. If that
	// is zero, the probe waits by itself and its first error is final.
	Probe        func(context.Context) error
	ProbeTimeout time.Duration
	// Notify gives the process a pipe, after Command.Files, to write to when it is
	// worth probing. Polling hundreds of processes would slow their start.
	Notify bool
	// OnStart and OnReady, unless nil, are called when the process has started, and is ready.
	OnStart, OnReady func()
	Restart          scenario.Restart
	// OnExit is for a process that is meant to end, and is called if it does so by
	// itself. Without it, that fails the run.
	OnExit func(proc.Exit)
}

func (s *Supervisor) spawn(in *instance, a *attempt) error {
	how, err := s.launch(a.ctx)
	switch {
	case err != nil && in.ctx.Err() != nil:
		return nil // it was stopped while it waited to start
	case err != nil:
		return err
	case how == nil:
		in.ready.set()
		return nil
	}
	for _, f := range how.Files {
		defer f.Close()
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
	s.tell(true)
	process, err := s.machine.Spawn(s.env.ctx, s.host, how.Command)
	if err != nil {
		_ = notified.Close()
		return err
	}
	a.began = time.Now()
	in.began = cmp.Or(in.began, a.began)
	if how.OnStart != nil {
		how.OnStart()
	}
	go s.awaitReady(in, a, how, notified)
	go s.awaitExit(in, how, process)
	return nil
}

// awaitReady marks an instance as ready once its probe passes.
func (s *Supervisor) awaitReady(in *instance, a *attempt, how *Launch, notified *os.File) {
	timeout := s.env.Slowdown.Real(how.ProbeTimeout)
	deadline := time.Now().Add(timeout)
	if notified != nil {
		_ = notified.SetReadDeadline(time.Now().Add(s.env.Slowdown.Real(attemptTimeout)))
		_, _ = notified.Read(make([]byte, 1)) // whatever ends this, the probe decides
		_ = notified.Close()
	}
	for wait := time.Duration(0); how.Probe != nil; wait = min(wait*3/2+2*time.Millisecond, 200*time.Millisecond) {
		if Sleep(a.ctx, wait) != nil {
			return
		}
		err := how.Probe(a.ctx)
		if err == nil {
			break
		}
		if s.disturbed() { // the time while it is frozen does not count
			deadline = time.Now().Add(timeout)
		} else if time.Now().After(deadline) && a.ctx.Err() == nil {
			waited := cmp.Or(how.ProbeTimeout, s.env.Slowdown.Since(deadline).Round(time.Second))
			s.fail(startCheck, fmt.Sprintf("%s was not ready after %v: %v", s.name, waited, err))
			return
		}
	}
	a.ready.set()
	if in.ready.set(); how.OnReady != nil {
		how.OnReady()
	}
}

// awaitExit deals with a process that ends without having been told to. Unless it is
// meant to or is restarted, that fails the run.
func (s *Supervisor) awaitExit(in *instance, how *Launch, process proc.Process) {
	exit := process.Exit()
	failed := exit != proc.Exit{} || s.env.Plan.Hosts[s.host].Role != faults.RoleProgram
	end := fmt.Sprintf("%s ended: %v", s.name, exit)
	// One that ends with 0 runs for as long as what it left in the background does.
	if !failed && process.Alive() && !endsWithin(process, s.env.Slowdown.Real(daemonGrace)) {
		if how.OnExit == nil {
			failed = true
			end = fmt.Sprintf("the daemon that %s started has ended", s.name)
		} else if in.ctx.Err() == nil {
			s.env.Warn("%s left work in the background: the run waits for that, but cannot know its status; have the command wait for it", s.name)
		}
		<-process.Gone()
	}
	if !s.ended(in) {
		return
	}
	switch {
	case how.Restart.After(failed):
		s.restart(in, how, process, end)
	case how.OnExit != nil:
		s.finished.Store(true)
		how.OnExit(exit)
		in.cancel() // there is nothing left to probe
	case failed:
		s.fail(aliveCheck, end)
	case s.env.Plan.ProgramOf(s.host).StaysUp:
		s.fail(aliveCheck, end+"; if it is meant to end, "+s.howToFinish())
	default:
		s.env.Warn("%s ended by itself, with exit status 0; if it is meant to, %s", s.name, s.howToFinish())
	}
}

func (s *Supervisor) howToFinish() string {
	if s.env.Plan.Scenario.FromCompose() {
		return `add "finishes: true", which in a Compose file goes under the service's x-ringlab`
	}
	return `add "finishes: true"`
}

// ended reports whether nobody has asked an instance's process to end, and if so tells
// the watchers. The lock keeps that from following the next instance's start.
func (s *Supervisor) ended(in *instance) (unasked bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if unasked = in.ctx.Err() == nil && s.machine.Err() == nil; unasked {
		s.tell(false)
	}
	return unasked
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
