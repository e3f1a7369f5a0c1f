// Package adaptive is ringnode's own scheme: learned routes, admission by
// frequency, and copies of hot objects under leases.
package adaptive

import (
	"math"
	"time"

	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/internal/overlay/chord"
	"github.com/ringlab/ringlab/internal/overlay/internal/timer"
)

// The marks of the adaptive scheme, on a get and its answer.
const (
	// markWantsCopy asks the home for permission to keep a copy.
	markWantsCopy = 1 << iota
	// markGranted gives that permission.
	markGranted
	// markRefused, on a "missing", says that the home would not keep the object.
	markRefused
	// markGuessed says that the asker took the first hop for the home.
	markGuessed
	// markCopy, on a "found", says that it comes from a copy.
	markCopy
	// markSkipped says that a get has jumped along a successor list. It does so
	// only once, or it would circle a home that has lost its predecessor.
	markSkipped
	// markRetried says that an earlier attempt went unanswered.
	markRetried
	// markHasRoom asks for a copy only if many others have one.
	markHasRoom
)

// adaptive keeps an object at its home, as chord does, but differs in what a
// home keeps ([ranking]), in how a lookup gets there ([routes]), and in that
// nodes hold copies of what is hot ([grants], [heldCopies]) and use each other's
// ([hints]). Where nodes fail, their neighbours keep what they would lose
// (backups.go, handover.go). Left alone, a node that has joined sends nothing.
type adaptive struct {
	chord.HomeStore
	overlay.LRU
	// group is a hash of the group's name, or zero. A get has it in Note.Value.
	group uint64
	// copies is false if objects are to be at their homes only.
	copies bool
	// announced is true once the neighbours have been told of this node's start.
	announced bool
	// churnUntil is a copy's life after the latest loss of a peer.
	churnUntil time.Duration

	ranking    *ranking
	routes     routes
	grants     grants
	heldCopies heldCopies
	hints      hints
}

// Options are the parameters of the adaptive scheme.
type Options struct {
	// Routes is how many peers a node remembers at most, besides the ring's tables.
	Routes int `key:"routes" default:"1024" max:"65536"`
	// CopyLife is how long a copy is served before its home is asked again.
	// With zero there are no copies.
	CopyLife time.Duration `key:"copy_life" default:"5m" max:"24h"`
	// CopyWorth is what a request that a copy would serve counts for, against
	// one at the home. The first saves a round trip, the second a fetch.
	CopyWorth float64 `key:"copy_worth,positive" default:"0.125" max:"1"`
}

// The counters: the misses whose object the home would not keep, the gets that a
// copy answered for its own node and for another, and those that were sent again.
const (
	Refusals overlay.Counter = 9 + iota
	OwnHits
	NearHits
	Retries
)

// The gauges: the routes learned, the copies held, and the bytes of all the scheme's tables.
const (
	Routes = overlay.FirstGauge + 7 + iota
	Copies
	Metadata
)

// New returns the policy of a node with this capacity, whose group may be empty.
func New(n overlay.Local, o Options, capacity overlay.Capacity, group string) overlay.Policy {
	a := &adaptive{
		HomeStore:  chord.HomeStore{Node: n},
		copies:     o.CopyLife > 0,
		ranking:    newRanking(n.Store(), capacity, o.CopyWorth),
		routes:     routes{self: n.Self(), limit: o.Routes},
		grants:     grants{node: n, life: o.CopyLife, byKey: map[overlay.Key][]grant{}, revoking: map[overlay.Key]*revocation{}},
		heldCopies: heldCopies{node: n, life: o.CopyLife, byKey: map[overlay.Key]*timer.Timer{}, revoked: math.MinInt64},
		hints:      hints{},
	}
	if group != "" {
		a.group = uint64(overlay.KeyOf(group).Place)
	}
	n.Store().SetEviction(a)
	n.IgnoreOneHopRoundTrips()
	return a
}

func (a *adaptive) Lookup(answer *overlay.Answer, done func(overlay.Answer)) {
	a.Node.Seek(answer, overlay.Outer, func(found overlay.Answer) {
		a.report()
		done(found)
	})
}

func (a *adaptive) Intercept(m *overlay.Message) bool {
	a.announce()
	switch home := a.isHome(m); {
	case m.Kind == overlay.KindPurge:
		return a.purge(m, home)
	case m.Kind != overlay.KindGet:
		return false
	case home:
		return a.getAtHome(m)
	default:
		return a.getOnTheWay(m)
	}
}

func (a *adaptive) isHome(m *overlay.Message) bool {
	return m.Final || a.Node.Owns(m.Key.Place) || len(a.Node.Successors()) == 0
}

// getAtHome handles a get at its home. It leaves a miss to the leases.
func (a *adaptive) getAtHome(m *overlay.Message) bool {
	n := a.Node
	defer a.report()
	if !m.Waited {
		a.ranking.countAtHome(m.Key)
	}
	object, ok := n.Store().Use(m.Key)
	if !ok {
		if !m.Waited && !a.ranking.admits(m.Key) {
			a.ranking.refuse(m.Key)
			n.Counter(Refusals).Add(1)
			m.Note.Mark |= markRefused
			m.Keeps = false
		}
		return false
	}
	reply := overlay.Message{Kind: overlay.KindFound, Object: object}
	switch {
	case m.Origin == n.Self():
	case a.asksForCopy(m) && !a.heldCopies.has(m.Key) && a.grants.add(m.Key, m.Origin, m.Note.Value):
		reply.Note.Mark = markGranted
	case m.Hops == 1:
		reply.Peers, reply.Note = a.grants.holders(m, roomBeside(object))
	}
	a.vouchFor(a.ranking.residents[m.Key])
	n.Answer(m, reply)
	a.backUpIfNeeded(m.Key)
	return true
}

