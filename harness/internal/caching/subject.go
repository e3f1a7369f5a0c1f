package caching

import (
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/ringlab/ringlab/harness/internal/caching/cachemetrics"
	"github.com/ringlab/ringlab/harness/internal/caching/origin"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// updatable is how many of the most popular objects updates choose among.
const updatable = 100_000

// Subject says what the plan's cache metrics are of.
func (p *Plan) Subject() cachemetrics.Subject {
	s := cachemetrics.Subject{Scheme: p.Scenario.Cache.Scheme, Program: p.Scenario.Target() != nil}
	if w := p.Scenario.Workload; w != nil {
		s.Expires = w.TTL > 0
		s.Changes = w.Updates > 0
	}
	return s
}

// NewLedger returns nil if the origin has no need to stamp its answers, since objects
// do not age and ringnodes pass on the ID of each request.
func (p *Plan) NewLedger() *origin.Ledger {
	switch w := p.Scenario.Workload; {
	case w.Ages():
		return origin.NewLedger(w.TTL, p.updates(w.Updates), p.Scenario.Slowdown)
	case p.Scenario.Target() != nil:
		return origin.NewLedger(0, origin.Updates{}, p.Scenario.Slowdown)
	}
	return nil
}

// updates changes each object in proportion to its popularity. Picked evenly from
// millions, hardly one that a cache holds would ever change.
func (p *Plan) updates(perSecond float64) origin.Updates {
	if perSecond == 0 {
		return origin.Updates{}
	}
	objects := p.Workload.Popular(updatable)
	upTo := make([]float64, len(objects))
	var total float64
	for i, o := range objects {
		total += o.Share
		upTo[i] = total
	}
	r := rand.New(rand.NewPCG(p.Seed("updates"), 0))
	return origin.Updates{PerSecond: perSecond, Next: func() origin.Object {
		i, _ := slices.BinarySearch(upTo, r.Float64()*total)
		return origin.Object{Number: objects[i].Number, Size: objects[i].Size}
	}}
}

// Admits returns why a testbed of this plan cannot run another plan's workload, or nil.
func (p *Plan) Admits(other *plan.Plan) error {
	var was scenario.Workload
	if w := p.Scenario.Workload; w != nil {
		was = *w
	}
	w := other.Scenario.Workload
	if other.Caches != p.Caches || other.Clients != p.Clients || w.Ask != was.Ask || w.TTL != was.TTL || w.Updates != was.Updates {
		return errors.New("target, from, ask, ttl and updates are fixed when the testbed starts; give them in the scenario's workload")
	}
	return nil
}
