package overlay

import "time"

// An Answer is how a lookup ended. Unless it is a hit, the driver goes to the
// origin.
type Answer struct {
	Key Key
	// Object is nil on a miss.
	Object Object
	// Server had the object, or was the home that did not. It is zero if
	// nobody answered.
	Server Peer
	// Ring is where the lookup ended.
	Ring Level
	// Hops counts the steps taken on each ring.
	Hops [levels]int
	// homes are the nodes that said "missing" on each ring.
	homes [levels]Peer
}

// Hit reports whether a node had the object.
func (a Answer) Hit() bool { return a.Object != nil }

// Lookup seeks an object, in the group first. It always calls done, exactly
// once and possibly before it returns. A few time-outs bound the wait.
func (n *Node) Lookup(now time.Duration, key Key, done func(Answer)) {
	n.now = now
	first := Outer
	if n.rings[Group] != nil {
		first = Group
	}
	n.seek(&Answer{Key: key}, first, done)
}

func (n *Node) seek(a *Answer, on Level, done func(Answer)) {
	n.rings[on].ask(query{kind: kindGet, key: a.Key, done: func(reply *Message) {
		a.Ring, a.Server = on, Peer{}
		if reply != nil {
			a.Object, a.Server, a.Hops[on] = reply.Object, reply.From, int(reply.Hops)
		}
		if !a.Hit() {
			a.homes[on] = a.Server
			if on == Group {
				n.seek(a, Outer, done)
				return
			}
		}
		done(*a)
	}})
}

// Offer stores the object wherever the scheme wants it after the lookup that
// ended in a. The driver calls it once it has the whole object, from a peer or
// from the origin.
func (n *Node) Offer(now time.Duration, a Answer, object Object) {
	n.now = now
	outer, group := n.policy.copies(a, n.rings[Group] != nil)
	if outer {
		n.rings[Outer].put(a.homes[Outer], a.Key, object)
	}
	if group {
		n.rings[Group].put(a.homes[Group], a.Key, object)
	}
}

func (r *ring) put(home Peer, key Key, object Object) {
	n := r.node
	m := Message{Kind: kindPut, Ring: r.level, Key: key, Origin: n.self, Object: object}
	switch {
	case home == n.self:
		r.serve(&m)
	case home.IsZero() || n.routePuts:
		r.route(&m)
	default:
		m.Hops, m.Final = 1, true
		n.send(home.Addr, &m)
	}
}

// Stored returns an object from this node's own store, without counting that
// as a use. It is for a peer that comes to fetch a large one.
func (n *Node) Stored(key Key) (Object, bool) {
	e, ok := n.store.entries[key]
	if !ok {
		return nil, false
	}
	return e.object, true
}
