package overlay

import "time"

const (
	// firstTimeout is for when nothing has been measured yet.
	firstTimeout = time.Second
	// leastSlack allows for a peer that has to wait for a CPU.
	leastSlack = 100 * time.Millisecond
	// longestTimeout bounds each wait of a lookup, and so how long a client
	// can be kept from the origin.
	longestTimeout = 4 * time.Second
	// longestPatience bounds the waits of maintenance. They must be able to
	// grow with a congested network, or they would add to the congestion.
	longestPatience = time.Minute
	// measuredPeers bounds the peers whose round trips are remembered.
	measuredPeers = 128
)

// An estimate follows a round trip as TCP does (RFC 6298).
type estimate struct {
	mean, deviation time.Duration
}

func (e *estimate) add(sample time.Duration) {
	// One answer that lay in a frozen process must not undo what is known.
	sample = min(max(sample, 1), max(e.timeout(), longestTimeout))
	// A spell of congestion is forgotten at the first quick answer.
	if e.mean == 0 || e.mean > 2*firstTimeout && sample < e.mean/4 {
		*e = estimate{mean: sample, deviation: sample / 2}
		return
	}
	e.deviation += ((e.mean - sample).Abs() - e.deviation) / 4
	e.mean += (sample - e.mean) / 8
}

func (e estimate) timeout() time.Duration {
	if e.mean == 0 {
		return firstTimeout
	}
	return min(e.mean+max(4*e.deviation, leastSlack), longestPatience)
}

// roundTrips holds what a node has measured.
type roundTrips struct {
	byPeer map[ID]estimate
	// anyPeer stands in for a peer that has never answered.
	anyPeer estimate
	latest  ID
	// routed is for whole lookups on each ring.
	routed [levels]estimate
	// shortCuts leaves lookups of one step out of that. A scheme that takes them
	// often would make every other lookup time out.
	shortCuts bool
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
	// say nothing about the others.
	if id != r.latest {
		r.anyPeer.add(sample)
	}
	r.latest = id
}

func (r *roundTrips) peerTimeout(id ID) time.Duration {
	if e, known := r.byPeer[id]; known {
		// When all others have become slow, so has this one.
		return max(e.timeout(), r.anyPeer.mean)
	}
	return r.anyPeer.timeout()
}

// measure learns from the time that an answer echoes.
func (n *Node) measure(m *Message) {
	sample := n.now - m.Sent
	switch {
	case m.Kind >= kindAck || m.Careful || m.Waited || sample < 0:
		// The first echo nothing, the next two include other nodes' time-outs
		// and fetches, and the last is an answer to an earlier life.
	case m.Kind == kindNeighbours || m.Kind == kindPong:
		n.roundTrips.addPeer(m.From.ID, sample)
	case m.Hops == 1 && n.roundTrips.shortCuts:
	default:
		n.roundTrips.routed[m.Ring].add(sample)
	}
}
