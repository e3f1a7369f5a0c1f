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
	// stopTimeout is how long a process that is asked to stop has before it is killed,
	// unless its program says otherwise.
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
	// watchers hear when the process is about to start, and when it has ended.
	watchers []func(running bool)
	workOver latch

	mu sync.Mutex
	// idle is closed when all orders so far have been carried out.
	idle chan struct{}
	// current is nil before the first start.
	current *instance
	starts  int
	// undisturbed ends when a fault next stops or freezes the process.
	undisturbed context.Context
	disturb     context.CancelFunc
	// thawed is nil unless a fault keeps the host frozen, and is closed when that ends.
	thawed   chan struct{}
	restarts Restarts
}

// An instance lasts from the order to start a host until that to stop it. It has
// several attempts if its program is restarted.
type instance struct {
	ready latch
	// began is when its first process started.
	began time.Time
	// The supervisor's mutex guards these two.
	attempt *attempt
	backoff backoff
	// ctx ends with the order to stop it.
	ctx    context.Context
	cancel context.CancelFunc
}

// An attempt is the life of one process, with the wait before it.
type attempt struct {
	began time.Time
	ready latch
	// ctx ends with the process, or with the order to stop it.
	ctx    context.Context
	cancel context.CancelFunc
}

func newAttempt(ctx context.Context) *attempt {
	a := &attempt{ready: newLatch()}
	a.ctx, a.cancel = context.WithCancel(ctx)
	return a
}

func newSupervisor(env *Env, m Machine, host int) *Supervisor {
	s := &Supervisor{env: env, machine: m, host: host, name: env.Plan.Hosts[host].Name, idle: make(chan struct{}), workOver: newLatch()}
	close(s.idle)
	s.undisturbed, s.disturb = context.WithCancel(context.Background())
	return s
}

// Supervise gives the host something to run, before SetUp. The function is called
// for each start, with a context that ends with the process. It returns
// nil if there is no process to start.
func (s *Supervisor) Supervise(launch func(context.Context) (*Launch, error)) { s.launch = launch }

// watch adds a watcher, before SetUp.
func (s *Supervisor) watch(watcher func(running bool)) { s.watchers = append(s.watchers, watcher) }

func (s *Supervisor) tell(running bool) {
	for _, watcher := range s.watchers {
		watcher(running)
	}
}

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
		case <-current.ready.done:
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
	case <-s.current.ready.done:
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
	in := &instance{ready: newLatch()}
	in.ctx, in.cancel = context.WithCancel(s.env.ctx)
	first := newAttempt(in.ctx)
	in.attempt = first
	s.thaw()
	s.current = in
	s.starts++
	s.undisturbed, s.disturb = context.WithCancel(context.Background())
	s.enqueue(func() error { return s.spawn(in, first) })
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
		s.tell(false)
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
		if s.thawed == nil {
			s.thawed = make(chan struct{})
		}
		s.enqueue(func() error { return s.machine.Pause(s.env.ctx, s.host) })
	}
}

func (s *Supervisor) resume() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if in := s.current; in != nil {
		s.undisturbed, s.disturb = context.WithCancel(context.Background())
		s.enqueue(func() error { return s.machine.Resume(s.env.ctx, s.host) })
		s.thaw()
	}
}

// thaw lets a restart go ahead that a pause has held back. The caller holds s.mu.
func (s *Supervisor) thaw() {
	if s.thawed != nil {
		close(s.thawed)
		s.thawed = nil
	}
}