func (a *adaptive) asksForCopy(get *overlay.Message) bool {
	mark := get.Note.Mark
	return mark&markWantsCopy != 0 || mark&markHasRoom != 0 && len(a.grants.byKey[get.Key]) >= manyHolders
}

// getOnTheWay handles a get at a node that is not its home. Only a copy under a
// grant may answer it: nobody would revoke what is left from before a restart,
// or from when this node was the home.
func (a *adaptive) getOnTheWay(m *overlay.Message) bool {
	n := a.Node
	own := m.Hops == 0
	if a.heldCopies.has(m.Key) {
		a.ranking.countForCopy(m.Key)
		object, _ := n.Store().Use(m.Key)
		if own {
			n.Counter(OwnHits).Add(1)
		} else {
			n.Counter(NearHits).Add(1)
		}
		n.Answer(m, overlay.Message{Kind: overlay.KindFound, Object: object, Note: overlay.Note{Mark: markCopy}})
		return true
	}
	if own && m.Note.Mark&markRetried == 0 {
		m.Note.Value = a.group
		switch {
		case a.ranking.countForCopy(m.Key) && a.copies && a.ranking.worthCopying(m.Key):
			m.Note.Mark |= markWantsCopy
		case a.seesChurn() && a.ranking.hasRoom():
			// Otherwise each node that restarts would ask the busiest homes twice.
			m.Note.Mark |= markHasRoom
		}
	}
	return false
}

// AfterLookup updates the hints from the answer to a get.
func (a *adaptive) AfterLookup(answer *overlay.Answer, reply *overlay.Message) {
	answer.Copied = reply.Note.Mark&markCopy != 0
	if !answer.Copied {
		delete(a.hints, answer.Key)
	}
	if reply.Hops == 1 && len(reply.Peers) > 0 {
		a.hints.choose(a.Node.Now(), answer.Key, reply, &a.routes)
	}
	if reply.Leased && reply.Note.Mark&markRefused != 0 {
		// No put will end the lease of a refused object, so it is brief.
		a.Node.RenewLeaseIfSlow(answer.Key, reply.From, reply.Seq)
	}
}

func (a *adaptive) Offer(answer overlay.Answer, object overlay.Object) (atHome bool) {
	defer a.report()
	switch mark := answer.Note.Mark; {
	case answer.Hit() && mark&markGranted != 0:
		a.heldCopies.keep(answer, object)
	case mark&markRefused == 0 && !answer.Lent: // a home lends what it has refused
		return a.HomeStore.Offer(answer, object)
	}
	return false
}

// purge answers an invalidation only when the copies have gone.
func (a *adaptive) purge(m *overlay.Message, home bool) bool {
	n := a.Node
	if !home {
		a.heldCopies.drop(m.Key)
		return false
	}
	n.Purge(m.Key)
	if successor, ok := a.successor(); ok && a.copies {
		// It may hold a backup from before this node's start, of which there is no record.
		a.grants.record(m.Key, successor, 0)
	}
	purge := *m
	purge.Waited = true // the time taken is not that of a lookup
	a.grants.revoke(m.Key, func() { n.Answer(&purge, overlay.Message{Kind: overlay.KindLocated}) })
	return true
}

func (a *adaptive) Deliver(m *overlay.Message) {
	switch m.Kind {
	case kindRecall:
		a.heldCopies.drop(m.Key)
		if m.From == a.Node.Predecessor() {
			a.Node.Purge(m.Key) // a backup may be on its way
		}
		a.Node.Answer(m, overlay.Message{Kind: kindRecalled})
	case kindBackup:
		a.keepBackup(m)
	case kindStarted:
		a.welcome(m)
	case kindRoutes:
		a.takeRoutes(m)
	case kindHandOver:
		a.takeOver(m)
	default:
		return
	}
	a.report()
}

// Added recalls the copies of an object that is stored anew, as it may differ.
func (a *adaptive) Added(e *overlay.Entry) {
	a.vouchFor(a.ranking.add(e, a.heldCopies.has(e.Key)))
	a.grants.revoke(e.Key, nil)
}

func (a *adaptive) Removed(e *overlay.Entry) {
	a.ranking.remove(e)
	a.heldCopies.forget(e.Key)
}

func (a *adaptive) Victim(*overlay.Entry) *overlay.Entry { return a.ranking.weakest().entry }

func (a *adaptive) report() {
	n := a.Node
	n.Counter(Routes).Store(int64(len(a.routes.table)))
	n.Counter(Copies).Store(int64(len(a.heldCopies.byKey)))
	n.Counter(Metadata).Store(int64(a.ranking.bytes() + a.routes.bytes() + a.grants.bytes() + a.heldCopies.bytes() + a.hints.bytes()))
}
