package testbed

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// stopTimeout is how long a process that is asked to stop has before it is killed.
	stopTimeout = 10 * time.Second

	startCheck = "every process starts"
	aliveCheck = "no process dies unasked"
)

// A Supervisor starts, stops and watches the process of one host. It carries out
// orders in turn, and in the background, so that no host waits for another.
type Supervisor struct {
	env     *Env
	machine Machine
	host    int
	name    string
	launch  func(context.Context) (*Launch, error)
	// finished is set when a process that is meant to end has done so.
	finished atomic.Bool

	mu sync.Mutex
	// idle is closed when all orders so far have been carried out.
	idle chan struct{}
	// current is nil before the first start.
	current *instance
	starts  int
	// undisturbed ends when a fault next stops or freezes the process.
	undisturbed context.Context
	disturb     context.CancelFunc
}

// An instance is one run of a host's process, from the order to start it.
type instance struct {
	ready     chan struct{}
	markReady func()
	// ctx ends with the order to stop it.
	ctx    context.Context
	cancel context.CancelFunc
}

func newSupervisor(env *Env, m Machine, host int) *Supervisor {
	s := &Supervisor{env: env, machine: m, host: host, name: env.Plan.Hosts[host].Name, idle: make(chan struct{})}
	close(s.idle)
	s.undisturbed, s.disturb = context.WithCancel(context.Background())
	return s
}

// Supervise gives the host something to run, before SetUp. The function is called
// for each start, with a context that ends when the host is next stopped. It returns
// nil if there is no process to start.
func (s *Supervisor) Supervise(launch func(context.Context) (*Launch, error)) { s.launch = launch }

// enqueue has an order run after those before it. The caller holds s.mu.
func (s *Supervisor) enqueue(order func() error) {
	before := s.idle
	done := make(chan struct{})
	s.idle = done
	go func() {
		defer close(done)
		<-before
		if s.env.ctx.Err() != nil {
			return
		}
		if err := order(); err != nil && s.env.ctx.Err() == nil {
			s.env.AbortOn(fmt.Errorf("%s: %w", s.name, err))
		}
	}()
}

// Await waits until the orders so far are carried out and, unless it is to be
// down or frozen, the process is ready.
func (s *Supervisor) Await(ctx context.Context) error {
	s.mu.Lock()
	idle := s.idle
	current := s.current
	undisturbed := s.undisturbed
	s.mu.Unlock()
	select {
	case <-idle:
	case <-ctx.Done():
	}
	if current != nil {
		select {
		case <-current.ready:
		case <-current.ctx.Done():
		case <-undisturbed.Done():
		case <-ctx.Done():
		}
	}
	return context.Cause(ctx)
}

// Starts returns how often the host has been told to start.
func (s *Supervisor) Starts() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.starts
}

// Serving returns a context that ends when a fault next stops or freezes the
// process, or false if it is not ready.
func (s *Supervisor) Serving() (undisturbed context.Context, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current == nil {
		return nil, false
	}
	select {
	case <-s.current.ready:
		return s.undisturbed, s.undisturbed.Err() == nil
	default:
		return nil, false
	}
}

func (s *Supervisor) start() {
	if s.launch == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	in := &instance{ready: make(chan struct{})}
	in.ctx, in.cancel = context.WithCancel(s.env.ctx)
	in.markReady = sync.OnceFunc(func() { close(in.ready) })
	s.current = in
	s.starts++
	s.undisturbed, s.disturb = context.WithCancel(context.Background())
	s.enqueue(func() error { return s.spawn(in) })
}

func (s *Supervisor) disturbed() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.undisturbed.Err() != nil
}

// stop kills all processes of the host, after the given time to end by themselves.
func (s *Supervisor) stop(timeout time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current == nil {
		return
	}
	s.disturb()
	s.current.cancel()
	s.enqueue(func() error {
		if timeout > 0 {
			if err := s.terminate(timeout); err != nil {
				return err
			}
		}
		defer s.env.Log(s.host).Sync()
		return s.machine.Kill(s.env.ctx, s.host)
	})
}

// terminate waits for all processes: a shell ends at once, while the server that it
// started is still shutting down.
func (s *Supervisor) terminate(timeout time.Duration) error {
	ctx := s.env.ctx
	if err := errors.Join(s.machine.Terminate(ctx, s.host), s.machine.Resume(ctx, s.host)); err != nil {
		return err
	}
	for deadline := time.Now().Add(s.env.Slowdown.Real(timeout)); time.Now().Before(deadline); {
		if busy, err := s.machine.Busy(ctx, s.host); err != nil || !busy {
			return err
		}
		_ = Sleep(ctx, 10*time.Millisecond) // if ctx has ended, Busy says so
	}
	s.env.Warn("%s was killed, %v after it was asked to stop", s.name, timeout)
	return nil
}

func (s *Supervisor) pause() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if in := s.current; in != nil {
		s.disturb()
		s.enqueue(func() error { return s.machine.Pause(s.env.ctx, s.host) })
	}
}

func (s *Supervisor) resume() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if in := s.current; in != nil {
		s.undisturbed, s.disturb = context.WithCancel(context.Background())
		s.enqueue(func() error { return s.machine.Resume(s.env.ctx, s.host) })
	}
}
