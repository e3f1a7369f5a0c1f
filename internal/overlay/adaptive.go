package overlay

import (
	"math"
	"time"
)

// The marks of the adaptive scheme, on a get and its answer.
const (
	// markWantsCopy asks the home for leave to keep a copy.
	markWantsCopy = 1 << iota
	// markGranted gives that leave.
	markGranted
	// markRefused, on a "missing", says that the home would not keep the object.
	markRefused
	// markGuessed says that the asker took the first hop for the home.
	markGuessed
	// markCopy, on a "found", says that it comes from a copy.
	markCopy
	// markSkipped says that a get has leapt along a successor list. It does so
	// only once, or it would circle a home that has lost its predecessor.
	markSkipped
	// markRetried keeps a second attempt to the ring's own tables.
	markRetried
)

// adaptive keeps an object at its home, as chord does, but differs in what a
// home keeps ([ranking]), in how a lookup gets there ([routes]), and in that
// nodes hold copies of what is hot ([grants], [holdings]) and use each other's
// ([leads]). All that it learns rides on lookups: left alone, it sends nothing.
type adaptive struct {
	chord
	// group is a hash of the group's name, or zero. A get has it in Note.Value.
	group uint64
	// copies is false if objects are to be at their homes only.
	copies bool

	ranking  *ranking
	routes   routes
	grants   grants
	holdings holdings
	leads    leads
}

// AdaptiveOptions are the parameters of the adaptive scheme.
type AdaptiveOptions struct {
	// Routes is how many peers a node remembers at most, besides the ring's tables.
	Routes int `key:"routes" default:"1024" max:"65536"`
	// CopyLife is how long a copy is served before its home is asked again.
	// With zero there are no copies.
	CopyLife time.Duration `key:"copy_life" default:"5m" max:"24h"`
	// CopyWorth is what a request that a copy would serve counts for, against
	// one at the home. The first saves a round trip, the second a fetch.
	CopyWorth float64 `key:"copy_worth,positive" default:"0.125" max:"1"`
}

func startAdaptive(n *Node, c Config) policy {
	o := c.Options.Adaptive
	a := &adaptive{
		chord:    chord{n},
		copies:   o.CopyLife > 0,
		ranking:  newRanking(n.store, c.Capacity, o.CopyWorth),
		routes:   routes{self: n.self, limit: o.Routes},
		grants:   grants{node: n, life: o.CopyLife, byKey: map[Key][]grant{}, revoking: map[Key]*revocation{}},
		holdings: holdings{node: n, life: o.CopyLife, byKey: map[Key]*timer{}, revoked: math.MinInt64},
		leads:    leads{},
	}
	if c.Group != "" {
		a.group = uint64(KeyOf(c.Group).Place)
	}
	n.store.curator, n.roundTrips.shortCuts = a, true
	return a
}

func (a *adaptive) lookup(answer *Answer, done func(Answer)) {
	answer.began = a.node.now
	a.node.seek(answer, Outer, func(found Answer) {
		a.report()
		done(found)
	})
}

func (a *adaptive) visit(m *Message) bool {
	switch home := a.isHome(m); {
	case m.Kind == kindPurge:
		return a.purge(m, home)
	case m.Kind != kindGet:
		return false
	case home:
		return a.decide(m)
	default:
		return a.pass(m)
	}
}

func (a *adaptive) isHome(m *Message) bool {
	r := a.node.rings[Outer]
	return m.Final || r.owns(m.Key.Place) || len(r.successors) == 0
}

// decide takes a get at its home. It leaves a miss to the leases.
func (a *adaptive) decide(m *Message) bool {
	n := a.node
	defer a.report()
	if !m.Waited {
		a.ranking.countAtHome(m.Key)
	}
	object, ok := n.store.use(m.Key)
	if !ok {
		if !m.Waited && !a.ranking.admits(m.Key) {
			a.ranking.refuse(m.Key)
			n.counters[AdaptiveRefusals].Add(1)
			m.Note.Mark |= markRefused
			m.Keeps = false
		}
		return false
	}
	reply := Message{Kind: kindFound, Object: object}
	switch {
	case m.Origin == n.self:
	case m.Note.Mark&markWantsCopy != 0 && !a.holdings.has(m.Key) && a.grants.add(m.Key, m.Origin, m.Note.Value):
		reply.Note.Mark = markGranted
	case m.Hops == 1:
		reply.Peers, reply.Note = a.grants.holders(m, roomBeside(object))
	}
	n.answer(m, reply)
	return true
}

