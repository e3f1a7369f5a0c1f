package caching

import (
	"fmt"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/caching/cachemetrics"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/result"
)

// Annotate adds to a runtime's findings what only the plan knows: the replicas
// that were placed beforehand, and whether the hop target is met.
func (p *Plan) Annotate(found *result.Result) {
	if replicas := p.Replicas(); replicas != nil {
		found.Notes = append(found.Notes, replicas.Note)
	}
	program := p.Scenario.Target()
	if program != nil {
		found.Measured = p.describeTarget(program.Name)
	} else if names := p.ProgramNames(); len(names) > 0 && p.Nodes > 0 {
		found.Measured = fmt.Sprintf("the %d ringnode caches, not %s", p.Nodes, strings.Join(names, ", "))
		found.Notes = append(found.Notes, "requests, hits, latencies, hops and messages are those of "+found.Measured)
	}
	interrupted := found.Metrics[string(cachemetrics.Interruptions)]
	if interrupted > found.Metrics[string(cachemetrics.Requests)]/5 && !found.Expects(cachemetrics.Interruptions) {
		found.Warnings = append(found.Warnings,
			metrics.Count.Format(interrupted)+" requests were interrupted, and count as neither errors nor misses")
	}
	cache := p.Scenario.Cache
	target := cache.Options.For(cache.Scheme).PoPCache.Hops
	hops, measured := found.Metrics[string(cachemetrics.HopsMean)]
	if program != nil || target == 0 || !measured || found.Interrupted {
		return
	}
	c := result.Check{Name: "the hop target is met", OK: hops <= target, Detail: fmt.Sprintf("lookups took %.3f hops, for a target of %g", hops, target)}
	if !c.OK {
		c.Detail += "; it cannot be met by this run: try a longer warm-up, more capacity or a higher target"
	}
	found.Checks = append(found.Checks, c)
}

func (p *Plan) describeTarget(name string) string {
	text := "the program " + name
	if p.Caches.Count > 1 {
		text += fmt.Sprintf(" on %d hosts", p.Caches.Count)
	}
	if p.Nodes > 0 {
		text += fmt.Sprintf(", not the %d ringnode caches", p.Nodes)
	}
	return text
}
