package overlay

import (
	"net/netip"
	"slices"
	"time"
)

// Joining a ring and merging two are the same act: a node asks some peer where
// its own place is, and notifies whoever holds it. If that peer turns out to
// be on another ring, stabilization zips the two together from there (Shafaat
// et al., 2007).

const (
	// lostCount is how many given-up peers a ring keeps looking for.
	lostCount = 6
	// seedOdds is how rarely a node that has lost peers asks a seed as well.
	// After a long partition the seeds are the only link left, but all nodes
	// share them, so asking often would overload them.
	seedOdds = 8
)

// checkPosition checks the node's place through a seed or through a far peer.
func (r *ring) checkPosition() {
	n := r.node
	alone := len(r.successors) == 0
	maybeSplit := len(r.lost) > 0 || r.forgotLost
	if len(r.seeds) > 0 && (alone || !r.introduced || maybeSplit && n.random.IntN(seedOdds) == 0) {
		r.askSeed(r.seeds[n.random.IntN(len(r.seeds))], 0)
	}
	if alone {
		return
	}
	far := r.fingers[IDBits-1]
	if far.IsZero() {
		far = r.successor()
	}
	r.locateSelf(far.Addr, 0, func(bool) {})
}

func (r *ring) askSeed(seed netip.AddrPort, wait time.Duration) {
	r.locateSelf(seed, wait, func(found bool) {
		r.introduced = r.introduced || found
		r.noteSeed(seed, found)
		if !found && len(r.asking) == 0 {
			// Two nodes that name each other as seeds must not wait forever.
			r.joining = false
			if r.dormant && !r.introduced && r.node.isolated() {
				r.awaitSeeds()
				return
			}
			r.endJoining()
		}
		// The seed may just be starting, or have ended the wait of awaitSeeds.
		if !r.introduced || r.positionCheck.suspended() {
			r.positionCheck.SpeedUp()
		}
	})
}

// noteSeed keeps searchLost looking for the seeds that are silent. A node that
// started during a partition knows nobody else on the other side.
func (r *ring) noteSeed(seed netip.AddrPort, answered bool) {
	r.silentSeeds = slices.DeleteFunc(r.silentSeeds, func(s netip.AddrPort) bool { return s == seed })
	if !answered {
		r.silentSeeds = append(r.silentSeeds, seed)
	}
	if r.introduced && len(r.silentSeeds) > 0 && r.searching.suspended() {
		r.searching.Reset()
	}
}

// awaitSeeds stops all periodic work until a seed answers, because thousands of
// nodes may be waiting for one that is still starting. The queries to the seeds
// are then the node's only timers: each that ends sends another, or resumes the
// position check.
func (r *ring) awaitSeeds() {
	r.positionCheck.suspend()
	// The longer a seed has been away, the more nodes may be waiting. Asking more
	// rarely spreads their joins out, and keeps repeated questions from filling its queue.
	wait := min(max((r.node.now-r.startedAt)/2, MaxTimeout), IdlePeriod/2)
	for _, seed := range r.seeds {
		r.askSeed(seed, wait)
	}
}

// isolated reports whether the node has no successor on any ring.
func (n *Node) isolated() bool {
	return !slices.ContainsFunc(n.rings[:], func(r *ring) bool { return r != nil && len(r.successors) > 0 })
}

// joinThrough uses a peer that remembers this node from before a restart, in
// case the seeds are gone.
func (r *ring) joinThrough(p Peer) {
	if len(r.lost) == 0 {
		r.lost = append(r.lost, p)
		r.searching.Reset()
	}
}

func (r *ring) endJoining() {
	if !r.dormant {
		return
	}
	r.joining = false
	r.dormant = false
	r.stabilizing.Reset()
	r.fixing.Reset()
	// New fingers are kept right by hints.
	r.fixing.relax(2 * calmPeriod)
	if group := r.node.rings[Group]; group != nil {
		group.stabilizing.Reset()
		group.positionCheck.Reset()
	}
}

// searchLost looks for peers that a healed partition has brought back.
func (r *ring) searchLost() {
	for _, p := range r.lost {
		r.ifAlive(p.Addr, func() {
			r.locateSelf(p.Addr, 0, func(found bool) {
				if found {
					r.lost = without(r.lost, p)
				}
			})
		})
	}
	if !r.introduced {
		return // checkPosition is asking the seeds
	}
	for _, seed := range r.silentSeeds {
		r.ifAlive(seed, func() { r.askSeed(seed, 0) })
	}
}

// ifAlive spends only one ping on a peer that is probably dead.
func (r *ring) ifAlive(peer netip.AddrPort, then func()) {
	n := r.node
	seq := n.nextSeq()
	n.await(seq, MaxTimeout, func(reply *Message) {
		if reply != nil {
			then()
		}
	})
	n.send(peer, &Message{Kind: KindPing, Ring: r.level, Seq: seq, Sent: n.now})
}

// locateSelf notifies whoever holds this node's place. via and wait are those of a [query].
func (r *ring) locateSelf(via netip.AddrPort, wait time.Duration, done func(found bool)) {
	self := r.node.self
	r.askOnce(query{kind: kindLocate, key: Key{Place: self.ID}, via: via, wait: wait, done: func(reply *Message) {
		switch {
		case reply == nil:
		case reply.From != self && reply.From != r.successor():
			r.notify(reply.From)
		case r.level == Outer && (r.introduced || len(r.seeds) == 0) && len(r.successors) > 0:
			// Routes lead to this node's place, so those who join near it will find it.
			r.positionCheck.relax(calmPeriod)
		}
		done(reply != nil)
	}})
}
