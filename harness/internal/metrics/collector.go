package metrics

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/ringlab/ringlab/harness/internal/network/wan"
)

// Values are a run's metrics, keyed by [Selector.String]. Times are in seconds.
// A metric with no samples behind it is absent.
type Values = map[string]float64

// A Collector gathers the metrics that any run has. It is not safe for
// concurrent use.
type Collector struct {
	samples   *Samples[wan.HostStats]
	hosts     []Host
	selectors []Selector
	set       Values
}

// NewCollector returns a collector for a run.
func NewCollector(l Layout) *Collector {
	return &Collector{samples: NewSamples[wan.HostStats](l), hosts: l.Hosts, selectors: l.Selectors(WANPackets, WANBytes, WANOffsiteMembers), set: Values{}}
}

// Selectors returns what a result holds of some metrics: each for the whole run,
// the main ones for each phase, and whatever else is watched.
func (l Layout) Selectors(names ...Name) (selectors []Selector) {
	names = slices.DeleteFunc(slices.Clone(names), l.records)
	for _, period := range l.Periods() {
		for _, name := range names {
			if m, _ := Lookup(name); period.Name == "" || m.PerPhase {
				selectors = append(selectors, Selector{Name: name, Phase: period.Name})
			}
		}
	}
	for _, s := range l.Watched {
		if slices.Contains(names, s.Name) && !slices.Contains(selectors, s) {
			selectors = append(selectors, s)
		}
	}
	return selectors
}

// Set gives the value of a metric of the whole run. NaN and infinities count as
// no value.
func (c *Collector) Set(name Name, value float64) {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		delete(c.set, string(name))
		return
	}
	c.set[string(name)] = value
}

// SampleTraffic takes the network's counters, as [Samples.Add] does.
func (c *Collector) SampleTraffic(at time.Duration, network wan.Stats) {
	c.samples.Add(at, network.Hosts)
}

// NextSample is [Samples.Next].
func (c *Collector) NextSample() (at time.Duration, ok bool) { return c.samples.Next() }

var dropMetrics = map[wan.Reason]Name{
	wan.DropOutside:   WANDroppedOutside,
	wan.DropTooBig:    WANDroppedTooBig,
	wan.DropMalformed: WANDroppedMalformed,
	wan.DropLoss:      WANDroppedLoss,
	wan.DropQueue:     WANDroppedQueue,
	wan.DropFault:     WANDroppedFault,
	wan.DropNoHost:    WANDroppedNoHost,
	wan.DropNAT:       WANDroppedNAT,
}

// SetDrops sets the metrics that count dropped packets: those that the model
// dropped, and those that were lost although it did not ask for that.
func (c *Collector) SetDrops(drops wan.Drops, unasked int64) {
	c.Set(WANDropped, float64(drops.Total()+unasked))
	for why, name := range dropMetrics {
		c.Set(name, float64(drops[why]))
	}
	c.Set(WANDroppedUnasked, float64(unasked))
}

// Values returns the metrics so far.
func (c *Collector) Values() Values {
	values := maps.Clone(c.set)
	for _, s := range c.selectors {
		first, last := c.samples.Around(s)
		for i := range last {
			if h := c.hosts[i]; s.Place.Holds(h) && (s.Name != WANOffsiteMembers || h.Group != "") {
				values[s.String()] += float64(sent(s.Name, last[i]) - sent(s.Name, first[i]))
			}
		}
	}
	return values
}

// sent returns the count behind a metric of traffic.
func sent(name Name, host wan.HostStats) int64 {
	switch name {
	case WANPackets:
		return host.Sent.Packets
	case WANBytes:
		return host.Sent.Bytes
	default:
		return host.OffsiteBytes
	}
}
