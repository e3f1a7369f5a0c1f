package overlay

import "net/netip"

// Joining a ring and merging two are the same act: a node asks some peer where
// its own place is, and approaches whoever holds it. If that peer turns out to
// be on another ring, stabilization zips the two together from there (Shafaat
// et al., 2007).

const (
	// lostCount is how many given-up peers a ring keeps looking for.
	lostCount = 6
	// seedOdds is how rarely a node that has lost peers asks a seed as well.
	// The seeds are the last link after a long partition, but everyone's.
	seedOdds = 8
)

// audit checks the node's place through a seed or through a far peer.
func (r *ring) audit() {
	n := r.node
	alone := len(r.successors) == 0
	if len(r.seeds) > 0 && (alone || !r.introduced || len(r.lost) > 0 && n.random.IntN(seedOdds) == 0) {
		r.seekPlace(r.seeds[n.random.IntN(len(r.seeds))], func(found bool) {
			r.introduced = r.introduced || found
			if !found && len(r.asking) == 0 {
				// Two nodes that name each other as seeds must not wait forever.
				r.endJoining()
			}
			if !r.introduced {
				r.auditing.quicken() // the seed may just be starting
			}
		})
	}
	if alone {
		return
	}
	far := r.fingers[idBits-1]
	if far.IsZero() {
		far = r.successor()
	}
	r.seekPlace(far.Addr, func(bool) {})
}

// joinThrough uses a peer that remembers this node from before a restart, in
// case the seeds are gone.
func (r *ring) joinThrough(p Peer) {
	if len(r.lost) == 0 {
		r.lost = append(r.lost, p)
		r.searching.hurry()
	}
}

func (r *ring) endJoining() {
	if !r.joining {
		return
	}
	r.joining = false
	r.stabilizing.hurry()
	r.fixing.hurry()
	if group := r.node.rings[Group]; group != nil {
		group.stabilizing.hurry()
		group.auditing.hurry()
	}
}

// searchLost looks for peers that a healed partition has brought back.
func (r *ring) searchLost() {
	n := r.node
	for _, p := range r.lost {
		seq := n.nextSeq()
		n.await(seq, longestTimeout, func(reply *Message) {
			if reply == nil {
				return
			}
			r.seekPlace(p.Addr, func(found bool) {
				if found {
					r.lost = without(r.lost, p)
				}
			})
		})
		n.send(p.Addr, &Message{Kind: kindPing, Ring: r.level, Seq: seq, Sent: n.now})
	}
}

func (r *ring) seekPlace(via netip.AddrPort, done func(found bool)) {
	self := r.node.self
	r.inquire(query{kind: kindLocate, key: Key{Place: self.ID}, via: via, done: func(reply *Message) {
		if reply != nil && reply.From != self && reply.From != r.successor() {
			r.approach(reply.From)
		}
		done(reply != nil)
	}})
}