// pass takes a get at a node that is not its home. Only a copy under a grant
// may answer it: nobody would revoke what is left from an earlier life or role.
func (a *adaptive) pass(m *Message) bool {
	n, own := a.node, m.Hops == 0
	if a.holdings.has(m.Key) {
		a.ranking.countElsewhere(m.Key)
		object, _ := n.store.use(m.Key)
		if own {
			n.counters[AdaptiveOwnHits].Add(1)
		} else {
			n.counters[AdaptiveNearHits].Add(1)
		}
		n.answer(m, Message{Kind: kindFound, Object: object, Note: Note{Mark: markCopy}})
		return true
	}
	if own && m.Note.Mark&markRetried == 0 {
		m.Note.Value = a.group
		if a.ranking.countElsewhere(m.Key) && a.copies && a.ranking.pays(m.Key) {
			m.Note.Mark |= markWantsCopy
		}
	}
	return false
}

// heed takes the answer to a get for key.
func (a *adaptive) heed(answer *Answer, reply *Message) {
	answer.copied = reply.Note.Mark&markCopy != 0
	if !answer.copied {
		delete(a.leads, answer.Key)
	}
	if reply.Hops == 1 && len(reply.Peers) > 0 {
		a.leads.choose(a.node.now, answer.Key, reply, &a.routes)
	}
	if reply.Leased && reply.Note.Mark&markRefused != 0 {
		a.renewIfSlow(answer.Key, reply.From, reply.Seq)
	}
}

// renewIfSlow keeps a crowd waiting for the fetch of a refused object. Its lease
// is brief, since no put will end it. A fetch that outlasts half of that asks
// for a full one, and in return hands the object over.
func (a *adaptive) renewIfSlow(key Key, home Peer, seq uint32) {
	n := a.node
	n.timers.set(&timer{fire: func() {
		if _, fetching := n.claims[seq]; fetching {
			n.claims[seq] = true
			n.tell(home, &Message{Kind: kindGet, Key: key, Origin: n.self, Seq: seq, Final: true, Keeps: true, Waited: true})
		}
	}}, n.now+briefLeaseLife/2)
}

func (a *adaptive) offer(answer Answer, object Object) (atHome bool) {
	defer a.report()
	switch mark := answer.note.Mark; {
	case answer.Hit() && mark&markGranted != 0:
		a.holdings.keep(answer, object)
	case mark&markRefused == 0 && !answer.lent: // a home lends what it has refused
		return a.chord.offer(answer, object)
	}
	return false
}

// purge answers an invalidation only when the copies have gone.
func (a *adaptive) purge(m *Message, home bool) bool {
	n := a.node
	if !home {
		a.holdings.drop(m.Key)
		return false
	}
	n.store.remove(m.Key)
	n.bar(m.Key)
	purge := *m
	purge.Waited = true // the time taken is not that of a lookup
	a.grants.revoke(m.Key, func() { n.answer(&purge, Message{Kind: kindLocated}) })
	return true
}

func (a *adaptive) receive(m *Message) {
	if m.Kind == kindRecall {
		a.holdings.drop(m.Key)
		a.node.answer(m, Message{Kind: kindRecalled})
	}
}

// added recalls the copies of an object that is stored anew, as it may differ.
func (a *adaptive) added(e *entry) {
	a.ranking.add(e, a.holdings.has(e.key))
	a.grants.revoke(e.key, nil)
}

func (a *adaptive) removed(e *entry) {
	a.ranking.remove(e)
	a.holdings.forget(e.key)
}

func (*adaptive) used(*entry)            {}
func (*adaptive) gone(Key)               {}
func (a *adaptive) victim(*entry) *entry { return a.ranking.weakest().entry }

func (a *adaptive) report() {
	c := a.node.counters
	c[AdaptiveRoutes].Store(int64(len(a.routes.table)))
	c[AdaptiveCopies].Store(int64(len(a.holdings.byKey)))
	c[AdaptiveMetadata].Store(int64(a.ranking.bytes() + a.routes.bytes() + a.grants.bytes() + a.holdings.bytes() + a.leads.bytes()))
}
