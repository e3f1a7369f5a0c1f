package cluster

import (
	"context"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

// A clusterRuntime is the [testbed.Local] of a cluster, but for the cache nodes, which
// the agents supervise, and for the processors, of which each machine has its own.
type clusterRuntime struct {
	*testbed.Local
	c *Cluster
}

// Testbed returns the testbed of the cluster's hosts, which owns the cluster.
func (c *Cluster) Testbed(hosts *testbed.Local) (*testbed.Testbed, error) {
	tb, err := testbed.New(c.env, clusterRuntime{hosts, c})
	if err == nil {
		c.faults.Store(tb.Faults)
	}
	return tb, err
}

func (r clusterRuntime) Launch(ctx context.Context, host int) error {
	if host < r.c.given.Nodes {
		return tell(ctx, r.c, host, launchCall, host)
	}
	return r.Local.Launch(ctx, host)
}

func (r clusterRuntime) Begin(ctx context.Context) error {
	if r.c.given.Nodes > 0 {
		if err := CallAll(ctx, r.c, beginCall, ipc.None{}); err != nil {
			return err
		}
	}
	return r.Local.Begin(ctx)
}

// Follow tells every share of an event, since any may need to know which nodes are up.
// It does not wait, so the next event is not held up.
func (r clusterRuntime) Follow(e faults.Event) {
	if e.Effect == faults.EffectPowerLoss { // all else of it is the harness's to do
		e = faults.Event{At: e.At, Fault: e.Fault, Effect: faults.EffectCrash, End: e.End, Host: e.Host}
	}
	switch e.Effect {
	case faults.EffectCrash, faults.EffectLeave, faults.EffectAbsent, faults.EffectPause:
		if e.Host >= r.c.given.Nodes {
			return
		}
	case faults.EffectSlowOrigin, faults.EffectDownOrigin:
		if !r.c.sharesServeOrigin() {
			return
		}
	default:
		return
	}
	for _, a := range r.c.agents {
		_, _ = playCall.Send(a.client, e, nil) // the next ping finds a lost machine
	}
}

// sharesServeOrigin is false if the harness does, or there is none.
func (c *Cluster) sharesServeOrigin() bool {
	return c.given.Nodes > 0 && c.given.Scenario.Target() == nil
}

func (r clusterRuntime) Observe(context.Context) (testbed.Observation, error) {
	o := r.c.observe()
	// The clients and the supervisors of programs run here.
	if len(r.c.given.Scenario.Programs) > 0 {
		o.CPU = append(o.CPU, testbed.ReadCPU())
		for _, a := range r.c.agents {
			o.Relay = max(o.Relay, a.roundTrip())
		}
	}
	return o, nil
}

func (r clusterRuntime) Cores() (total int) {
	for _, a := range r.c.agents {
		total += a.Cores
	}
	return total
}

var _ inject.Follower = clusterRuntime{}
