package load

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"os"
	"sync"
	"time"

	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

// System is the [testbed.System] of a plan's loads.
type System struct {
	// ctx is that of the whole run, so that an interrupt ends a long check too.
	ctx      context.Context
	tb       *testbed.Testbed
	commands testbed.Commands
	checkers map[string]Checker
	runners  []*runner
	// complete is true once the loads have run to their ends, final reads included.
	complete bool
}

// New returns the loads of a plan that the registry has validated.
func New(ctx context.Context, tb *testbed.Testbed, machine testbed.Machine, registry Registry) *System {
	s := &System{ctx: ctx, tb: tb, commands: testbed.Commands{Env: tb.Env, Machine: machine}, checkers: registry.Checkers}
	for i := range tb.Plan.Loads {
		l := &tb.Plan.Loads[i]
		d := registry.Drivers[l.Driver]
		r := newRunner(tb, l, d)
		for _, c := range l.Clients {
			r.sessions = append(r.sessions, &session{driver: d, endpoint: s.endpoint(l, c, d), timeout: tb.Slowdown.Real(l.Timeout), now: tb.Now})
		}
		s.runners = append(s.runners, r)
	}
	tb.Meter.Add(s)
	return s
}

func (s *System) endpoint(l *plan.Load, c plan.Client, d Driver) Endpoint {
	return Endpoint{
		Plan: s.tb.Plan, Load: l, Host: c.Host, Server: c.Server, Port: cmp.Or(l.Port, d.Port), Options: OptionsOf(l),
		Dial: func(ctx context.Context, network, address string) (net.Conn, error) {
			return s.commands.Machine.Dial(ctx, c.Host, network, address)
		},
		Spawn: func(ctx context.Context, stdin, stdout *os.File) (proc.Process, error) {
			return s.spawn(ctx, l, c.Host, stdin, stdout)
		},
	}
}

func (s *System) spawn(ctx context.Context, l *plan.Load, host int, stdin, stdout *os.File) (proc.Process, error) {
	dir, err := s.tb.Folder.HostDir(s.tb.Plan.Hosts[host].Name)
	if err != nil {
		return nil, err
	}
	args, err := s.tb.Plan.ClientCommand(l, host, dir)
	if err != nil {
		return nil, err
	}
	command, err := s.commands.Describe(host, args)
	if err != nil {
		return nil, err
	}
	if command.Stderr, err = s.tb.Log(host).Open(); err != nil {
		return nil, err
	}
	defer command.Stderr.Close()
	command.Stdin = stdin
	command.Stdout = stdout
	return s.commands.Machine.Spawn(ctx, host, command)
}

func (s *System) eachRunner(call func(*runner)) {
	var calls sync.WaitGroup
	for _, r := range s.runners {
		calls.Go(func() { call(r) })
	}
	calls.Wait()
}

// Start has nothing to launch: the clients live in the harness.
func (*System) Start(context.Context, []int) {}

// Prepare connects the clients.
func (s *System) Prepare(ctx context.Context, _ time.Time) {
	s.eachRunner(func(r *runner) { r.connect(ctx) })
}

// Run makes the operations.
func (s *System) Run(ctx context.Context) {
	s.eachRunner(func(r *runner) { r.run(ctx) })
}

// Recover makes the final reads, once the clients have stopped and the last step is due.
func (s *System) Recover(ctx context.Context) (waited bool) {
	var lastStep time.Duration
	if steps := s.tb.Plan.Steps; len(steps) > 0 {
		lastStep = steps[len(steps)-1].At
	}
	s.eachRunner(func(r *runner) {
		if <-r.done; r.needsFinalReads() && s.tb.SleepUntil(ctx, lastStep) == nil {
			r.settle(ctx)
		}
	})
	s.complete = ctx.Err() == nil
	return false
}

// Close ends the clients of a run that never began.
func (s *System) Close() {
	for _, r := range s.runners {
		for _, session := range r.sessions {
			session.close()
		}
	}
}

// Details implements [testbed.Reporter].
func (s *System) Details() (phrases []string) {
	for _, r := range s.runners {
		if n := r.issued.Load(); n > 0 {
			phrases = append(phrases, fmt.Sprintf("%s: %d operations", r.Name, n))
		}
	}
	return phrases
}

// AddTo has nothing to add: a load has a series of its own.
func (*System) AddTo(context.Context, *result.Snapshot) error { return nil }
