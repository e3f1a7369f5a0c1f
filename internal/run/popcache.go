package run

import (
	"fmt"

	"github.com/ringlab/ringlab/internal/metrics"
	"github.com/ringlab/ringlab/internal/plan"
	"github.com/ringlab/ringlab/internal/result"
)

// accountForReplicas notes replicas that were placed beforehand, and holds the
// run to its hop target.
func accountForReplicas(p *plan.Plan, found *result.Result) {
	if stock := p.Stock(); stock != nil {
		found.Notes = append(found.Notes, stock.Note)
	}
	target, given := p.HopTarget()
	hops, measured := found.Metrics[string(metrics.HopsMean)]
	if !given || !measured {
		return
	}
	c := result.Check{Name: "the hop target is met", OK: hops <= target, Detail: fmt.Sprintf("lookups took %.3f hops, for a target of %g", hops, target)}
	if !c.OK {
		c.Detail += "; it cannot be met with this capacity, warm-up, workload and faults"
	}
	found.Checks = append(found.Checks, c)
}
