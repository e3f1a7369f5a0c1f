// Package cachemetrics turns the requests of a caching workload, and what the
// cache nodes count, into metrics. Importing it registers them.
package cachemetrics

import (
	"slices"

	"github.com/ringlab/ringlab/harness/internal/metrics"
)

// A Collector gathers the cache metrics of one run. It allocates nothing per
// request, and equal records give equal values in whatever order they come. It
// is not safe for concurrent use.
type Collector struct {
	*metrics.Samples[Counters]
	hosts []metrics.Host
	// periods holds the whole run, then each phase.
	periods   []*period
	selectors []metrics.Selector
}

// perCommunity are the metrics that results hold for each community unasked.
var perCommunity = []metrics.Name{Requests, HitRate, HopsMean}

// NewCollector returns a collector for a run.
func NewCollector(layout metrics.Layout, subject Subject) *Collector {
	c := &Collector{Samples: metrics.NewSamples[Counters](layout), hosts: layout.Hosts}
	for _, phase := range layout.Periods() {
		c.periods = append(c.periods, newPeriod(phase, len(c.hosts)))
	}
	for name, d := range definitions {
		if d.measure != nil && subject.Lacks(name) == "" {
			c.selectors = append(c.selectors, layout.Selectors(name)...)
		}
	}
	for _, community := range layout.NamesIn(metrics.ByCommunity) {
		for _, name := range perCommunity {
			c.selectors = append(c.selectors, metrics.Selector{Name: name, Place: metrics.Place{Scope: metrics.ByCommunity, Name: community}})
		}
	}
	for _, s := range c.selectors {
		c.periodOf(s).watch(s.Place, c.hosts)
	}
	return c
}

func (c *Collector) periodOf(s metrics.Selector) *period {
	return c.periods[slices.IndexFunc(c.periods, func(p *period) bool { return p.Name == s.Phase })]
}

// Record takes a measured request, which warm-up requests are not. It counts
// towards the phases in which it was due.
func (c *Collector) Record(r Request) {
	asked := &c.hosts[r.Node]
	by := requester{
		member:        asked.Group != "",
		atServersSite: r.Server >= 0 && r.Server < len(c.hosts) && c.hosts[r.Server].Site == asked.Site,
	}
	for _, p := range c.periods {
		if p.Contains(r.Due) {
			p.record(&r, by)
		}
	}
}

// Values returns the metrics so far.
func (c *Collector) Values() metrics.Values {
	values := metrics.Values{}
	for _, s := range c.selectors {
		if value, ok := definitions[s.Name].measure(c.view(s)); ok {
			values[s.String()] = value
		}
	}
	return values
}

// Running returns the hit rate and the errors so far. Unlike Values, it is
// cheap enough for a progress line.
func (c *Collector) Running() (rate float64, errors int64) {
	v := c.view(metrics.Selector{})
	rate, _ = hitRate(v)
	return rate, v.byOutcome[Error]
}

func (c *Collector) view(s metrics.Selector) view {
	p := c.periodOf(s)
	first, last := c.Around(s)
	return view{tally: p.tallyOf(s.Place), period: p, place: s.Place, hosts: c.hosts, first: first, last: last}
}
