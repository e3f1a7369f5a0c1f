package overlay

import (
	"math"
	"math/bits"
)

// route takes a message one step toward the home of its key, or serves it.
func (r *ring) route(m *Message) {
	n := r.node
	if n.policy.Intercept(m) {
		return
	}
	if m.Kind == KindPurge {
		n.store.Remove(m.Key)
	}
	if m.Final || m.Hops == math.MaxUint8 || r.owns(m.Key.Place) {
		r.serve(m)
		return
	}
	next, final := n.policy.NextHop(m)
	if next.IsZero() {
		r.serve(m)
		return
	}
	r.forward(m, next, final)
}

// forward takes a routed message one step.
func (r *ring) forward(m *Message, next Peer, final bool) {
	onward := *m
	onward.Hops++
	onward.Final = final
	onward.Ack = 0
	if m.Careful {
		onward.Ack = r.awaitAck(*m, next)
	}
	r.node.send(next.Addr, &onward)
}

// awaitAck sends m another way unless next acknowledges the returned number.
func (r *ring) awaitAck(m Message, next Peer) uint32 {
	n := r.node
	ack := r.node.nextSeq()
	n.await(ack, n.roundTrips.peerTimeout(next.ID), func(reply *Message) {
		if reply != nil {
			return
		}
		r.suspect(next)
		// If the acknowledgement is merely late, the detour is a copy. It
		// must not make copies in turn.
		m.Careful = false
		r.route(&m)
	})
	return ack
}

// serve does what the home of a key does.
func (r *ring) serve(m *Message) {
	n := r.node
	switch m.Kind {
	case KindGet:
		n.miss(m)
	case KindPut:
		n.accept(m)
	case KindPurge:
		if r.level == Outer {
			n.addTombstone(m.Key)
		}
		n.answer(m, Message{Kind: KindLocated})
	case kindRegister:
		n.answer(m, Message{Kind: KindLocated, Peers: n.registry.add(n.now, m.Key, m.Origin)})
	case kindLocate:
		r.locate(m)
	default:
		n.policy.Deliver(m)
	}
}

func (r *ring) owns(id ID) bool {
	return !r.predecessor.IsZero() && id.Within(r.predecessor.ID, r.node.self.ID)
}

// nextHop is textbook Chord: the closest finger before the key, or else the
// successor. Only maintenance takes short cuts through the successor list, so
// that hop counts compare with the literature. A group's ring has no fingers.
func (r *ring) nextHop(m *Message) (next Peer, final bool) {
	n := r.node
	target := m.Key.Place
	for _, s := range r.successors {
		// A node that seeks its own place may have been here before a crash.
		rejoining := m.Kind == kindLocate && target == m.Origin.ID && s.ID == target
		if !rejoining && !n.suspected(s) {
			next = s
			break
		}
	}
	if !next.IsZero() && target.Within(n.self.ID, next.ID) {
		return next, true
	}
	for i := min(bits.Len64(uint64(target-n.self.ID)), len(r.fingers)) - 1; i >= 0; i-- {
		if f := r.fingers[i]; !f.IsZero() && f.ID.Between(n.self.ID, target) && !n.suspected(f) {
			next = f
			break
		}
	}
	if m.Class() == ClassMaintenance {
		next = r.furthestSuccessor(next, target)
	}
	return next, false
}

// furthestSuccessor returns the last successor between p and target, or else p.
// In a young ring, which has no fingers yet, that saves most of the steps.
func (r *ring) furthestSuccessor(p Peer, target ID) Peer {
	for _, s := range r.successors {
		if s.ID.Between(p.ID, target) && !r.node.suspected(s) {
			p = s
		}
	}
	return p
}
