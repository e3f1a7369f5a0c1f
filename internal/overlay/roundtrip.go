package overlay

import (
	"maps"
	"slices"
	"time"
)

const (
	// InitialTimeout is for when nothing has been measured yet.
	InitialTimeout = time.Second
	// minSlack allows for a peer that has to wait for a CPU.
	minSlack = 100 * time.Millisecond
	// MaxTimeout bounds each wait of a lookup, and so how long a client
	// can be kept from the origin.
	MaxTimeout = 4 * time.Second
	// maxMaintenanceTimeout bounds the waits of maintenance. They must be able to
	// grow with a congested network, or they would add to the congestion.
	maxMaintenanceTimeout = time.Minute
	// maxQuickTimeout bounds the wait for a peer while answers come quickly. A ring
	// closes after two calls to a dead node, and so after eight such waits.
	maxQuickTimeout = 2 * time.Second
	// measuredPeers bounds the peers whose round trips are remembered.
	measuredPeers = 128
)

// An estimate follows a round trip as TCP does (RFC 6298).
type estimate struct {
	mean, deviation time.Duration
}

func (e *estimate) add(sample time.Duration) {
	// One answer that lay in a frozen process must not undo what is known.
	sample = min(max(sample, 1), max(e.timeout(), MaxTimeout))
	// A spell of congestion is forgotten at the first quick answer.
	if e.mean == 0 || e.congested() && sample < e.mean/4 {
		*e = estimate{mean: sample, deviation: sample / 2}
		return
	}
	e.deviation += ((e.mean - sample).Abs() - e.deviation) / 4
	e.mean += (sample - e.mean) / 8
}

func (e estimate) congested() bool { return e.mean > 2*InitialTimeout }

func (e estimate) timeout() time.Duration {
	if e.mean == 0 {
		return InitialTimeout
	}
	return min(e.mean+max(4*e.deviation, minSlack), maxMaintenanceTimeout)
}

// roundTrips holds what a node has measured.
type roundTrips struct {
	byPeer map[ID]estimate
	// anyPeer stands in for a peer that has never answered.
	anyPeer estimate
	// latestPeer gave the latest answer, after latestSample.
	latestPeer   ID
	latestSample time.Duration
	// routed is for whole lookups on each ring.
	routed [levels]estimate
	// skipOneHop leaves lookups of one step out of that.
	skipOneHop bool
}

func (r *roundTrips) addPeer(id ID, sample time.Duration) {
	e, known := r.byPeer[id]
	if !known && (r.byPeer == nil || len(r.byPeer) == measuredPeers) {
		// The peers that matter are measured again within seconds.
		r.byPeer = map[ID]estimate{}
	}
	e.add(sample)
	r.byPeer[id] = e
	// A peer that wakes from a pause gives many late answers in a row, which
	// say nothing about the others. Quick ones in a row must undo the late ones
	// of others, because an idle node may hear only from its successor.
	if id != r.latestPeer || sample < r.anyPeer.mean && r.anyPeer.timeout() > InitialTimeout {
		r.anyPeer.add(sample)
	}
	r.latestPeer = id
	r.latestSample = sample
}

func (r *roundTrips) peerTimeout(id ID) time.Duration {
	timeout := r.anyPeer.timeout()
	if e, known := r.byPeer[id]; known {
		// When all others have become slow, so has this one.
		timeout = max(e.timeout(), r.anyPeer.mean)
	}
	// An estimate changes only with an answer, so it may date from a pause long ago.
	// A long wait needs a late answer now.
	return min(timeout, max(maxQuickTimeout, 4*r.latestSample))
}

// measure learns from the time that an answer echoes.
func (n *Node) measure(m *Message) {
	sample := n.now - m.Sent
	switch {
	case m.Kind >= kindAck || m.Careful || m.Waited || sample < 0:
		// These are no samples. Kinds from kindAck on do not echo the time, careful
		// and waited lookups include time-outs and fetches, and a negative time
		// comes of a question from before a restart.
	case m.Kind == kindNeighbours || m.Kind == kindPong:
		before := n.roundTrips.anyPeer
		n.roundTrips.addPeer(m.From.ID, sample)
		if before.congested() && n.roundTrips.anyPeer.mean < before.mean/4 {
			n.endCongestion()
		}
	case m.Hops == 1 && n.roundTrips.skipOneHop:
	default:
		n.roundTrips.routed[m.Ring].add(sample)
	}
}

// endCongestion cuts short the waits that were set while answers were late. Peers
// that wake from a pause together can make those minutes long, within an instant.
func (n *Node) endCongestion() {
	maps.DeleteFunc(n.roundTrips.byPeer, func(_ ID, e estimate) bool { return e.congested() })
	for _, t := range n.tasks {
		if !t.suspended() {
			n.timers.Set(&t.Timer, min(t.Due, n.now+t.wait()))
		}
	}
	// The order decides among timers that are due together, so it must not be a map's.
	for _, seq := range slices.Sorted(maps.Keys(n.awaited)) {
		e := n.awaited[seq]
		n.timers.Set(&e.Timer, min(e.Due, n.now+MaxTimeout))
	}
}
