package run

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/ringlab/ringlab/harness/internal/caching"
	"github.com/ringlab/ringlab/harness/internal/caching/ringnode"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

// Unscripted are the changes that leave a scenario with no script, as a testbed
// that is used by hand needs it.
func Unscripted() []string {
	return []string{"load=null", "faults=null", "steps=null", "phases=null", "expect=null"}
}

// A Held testbed is ready, and waits for someone to use it.
type Held struct {
	testbed.Commands
	*testbed.ManualFaults
	Meter *testbed.Meter
	// Cache is nil if there are no cache nodes.
	Cache *ringnode.System
	// RunWorkload makes the requests of a plan that has the testbed's hosts, and returns
	// the metrics of these alone. It needs caches of either kind.
	RunWorkload func(context.Context, *plan.Plan) (metrics.Values, error)
	// Release ends it, and stores its result. It can be called twice.
	Release func() (*Record, error)
}

// Hold starts the hosts of a plan without a script, and returns when they are ready.
func Hold(ctx context.Context, p *plan.Plan, o Options) (*Held, error) {
	if o.Runtime == Sim || o.Runtime == Swarm {
		return nil, fmt.Errorf("the %s runtime has no hosts to hold open; use --runtime netns", o.Runtime)
	}
	r, err := begin(ctx, caching.NewPlan(p), o)
	if err != nil {
		return nil, err
	}
	tb, err := r.open(ctx)
	if err != nil {
		return nil, errors.Join(err, r.close())
	}
	if err = tb.SetUp(ctx); err == nil {
		err = tb.Runtime.Begin(ctx)
	}
	if err != nil {
		found, finishErr := tb.Finish()
		_, _ = r.end(found, ctx.Err() != nil, finishErr) // the first error says the most
		return nil, err
	}

	tb.Meter.Begin(ctx)
	runWorkload := tb.cache.RunWorkload
	if tb.target != nil {
		runWorkload = tb.target.RunWorkload
	}
	return &Held{
		Commands:     testbed.Commands{Env: tb.Env, Machine: tb.hosts.Machine},
		ManualFaults: testbed.NewManualFaults(tb.Faults, tb.hosts),
		Meter:        tb.Meter,
		Cache:        tb.cache,
		RunWorkload:  runWorkload,
		Release: sync.OnceValues(func() (*Record, error) {
			tb.AwaitStable(context.Background())
			found, err := tb.Finish()
			return r.end(found, false, err)
		}),
	}, nil
}
