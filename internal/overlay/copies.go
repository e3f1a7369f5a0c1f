package overlay

import "slices"

const (
	kindCopy   Kind = 64 // "keep Object, and answer gets with it"
	kindRevoke Kind = 65 // "drop the copy of Key that I gave you"
)

var copyKinds = map[Kind]traits{
	kindCopy:   {formDirect, ClassStoreRing, true},
	kindRevoke: {formDirect, ClassMaintenance, false},
}

// maxHeirs is how many of the latest copies a node remembers at least.
const maxHeirs = 4096

// heirs remembers who was given a copy of what, so that an invalidation can
// follow the copies from the home outward. A record outlasts the node's own
// copy, or the chain would break there.
type heirs struct {
	recent, older map[Key][]Peer
	// count is the number of records in recent.
	count int
}

func (h *heirs) add(key Key, p Peer) {
	if slices.Contains(h.recent[key], p) {
		return
	}
	if h.recent == nil || h.count == maxHeirs {
		*h = heirs{recent: map[Key][]Peer{}, older: h.recent}
	}
	h.recent[key] = append(h.recent[key], p)
	h.count++
}

// give sends p a copy.
func (h *heirs) give(n *Node, p Peer, key Key, object Object, note Note) {
	h.add(key, p)
	n.send(p.Addr, &Message{Kind: kindCopy, Key: key, Object: object, Note: note})
}

// revoke drops this node's copy, and those that came of it.
func (h *heirs) revoke(n *Node, key Key) {
	n.store.remove(key)
	for _, p := range slices.Concat(h.older[key], h.recent[key]) {
		n.send(p.Addr, &Message{Kind: kindRevoke, Key: key})
	}
	delete(h.older, key)
	delete(h.recent, key)
}
