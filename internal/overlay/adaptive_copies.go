package overlay

import (
	"slices"
	"time"
	"unsafe"
)

// A copy is held under a grant from the object's home, which is a lease in the
// sense of Gray and Cheriton (1989). While it lasts, the home recalls the copy
// before it confirms an invalidation. If the home dies or the recall is lost,
// the copy still ends with its grant.

const (
	kindRecall   Kind = 72 // "drop your copy of Key"
	kindRecalled Kind = 73

	// maxGrants bounds those of one home. With no room, it grants no more.
	maxGrants = 4096
	// recallAttempts is low because an invalidation waits for it.
	recallAttempts = 3
	// namedHolders is how many holders of a copy an answer tells of at most.
	namedHolders = 8
)

var adaptiveKinds = map[Kind]traits{
	kindRecall:   {formDirect, ClassMaintenance, false},
	kindRecalled: {formReply, ClassMaintenance, false},
}

// grants is a home's record of who has copies.
type grants struct {
	node *Node
	life time.Duration
	// byKey lists the oldest first.
	byKey map[Key][]grant
	count int
	// sweepAt is when expired grants are next removed.
	sweepAt  time.Duration
	revoking map[Key]*revocation
}

type grant struct {
	holder  Peer
	group   uint64
	expires time.Duration
}

// A revocation is the recalls under way for one key, and what waits for them.
type revocation struct {
	open    int
	waiting []func()
}

// add reports whether p may keep a copy.
func (g *grants) add(key Key, p Peer, group uint64) bool {
	now := g.node.now
	if now >= g.sweepAt {
		g.sweepAt = now + g.life/4
		for key := range g.byKey {
			g.remove(key, func(old grant) bool { return old.expires <= now })
		}
	}
	g.remove(key, func(old grant) bool { return old.holder == p })
	if g.count == maxGrants {
		return false
	}
	g.byKey[key] = append(g.byKey[key], grant{p, group, now + g.life})
	g.count++
	return true
}

func (g *grants) remove(key Key, gone func(grant) bool) {
	before := len(g.byKey[key])
	left := slices.DeleteFunc(g.byKey[key], gone)
	g.byKey[key], g.count = left, g.count+len(left)-before
	if len(left) == 0 {
		delete(g.byKey, key)
	}
}

// holders answers a get with the latest of them that fit in so many bytes, those
// of the asker's group first. The note has the number of these in Value, and the
// life left to each copy in Words.
func (g *grants) holders(get *Message, room int) (peers []Peer, note Note) {
	key, asker, group := get.Key, get.Origin, get.Note.Value
	most := min(namedHolders, room/(peerLen(asker)+8))
	name := func(fellows bool) {
		for _, each := range slices.Backward(g.byKey[key]) {
			left := each.expires - g.node.now
			if left <= 0 || len(peers) == most {
				return
			}
			if each.holder != asker && fellows == (group != 0 && each.group == group) {
				peers, note.Words = append(peers, each.holder), append(note.Words, uint64(left))
			}
		}
	}
	name(true)
	note.Value = uint64(len(peers))
	name(false)
	return peers, note
}

// revoke recalls the copies of key. Unless done is nil, it is called when each
// holder has answered or timed out, those of earlier calls included.
func (g *grants) revoke(key Key, done func()) {
	for _, each := range g.byKey[key] {
		if each.expires > g.node.now {
			if g.revoking[key] == nil {
				g.revoking[key] = new(revocation)
			}
			g.revoking[key].open++
			g.recall(key, each.holder, 0)
		}
	}
	g.remove(key, func(grant) bool { return true })
	switch r := g.revoking[key]; {
	case done == nil:
	case r == nil:
		done()
	default:
		r.waiting = append(r.waiting, done)
	}
}

func (g *grants) recall(key Key, holder Peer, attempt int) {
	n, seq := g.node, g.node.nextSeq()
	n.await(seq, min(n.roundTrips.peerTimeout(holder.ID), firstTimeout), func(reply *Message) {
		if reply == nil && attempt+1 < recallAttempts {
			g.recall(key, holder, attempt+1)
			return
		}
		r := g.revoking[key]
		if r.open--; r.open == 0 {
			delete(g.revoking, key)
			for _, done := range r.waiting {
				done()
			}
		}
	})
	n.send(holder.Addr, &Message{Kind: kindRecall, Key: key, Seq: seq, Sent: n.now})
}

func (g *grants) bytes() int { return mapBytes(g.byKey) + g.count*int(unsafe.Sizeof(grant{})) }

// holdings are the entries of a store that are copies, with the end of each.
type holdings struct {
	node  *Node
	life  time.Duration
	byKey map[Key]*timer
	// revoked is when a copy was last recalled. Whatever was on its way here
	// at that time may be the very one, and is not kept.
	revoked time.Duration
}

func (h *holdings) has(key Key) bool { return h.byKey[key] != nil }

// keep counts the grant from when it was asked for, so that it ends here no
// later than at the home.
func (h *holdings) keep(a Answer, object Object) {
	n, key := h.node, a.Key
	if a.began <= h.revoked || a.began+h.life <= n.now {
		return
	}
	n.store.remove(key)
	end := &timer{fire: func() { n.store.remove(key) }}
	h.byKey[key] = end
	n.timers.set(end, a.began+h.life)
	n.store.put(Outer, key, object)
	if n.store.entries[key] == nil {
		h.forget(key)
	}
}

func (h *holdings) drop(key Key) {
	h.revoked = h.node.now
	h.node.store.remove(key)
}

func (h *holdings) forget(key Key) {
	if end := h.byKey[key]; end != nil {
		h.node.timers.stop(end)
		delete(h.byKey, key)
	}
}

func (h *holdings) bytes() int { return mapBytes(h.byKey) + len(h.byKey)*int(unsafe.Sizeof(timer{})) }
