package live

import (
	"time"

	"github.com/ringlab/ringlab/internal/metrics"
	"github.com/ringlab/ringlab/internal/origin"
	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/internal/recorder"
	"github.com/ringlab/ringlab/internal/result"
	"github.com/ringlab/ringlab/internal/wan"
	"github.com/ringlab/ringlab/internal/workload"
)

// shortestPulse keeps the recorder from costing a short run its CPU.
const shortestPulse = 100 * time.Millisecond

// pulse gives the recorder the state of the testbed whenever it asks, and the
// round trips that nodes have measured since time zero. It wakes no node.
func (tb *Testbed) pulse() {
	if tb.Recorder == nil {
		return
	}
	cursors := make([]uint64, tb.Plan.Nodes)
	for first := true; ; first = false {
		p := result.Pulse{At: result.Seconds(tb.now())}
		tb.mu.Lock()
		p.Live = tb.conductor.Live()
		tb.mu.Unlock()
		if len(tb.Plan.Scenario.Programs) > 0 {
			stats, err := tb.machine.Stats(tb.ctx)
			if err != nil {
				return // the run is over, and others report why
			}
			p.Packets = stats.Offered.Packets
		}
		if !tb.withCounters(func() { tb.readCounters(&p, cursors, !first) }) {
			return
		}
		_ = sleep(tb.ctx, max(tb.Recorder.Pulse(p)-tb.now(), shortestPulse))
	}
}

// withCounters calls read, unless the nodes' counters may be unmapped by now.
func (tb *Testbed) withCounters(read func()) bool {
	tb.mapped.RLock()
	defer tb.mapped.RUnlock()
	if tb.ctx.Err() != nil {
		return false
	}
	read()
	return true
}

func (tb *Testbed) readCounters(p *result.Pulse, cursors []uint64, keepRoundTrips bool) {
	for i, h := range tb.hosts[:tb.Plan.Nodes] {
		sent := &h.counters.Messages
		p.Lookup += sent[overlay.ClassLookup].Load()
		p.Store += sent[overlay.ClassStoreRing].Load() + sent[overlay.ClassStoreGroup].Load()
		p.Maintenance += sent[overlay.ClassMaintenance].Load()
		for address, took := range h.counters.Trail.RoundTrips(&cursors[i]) {
			if peer, ok := wan.HostOf(address); ok && peer < tb.Plan.Nodes && keepRoundTrips {
				tb.Recorder.RoundTrip(i, peer, took)
			}
		}
	}
}

func (tb *Testbed) record(r metrics.Request, asked workload.Request, measured bool) {
	if tb.Recorder == nil {
		return
	}
	tb.Recorder.Request(&recorder.Request{Request: r, Object: asked.Object, Measured: measured}, func() recorder.Way {
		at, _ := tb.Plan.Origin()
		url := origin.Object{Number: asked.Object, Size: asked.Size}.URL(tb.hosts[at].Address)
		way := recorder.Way{Place: overlay.KeyOf(url).Place}
		if !tb.withCounters(func() { tb.follow(&way, r) }) {
			way.Partial = true
		}
		return way
	})
}

// follow reads the trail of the request's node, and of each node that was asked
// for its key. A trail outlasts its process, so a node that has died still tells.
func (tb *Testbed) follow(way *recorder.Way, r metrics.Request) {
	seen := map[int]bool{r.Node: true}
	for next := []int{r.Node}; len(next) > 0; next = next[1:] {
		sent, whole := tb.hosts[next[0]].counters.Trail.SentFor(tb.hosts[r.Node].Address, tb.zero.Add(r.Due))
		way.Partial = way.Partial || !whole
		for _, s := range sent {
			to, ok := wan.HostOf(s.To)
			if !ok || to >= tb.Plan.Nodes || s.Says == overlay.SaysGet && s.Place != way.Place {
				continue
			}
			way.Sendings = append(way.Sendings, recorder.SendingOf(s.Leg, s.At.Sub(tb.zero), next[0], to))
			if !seen[to] {
				seen[to], next = true, append(next, to)
			}
		}
	}
}
