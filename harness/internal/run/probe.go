package run

import (
	"context"
	"errors"
	"os"

	"github.com/ringlab/ringlab/harness/internal/caching"
	"github.com/ringlab/ringlab/harness/internal/plan"
)

// Admit is like [Options.Check], but also asks whether this machine can run the plan.
func (o Options) Admit(ctx context.Context, p *plan.Plan) error {
	return o.withDefaults(p).admit(ctx, caching.NewPlan(p))
}

// Probe goes further than [Options.Admit]: it makes the plan's hosts, without starting anything
// on them. Only then can a runtime tell whether it may carry out some faults.
func (o Options) Probe(ctx context.Context, p *plan.Plan) error {
	if o.Runtime == Sim {
		return o.Check(p)
	}
	return o.openBriefly(ctx, p, func(opened) error { return nil })
}

// openBriefly lends out a plan's testbed, with nothing started, and keeps no folder.
func (o Options) openBriefly(ctx context.Context, p *plan.Plan, use func(opened) error) (err error) {
	if o.Out, err = os.MkdirTemp("", "ringlab-trial-"); err != nil {
		return err
	}
	defer os.RemoveAll(o.Out)
	o.FreePorts = true
	r, err := begin(ctx, caching.NewPlan(p.ForRun()), o)
	if err != nil {
		return err
	}
	tb, err := r.open(ctx)
	if err == nil {
		err = errors.Join(use(tb), tb.Close())
	}
	return errors.Join(err, r.close())
}
