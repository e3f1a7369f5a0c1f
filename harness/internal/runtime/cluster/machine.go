package cluster

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/network/forward"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

// Each of these calls a method of the agent's own [testbed.Machine].
var (
	killCall      = ipc.Method[int, ipc.None]("kill")
	terminateCall = ipc.Method[int, ipc.None]("terminate")
	pauseCall     = ipc.Method[int, ipc.None]("pause")
	resumeCall    = ipc.Method[int, ipc.None]("resume")
	busyCall      = ipc.Method[int, bool]("busy")
	rebindCall    = ipc.Method[int, int]("rebind")
	impairCall    = ipc.Method[impairment, ipc.None]("impair")
	liftCall      = ipc.Method[int, ipc.None]("lift")
	resetCall     = ipc.Method[faults.Impairment, []forward.ConnectionKey]("reset")
	rewindCall    = ipc.Method[ipc.None, ipc.None]("rewind-traces")
	overflowsCall = ipc.Method[ipc.None, int64]("overflows")
	// The reply to usageCall is empty if the machine cannot measure.
	usageCall = ipc.Method[ipc.None, []proc.Usage]("usage")
)

type impairment struct {
	ID         int
	Impairment faults.Impairment
}

func (a *agent) serveMachine(s *ipc.Server) {
	type machine = testbed.Machine
	order(s, a, killCall, a.kill)
	order(s, a, terminateCall, machine.Terminate)
	order(s, a, pauseCall, machine.Pause)
	order(s, a, resumeCall, machine.Resume)
	query(s, a, busyCall, machine.Busy)
	query(s, a, rebindCall, machine.Rebind)
	order(s, a, impairCall, func(m machine, ctx context.Context, r impairment) error { return m.Impair(ctx, r.ID, r.Impairment) })
	order(s, a, liftCall, machine.Lift)
	query(s, a, resetCall, machine.Reset)
	order(s, a, rewindCall, func(m machine, ctx context.Context, _ ipc.None) error { return m.RewindTraces(ctx) })
	query(s, a, overflowsCall, func(m machine, ctx context.Context, _ ipc.None) (int64, error) { return m.Overflows(ctx) })
	query(s, a, usageCall, func(m machine, ctx context.Context, _ ipc.None) ([]proc.Usage, error) {
		used, err := m.Usage(ctx)
		if errors.Is(err, proc.ErrUnmeasured) {
			return nil, nil
		}
		return used, err
	})
}

// query answers a call with a method of the agent's machine.
func query[Request, Reply any](s *ipc.Server, a *agent, call ipc.Method[Request, Reply], method func(testbed.Machine, context.Context, Request) (Reply, error)) {
	call.Handle(s, func(ctx context.Context, r Request) (Reply, error) { return method(a.machine(), ctx, r) })
}

// order is query for a method without a result.
func order[Request any](s *ipc.Server, a *agent, call ipc.Method[Request, ipc.None], method func(testbed.Machine, context.Context, Request) error) {
	call.Handle(s, func(ctx context.Context, r Request) (ipc.None, error) { return ipc.None{}, method(a.machine(), ctx, r) })
}

// tell gives an order to the machine that has a host.
func tell[Request any](ctx context.Context, c *Cluster, host int, call ipc.Method[Request, ipc.None], r Request) error {
	_, err := Call(ctx, c.AgentOf(host), call, r)
	return err
}

// Kill implements [testbed.Machine].
func (c *Cluster) Kill(ctx context.Context, host int) error {
	return tell(ctx, c, host, killCall, host)
}

// Terminate implements [testbed.Machine].
func (c *Cluster) Terminate(ctx context.Context, host int) error {
	return tell(ctx, c, host, terminateCall, host)
}

// Pause implements [testbed.Machine].
func (c *Cluster) Pause(ctx context.Context, host int) error {
	return tell(ctx, c, host, pauseCall, host)
}

// Resume implements [testbed.Machine].
func (c *Cluster) Resume(ctx context.Context, host int) error {
	return tell(ctx, c, host, resumeCall, host)
}

// Busy implements [testbed.Machine].
func (c *Cluster) Busy(ctx context.Context, host int) (bool, error) {
	return Call(ctx, c.AgentOf(host), busyCall, host)
}

// Rebind implements [testbed.Machine].
func (c *Cluster) Rebind(ctx context.Context, host int) (int, error) {
	return Call(ctx, c.AgentOf(host), rebindCall, host)
}

// Impair returns when the impairment is in force on all machines.
func (c *Cluster) Impair(ctx context.Context, id int, im faults.Impairment) error {
	return CallAll(ctx, c, impairCall, impairment{id, netns.WithoutEmptyPaths(im)})
}

// Lift implements [testbed.Machine].
func (c *Cluster) Lift(ctx context.Context, id int) error { return CallAll(ctx, c, liftCall, id) }

// Reset lists a connection once, although the machines of both its ends break it.
func (c *Cluster) Reset(ctx context.Context, im faults.Impairment) ([]forward.ConnectionKey, error) {
	var mu sync.Mutex
	all := map[forward.ConnectionKey]bool{}
	err := c.each(func(_ int, a *Agent) error {
		broken, err := Call(ctx, a, resetCall, netns.WithoutEmptyPaths(im))
		mu.Lock()
		defer mu.Unlock()
		for _, key := range broken {
			all[key] = true
		}
		return err
	})
	return slices.Collect(maps.Keys(all)), err
}

// RewindTraces implements [testbed.Machine].
func (c *Cluster) RewindTraces(ctx context.Context) error {
	return CallAll(ctx, c, rewindCall, ipc.None{})
}

// Overflows implements [testbed.Machine]. A lost machine counts with none.
func (c *Cluster) Overflows(context.Context) (total int64, _ error) {
	counts, err := AskAll(c, overflowsCall)
	c.abort(err)
	for _, count := range counts {
		total += count
	}
	return total, nil
}

// Usage implements [testbed.Machine]. A lost machine counts with what it last said.
func (c *Cluster) Usage(context.Context) ([]proc.Usage, error) {
	replies, err := AskAll(c, usageCall)
	c.abort(err)
	c.mu.Lock()
	defer c.mu.Unlock()
	for host, machine := range c.homes {
		if used := replies[machine]; used != nil {
			c.usage[host] = used[host]
		} else if err == nil {
			return nil, proc.ErrUnmeasured
		}
	}
	return slices.Clone(c.usage), nil
}
