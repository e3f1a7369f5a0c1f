package overlay

import (
	"math"
	"math/bits"
)

// route takes a message one step toward the home of its key, or serves it.
func (r *ring) route(m *Message) {
	n := r.node
	if n.policy.visit(m) {
		return
	}
	if m.Kind == kindPurge {
		n.store.remove(m.Key)
	}
	if m.Final || m.Hops == math.MaxUint8 || r.owns(m.Key.Place) {
		r.serve(m)
		return
	}
	next, final := n.policy.nextHop(m)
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
	onward.Final, onward.Ack = final, 0
	if m.Careful {
		onward.Ack = r.insure(*m, next)
	}
	r.node.send(next.Addr, &onward)
}

// insure sends m another way unless next acknowledges the returned number.
func (r *ring) insure(m Message, next Peer) uint32 {
	n, ack := r.node, r.node.nextSeq()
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
	case kindGet:
		n.miss(m)
	case kindPut:
		n.accept(m)
	case kindPurge:
		if r.level == Outer {
			n.bar(m.Key)
		}
		n.answer(m, Message{Kind: kindLocated})
	case kindRegister:
		n.answer(m, Message{Kind: kindLocated, Peers: n.registry.enrol(n.now, m.Key, m.Origin)})
	case kindLocate:
		n.answer(m, Message{Kind: kindLocated})
	default:
		n.policy.receive(m)
	}
}

func (r *ring) owns(id ID) bool {
	return !r.predecessor.IsZero() && id.within(r.predecessor.ID, r.node.self.ID)
}

// nextHop is textbook Chord: the closest finger before the key, or else the
// successor. Only maintenance takes short cuts through the successor list, so
// that hop counts compare with the literature. A group's ring has no fingers.
func (r *ring) nextHop(m *Message) (next Peer, final bool) {
	n, target := r.node, m.Key.Place
	for _, s := range r.successors {
		// A node that seeks its own place may have been here before a crash.
		rejoining := m.Kind == kindLocate && target == m.Origin.ID && s.ID == target
		if !rejoining && !n.suspected(s) {
			next = s
			break
		}
	}
	if !next.IsZero() && target.within(n.self.ID, next.ID) {
		return next, true
	}
	for i := min(bits.Len64(uint64(target-n.self.ID)), len(r.fingers)) - 1; i >= 0; i-- {
		if f := r.fingers[i]; !f.IsZero() && f.ID.inside(n.self.ID, target) && !n.suspected(f) {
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
		if s.ID.inside(p.ID, target) && !r.node.suspected(s) {
			p = s
		}
	}
	return p
}
