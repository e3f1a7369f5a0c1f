package overlay

import "time"

// maxLookups is how many lookups a node has under way at most. Any more are
// misses at once.
const maxLookups = 4096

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
	// Waited says that the lookup was held up for another's fetch.
	Waited bool
	// lent says that the object comes from such a fetch, and that the outer
	// ring has not stored it.
	lent bool
	// leased says that others may wait for the fetch of the lookup numbered seq.
	leased bool
	seq    uint32
	// homes are the nodes that said "missing" on each ring.
	homes [levels]Peer
	// note came with the last reply.
	note Note
	// copied says that Server is not the home, which has the object too.
	copied bool
	// began is when the lookup did, under a scheme that needs to know.
	began time.Duration
}

// Hit reports whether a node had the object.
func (a Answer) Hit() bool { return a.Object != nil }

// Lookup seeks an object, in the group first. It always calls done, exactly
// once and possibly before it returns. A few time-outs bound the wait, and
// longestWait more if another node is fetching the object. After a miss, the
// driver calls one of Offer, Abandon and Pass.
func (n *Node) Lookup(now time.Duration, key Key, done func(Answer)) {
	n.now = now
	if n.lookups == maxLookups {
		done(Answer{Key: key})
		return
	}
	n.lookups++
	n.policy.lookup(&Answer{Key: key}, done)
}

func (n *Node) seek(a *Answer, on Level, done func(Answer)) {
	n.rings[on].ask(query{kind: kindGet, key: a.Key, done: func(reply *Message) {
		if reply != nil {
			a.Hops[on] = int(reply.Hops)
		}
		if reply == nil || reply.Kind != kindWait {
			n.conclude(a, on, reply, done)
			return
		}
		a.Waited = true
		get := Message{Kind: kindGet, Key: a.Key, Origin: n.self, Seq: reply.Seq, Hops: reply.Hops, Keeps: n.keeps}
		n.waitAt(reply.From, get, func(reply *Message) { n.conclude(a, on, reply, done) })
	}})
}

// conclude takes a ring's last word on a lookup.
func (n *Node) conclude(a *Answer, on Level, reply *Message, done func(Answer)) {
	a.Ring, a.Server = on, Peer{}
	if reply != nil {
		a.Object, a.Server, a.seq = reply.Object, reply.From, reply.Seq
		a.lent, a.leased, a.note = reply.Kind == kindLent, reply.Leased, reply.Note
		n.policy.heed(a, reply)
	}
	if !a.Hit() {
		a.homes[on] = a.Server
		if on == Group {
			n.seek(a, Outer, done)
			return
		}
	}
	if a.leased && len(n.claims) < maxLookups {
		n.claims[a.seq] = false
	}
	n.lookups--
	done(*a)
}

// Offer stores the object wherever the scheme wants it after the lookup that
// ended in a. The driver calls it once it has the whole object, from a peer or
// from the origin.
func (n *Node) Offer(now time.Duration, a Answer, object Object) {
	n.now = now
	awaited := n.unclaim(a)
	if a.lent {
		a.Object = nil
	}
	if atHome := n.policy.offer(a, object); awaited && !atHome {
		n.tell(a.homes[Outer], &Message{Kind: kindHandOver, Key: a.Key, Ack: a.seq, Object: object})
	}
}

// Replace is Offer for a hit that proved stale or damaged: the new object also
// takes the place of the copy that was found.
func (n *Node) Replace(now time.Duration, a Answer, object Object) {
	n.Offer(now, a, object)
	switch {
	case a.copied:
		n.store.remove(a.Key)
		n.put(Outer, a, object)
	case a.Hit() && !a.lent:
		n.rings[a.Ring].putAt(a.Server, &Message{Kind: kindPut, Ring: a.Ring, Key: a.Key, Origin: n.self, Object: object})
	}
}

// put sends an object to its home on one ring.
func (n *Node) put(on Level, a Answer, object Object) {
	r, home := n.rings[on], a.homes[on]
	m := Message{Kind: kindPut, Ring: r.level, Key: a.Key, Origin: n.self, Seq: a.seq, Object: object}
	if home != n.self && (home.IsZero() || n.routePuts) {
		r.route(&m)
		return
	}
	r.putAt(home, &m)
}

func (r *ring) putAt(p Peer, m *Message) {
	if p == r.node.self {
		r.serve(m)
		return
	}
	m.Hops, m.Final = 1, true
	r.node.send(p.Addr, m)
}
