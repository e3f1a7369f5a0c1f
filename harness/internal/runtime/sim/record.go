package sim

import (
	"net/netip"

	"github.com/ringlab/ringlab/harness/internal/caching/recorder"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/internal/overlay"
)

// snapshot gives the recorder the state of the nodes, now and whenever it asks.
func (s *simulation) snapshot() {
	if s.Recorder == nil || s.measuredStats != nil {
		return
	}
	p := result.Snapshot{At: result.Seconds(s.elapsed()), Live: s.faults.Live()}
	for i := range s.nodes {
		sent := &s.nodes[i].sent
		p.Lookup += sent[overlay.ClassLookup]
		p.Store += sent[overlay.ClassStoreRing] + sent[overlay.ClassStoreGroup]
		p.Maintenance += sent[overlay.ClassMaintenance]
	}
	s.after(s.Recorder.Snapshot(p)-s.elapsed(), s.snapshot)
}

// recordSent adds a message of a lookup to the log of the node that asked.
func (n *node) recordSent(address netip.AddrPort, to int, m *overlay.Message) {
	s := n.sim
	if s.Recorder == nil || !s.measuring {
		return
	}
	if leg, ok := m.Leg(address); ok {
		host, _ := wan.HostOf(leg.Asker.Addr())
		if asker := &s.nodes[host]; len(asker.open) > 0 {
			asker.lookupLog = append(asker.lookupLog, recorder.MessageOf(leg, s.elapsed(), n.index, to))
		}
	}
}

func (n *node) recordReceived(m *overlay.Message) {
	s := n.sim
	if took, ok := m.RoundTrip(s.now); ok && s.Recorder != nil && s.measuring {
		peer, _ := wan.HostOf(m.From.Addr.Addr())
		s.Recorder.RoundTrip(n.index, peer, took)
	}
}

// record hands over a request that has ended, and cuts its node's log down to
// what the open ones need.
func (r *request) record() {
	s := r.sim
	if s.Recorder == nil {
		return
	}
	n := &s.nodes[r.Node]
	s.Recorder.Request(&recorder.Request{Request: r.Request, Object: r.object, Measured: r.measured}, func() recorder.LookupLog {
		return recorder.LookupLog{Place: r.key.Place, Messages: n.lookupLog}
	})
	if len(n.open) == 0 {
		n.lookupLog = n.lookupLog[:0]
	}
	for len(n.lookupLog) > 0 && n.lookupLog[0].At < n.open[0].Due {
		n.lookupLog = n.lookupLog[1:]
	}
}
