package testbed

import (
	"context"
	"net"
	"runtime"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/network/forward"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// A Machine makes processes and sockets on hosts, and has the network between
// them. Packages netns and docker each have one, and document its methods.
type Machine interface {
	Disks
	Spawn(ctx context.Context, host int, c proc.Command) (proc.Process, error)
	Kill(ctx context.Context, host int) error
	Terminate(ctx context.Context, host int) error
	Pause(ctx context.Context, host int) error
	Resume(ctx context.Context, host int) error
	Busy(ctx context.Context, host int) (bool, error)
	Usage(ctx context.Context) ([]proc.Usage, error)
	Dial(ctx context.Context, host int, network, address string) (net.Conn, error)
	Listen(ctx context.Context, host int, network, address string) (net.Listener, error)
	ListenPacket(ctx context.Context, host int, network, address string) (net.PacketConn, error)
	Impair(ctx context.Context, id int, im faults.Impairment) error
	Lift(ctx context.Context, id int) error
	Reset(ctx context.Context, im faults.Impairment) ([]forward.ConnectionKey, error)
	Rebind(ctx context.Context, host int) (int, error)
	CheckClock() error
	ShiftClock(ctx context.Context, host int, offset time.Duration) error
	Shifted(ctx context.Context, host int) (int64, error)
	CheckThrottle() error
	Throttle(ctx context.Context, host int, cpus float64) error
	Throttled(ctx context.Context, host int) (int64, error)
	RewindTraces(ctx context.Context) error
	Stats(ctx context.Context) (forward.Stats, error)
	Overflows(ctx context.Context) (int64, error)
	Done() <-chan struct{}
	Err() error
	Close() error
}

// Local is the [Runtime] of the hosts of one Machine. It keeps a supervisor for
// each, and ignores orders for a host that has been given nothing to run.
type Local struct {
	Machine Machine
	env     *Env
	hosts   []*Supervisor

	shifted, throttled *tally
}

// NewLocal returns a runtime that owns the machine.
func NewLocal(env *Env, m Machine) *Local {
	l := &Local{Machine: m, env: env}
	l.shifted = newTally(env, m.Shifted)
	l.throttled = newTally(env, m.Throttled)
	for host := range env.Plan.Hosts {
		l.hosts = append(l.hosts, newSupervisor(env, m, host))
	}
	go func() {
		<-m.Done()
		env.AbortOn(m.Err())
	}()
	return l
}

// Host returns the supervisor of a host.
func (l *Local) Host(host int) *Supervisor { return l.hosts[host] }

// Start implements [inject.Target].
func (l *Local) Start(host int) { l.hosts[host].start() }

// Kill implements [inject.Target].
func (l *Local) Kill(host int) { l.hosts[host].stop(0) }

// Stop implements [inject.Target].
func (l *Local) Stop(host int) {
	grace := stopTimeout
	if l.env.Plan.Hosts[host].Program != "" {
		if stop := l.env.Plan.ProgramOf(host).Stop; stop != nil && stop.Grace != nil {
			grace = *stop.Grace
		}
	}
	l.hosts[host].stop(grace)
}

// Pause implements [inject.Target].
func (l *Local) Pause(host int) { l.hosts[host].pause() }

// Resume implements [inject.Target].
func (l *Local) Resume(host int) { l.hosts[host].resume() }

// HasCommand is false for a host without a command, or whose job has finished.
func (l *Local) HasCommand(host int) bool {
	return l.env.Plan.Hosts[host].Role != faults.RoleBare && !l.hosts[host].finished.Load()
}

// Busy reports whether any process is on a host.
func (l *Local) Busy(host int) bool {
	busy, err := l.Machine.Busy(l.env.ctx, host)
	l.env.AbortOn(err)
	return busy
}

// Impair puts a fault's impairment in force.
func (l *Local) Impair(fault int, im faults.Impairment) {
	l.env.AbortOn(l.Machine.Impair(l.env.ctx, fault, im))
}

// Lift ends a fault's impairment.
func (l *Local) Lift(fault int) { l.env.AbortOn(l.Machine.Lift(l.env.ctx, fault)) }

// Launch implements [Runtime].
func (l *Local) Launch(ctx context.Context, host int) error {
	l.Start(host)
	return l.hosts[host].Await(ctx)
}

// Begin makes the times in the links' traces count from time zero.
func (l *Local) Begin(ctx context.Context) error {
	if l.env.Plan.WAN.Traces == nil {
		return nil
	}
	return l.Machine.RewindTraces(ctx)
}

// Observe implements [Runtime].
func (l *Local) Observe(ctx context.Context) (Observation, error) {
	network, err := l.Machine.Stats(ctx)
	if err != nil {
		return Observation{}, err
	}
	return Observation{Network: network, CPU: []CPUTimes{ReadCPU()}}, nil
}

// Overflows implements [Runtime].
func (l *Local) Overflows(ctx context.Context) (int64, error) { return l.Machine.Overflows(ctx) }

// Cores implements [Runtime].
func (*Local) Cores() int { return runtime.NumCPU() }

// Close implements [Runtime].
func (l *Local) Close() error { return l.Machine.Close() }

// awaitEvents waits until the hosts that events concern have done as told.
func (l *Local) awaitEvents(ctx context.Context, events []faults.Event) error {
	ctx, cancel := l.env.Within(ctx)
	defer cancel()
	for _, e := range events {
		if !inject.OnHost(e) {
			continue
		}
		if err := l.hosts[e.Host].Await(ctx); err != nil {
			return err
		}
	}
	return context.Cause(l.env.ctx)
}
