package run

import (
	"context"

	"github.com/ringlab/ringlab/harness/internal/caching"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

// reservePorts binds the ports that the plan publishes, and tells the plan where they are.
func (r *running) reservePorts(ctx context.Context) (err error) {
	if len(r.plan.Ports) == 0 {
		return nil
	}
	if r.ports, err = testbed.ReservePorts(ctx, r.plan.Plan, r.FreePorts); err != nil {
		return err
	}
	r.plan = caching.NewPlan(r.plan.Publishing(r.ports.Addresses()))
	if r.OnPublish != nil {
		r.OnPublish(r.plan.Plan)
	}
	return nil
}
