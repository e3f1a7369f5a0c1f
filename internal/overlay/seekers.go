package overlay

import "slices"

// A node remembers who found it as a finger, and tells them when a new predecessor
// takes their place over. So a growing ring need not poll its fingers. The periodic
// check is for dead fingers, forgotten seekers and lost hints.

// seekerCount bounds the seekers of a node. On average it has as many as it has far
// fingers, and ten times that with the largest share of a ring of thousands.
const seekerCount = 128

// A seeker has this node for its finger at a place.
type seeker struct {
	peer  Peer
	place ID
}

// locate answers a question for the home of a place.
func (r *ring) locate(m *Message) {
	s := seeker{m.Origin, m.Key.Place}
	reply := Message{Kind: KindLocated}
	switch {
	case s.place == s.peer.ID || s.peer == r.node.self:
		// This is no search for a finger, or a failed one.
	case r.predecessor.IsZero() || r.owns(s.place):
		r.seekers = withLatest(r.seekers, s, seekerCount)
	default:
		// The last hop has yet to hear of the predecessor.
		reply.Peer = r.predecessor
	}
	r.node.answer(m, reply)
}

// referSeekers names the predecessor to those whose places this node no longer has.
func (r *ring) referSeekers() {
	r.seekers = slices.DeleteFunc(r.seekers, func(s seeker) bool {
		if r.owns(s.place) {
			return false
		}
		r.node.send(s.peer.Addr, &Message{Kind: kindHint, Ring: r.level, Peer: r.predecessor})
		return true
	})
}
