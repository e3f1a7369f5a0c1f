package adaptive

import (
	"slices"
	"time"
	"unsafe"

	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/internal/overlay/internal/timer"
)

// A copy is held under a grant from the object's home, which is a lease in the
// sense of Gray and Cheriton (1989). While it lasts, the home recalls the copy
// before it confirms an invalidation. If the home dies or the recall is lost,
// the copy still ends with its grant.

const (
	// maxGrants bounds those of one home. With no room, it grants no more.
	maxGrants = 4096
	// recallAttempts is low because an invalidation waits for it.
	recallAttempts = 3
	// namedHolders is how many holders of a copy an answer tells of at most.
	namedHolders = 8
	// manyHolders show that an object is worth a copy to a node that has room.
	manyHolders = 16
)

var (
	// kindRecall says "drop your copy of Key".
	kindRecall = overlay.DefineKind(72, overlay.Traits{Form: overlay.Direct, Class: overlay.ClassMaintenance})
	// kindRecalled confirms that.
	kindRecalled = overlay.DefineKind(73, overlay.Traits{Form: overlay.Reply, Class: overlay.ClassMaintenance})
)

// grants is a home's record of who has copies.
type grants struct {
	node overlay.Local
	life time.Duration
	// byKey lists the oldest first.
	byKey map[overlay.Key][]grant
	count int
	// sweepAt is when expired grants are next removed.
	sweepAt  time.Duration
	revoking map[overlay.Key]*revocation
}

type grant struct {
	holder  overlay.Peer
	group   uint64
	expires time.Duration
}

// A revocation is the recalls under way for one key, and what waits for them.
type revocation struct {
	open    int
	waiting []func()
}

// add reports whether p may keep a copy.
func (g *grants) add(key overlay.Key, p overlay.Peer, group uint64) bool {
	now := g.node.Now()
	if now >= g.sweepAt {
		g.sweepAt = now + g.life/4
		for key := range g.byKey {
			g.remove(key, func(old grant) bool { return old.expires <= now })
		}
	}
	if g.count >= maxGrants && g.left(key, p) == 0 {
		return false
	}
	g.record(key, p, group)
	return true
}

// record notes that p has a copy, even if there is no room for that.
func (g *grants) record(key overlay.Key, p overlay.Peer, group uint64) {
	g.remove(key, func(old grant) bool { return old.holder == p })
	g.byKey[key] = append(g.byKey[key], grant{p, group, g.node.Now() + g.life})
	g.count++
}

// left returns how much longer p may keep its copy.
func (g *grants) left(key overlay.Key, p overlay.Peer) time.Duration {
	for _, each := range g.byKey[key] {
		if each.holder == p {
			return max(each.expires-g.node.Now(), 0)
		}
	}
	return 0
}

func (g *grants) remove(key overlay.Key, gone func(grant) bool) {
	before := len(g.byKey[key])
	left := slices.DeleteFunc(g.byKey[key], gone)
	g.byKey[key] = left
	g.count += len(left) - before
	if len(left) == 0 {
		delete(g.byKey, key)
	}
}

// holders answers a get with the latest of them that fit in so many bytes, those
// of the asker's group first. The note has the number of these in Value, and the
// life left to each copy in Words.
func (g *grants) holders(get *overlay.Message, room int) (peers []overlay.Peer, note overlay.Note) {
	key := get.Key
	asker := get.Origin
	group := get.Note.Value
	most := min(namedHolders, room/(asker.WireLen()+8))
	name := func(sameGroup bool) {
		for _, each := range slices.Backward(g.byKey[key]) {
			left := each.expires - g.node.Now()
			if left <= 0 || len(peers) == most {
				return
			}
			if each.holder != asker && sameGroup == (group != 0 && each.group == group) {
				peers = append(peers, each.holder)
				note.Words = append(note.Words, uint64(left))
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
func (g *grants) revoke(key overlay.Key, done func()) {
	for _, each := range g.byKey[key] {
		if each.expires > g.node.Now() {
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

func (g *grants) recall(key overlay.Key, holder overlay.Peer, attempt int) {
	n := g.node
	recall := &overlay.Message{Kind: kindRecall, Key: key, Sent: n.Now()}
	n.Request(holder.Addr, recall, min(n.PeerTimeout(holder.ID), overlay.InitialTimeout), func(reply *overlay.Message) {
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
}

func (g *grants) bytes() int { return mapBytes(g.byKey) + g.count*int(unsafe.Sizeof(grant{})) }

// heldCopies are the entries of a store that are copies, with the end of each.
type heldCopies struct {
	node  overlay.Local
	life  time.Duration
	byKey map[overlay.Key]*timer.Timer
	// revoked is when a copy was last recalled. Whatever was on its way here
	// at that time may be the very one, and is not kept.
	revoked time.Duration
}

func (h *heldCopies) has(key overlay.Key) bool { return h.byKey[key] != nil }

// keep counts the grant from when it was asked for, so that it ends here no
// later than at the home.
func (h *heldCopies) keep(a overlay.Answer, object overlay.Object) {
	if a.Began > h.revoked && a.Began+h.life > h.node.Now() {
		h.put(a.Key, object, a.Began+h.life)
	}
}

func (h *heldCopies) put(key overlay.Key, object overlay.Object, end time.Duration) {
	store := h.node.Store()
	store.Remove(key)
	h.holdUntil(key, end)
	store.Put(overlay.Outer, key, object)
	if store.Peek(key) == nil {
		h.forget(key)
	}
}

// holdUntil makes the entry of key a copy.
func (h *heldCopies) holdUntil(key overlay.Key, end time.Duration) {
	h.forget(key)
	h.byKey[key] = h.node.At(end, func() { h.node.Store().Remove(key) })
}

func (h *heldCopies) drop(key overlay.Key) {
	h.revoked = h.node.Now()
	h.node.Store().Remove(key)
}

func (h *heldCopies) forget(key overlay.Key) {
	if end := h.byKey[key]; end != nil {
		h.node.Cancel(end)
		delete(h.byKey, key)
	}
}

func (h *heldCopies) bytes() int {
	return mapBytes(h.byKey) + len(h.byKey)*int(unsafe.Sizeof(timer.Timer{}))
}
