package adaptive

import (
	"math"
	"slices"
	"time"

	"github.com/ringlab/ringlab/internal/overlay"
)

// A node starts with no objects and no routes, and its successor has both: it has
// been the home of the node's arc, or has held its backups. Each message here is
// sent once, since all that a lost one costs is a slower start.

const (
	routesPerMessage = overlay.MaxWords / routeWords
	maxRoutesSent    = 8 * routesPerMessage
	// maxRequestsSent keeps a count that is handed over from outlasting all others.
	maxRequestsSent = 64
)

var (
	// kindStarted tells both neighbours "I have just started, and Peer is my predecessor".
	kindStarted = overlay.DefineKind(81, overlay.Traits{Form: overlay.Direct, Class: overlay.ClassMaintenance})
	// kindRoutes has routes in Note.Words, and in Note.Value how much longer its
	// sender reckons with churn.
	kindRoutes = overlay.DefineKind(82, overlay.Traits{Form: overlay.Direct, Class: overlay.ClassMaintenance})
	// kindHandOver says "Object is yours, it has had Note.Value requests, and I keep a backup".
	kindHandOver = overlay.DefineKind(83, overlay.Traits{Form: overlay.Direct, Class: overlay.ClassStoreRing, Object: true})
)

// announce tells the neighbours of this node's start, as soon as it knows both.
func (a *adaptive) announce() {
	n := a.Node
	if a.announced {
		return
	}
	successor, ok := a.successor()
	if a.announced = ok && !n.Predecessor().IsZero(); a.announced {
		for _, p := range slices.Compact([]overlay.Peer{n.Predecessor(), successor}) {
			n.Send(p.Addr, &overlay.Message{Kind: kindStarted, Peer: n.Predecessor()})
		}
	}
}

// welcome gives a neighbour that has started what it lacks.
func (a *adaptive) welcome(m *overlay.Message) {
	if m.From == a.Node.Predecessor() && !m.Peer.IsZero() {
		a.sendRoutes(m.From)
		a.handOver(m.Peer.ID, m.From)
	}
	if successor, _ := a.successor(); m.From == successor {
		a.backUpAnew(successor)
	}
}

func (a *adaptive) sendRoutes(to overlay.Peer) {
	n := a.Node
	for some := range slices.Chunk(a.routes.sample(maxRoutesSent), routesPerMessage) {
		note := overlay.Note{Value: uint64(max(a.churnUntil-n.Now(), 0))}
		for _, r := range some {
			note.Words = r.appendWords(note.Words)
		}
		n.Send(to.Addr, &overlay.Message{Kind: kindRoutes, Note: note})
	}
}

func (a *adaptive) takeRoutes(m *overlay.Message) {
	left := time.Duration(min(m.Note.Value, uint64(a.grants.life)))
	a.churnUntil = max(a.churnUntil, a.Node.Now()+left)
	for words := range slices.Chunk(m.Note.Words, routeWords) {
		if len(words) == routeWords {
			a.routes.adopt(routeOf([routeWords]uint64(words)))
		}
	}
}

// vouchFor notes that an object is up to date, if this node is its home.
func (a *adaptive) vouchFor(in *resident) {
	if a.Node.Owns(in.entry.Key.Place) {
		in.vouchedUntil = a.Node.Now() + a.grants.life
	}
}

// handOver sends a new home the objects of its arc, which begins after from. It
// leaves out any that may have missed an invalidation.
func (a *adaptive) handOver(from overlay.ID, home overlay.Peer) {
	n := a.Node
	for _, in := range a.ranking.strongest(maxBurst, func(in *resident) bool {
		key := in.entry.Key
		return key.Place.Within(from, home.ID) && !n.Owns(key.Place) && (a.heldCopies.has(key) || n.Now() < in.vouchedUntil)
	}) {
		e := in.entry
		requests := min(math.Round(a.ranking.requests(in)), maxRequestsSent)
		a.heldCopies.holdUntil(e.Key, a.backupEnd())
		n.Send(home.Addr, &overlay.Message{Kind: kindHandOver, Key: e.Key, Object: e.Object, Note: overlay.Note{Value: uint64(requests)}})
	}
}

// takeOver stores an object that is handed over, unless this node knows better. Then
// the sender must not keep it either.
func (a *adaptive) takeOver(m *overlay.Message) {
	n := a.Node
	wanted := n.Owns(m.Key.Place) && !n.Purged(m.Key) && n.Store().Peek(m.Key) == nil
	if wanted {
		a.ranking.credit(m.Key, float64(min(max(m.Note.Value, 1), maxRequestsSent)))
		n.Store().Put(overlay.Outer, m.Key, m.Object)
	}
	if !wanted || !a.grants.add(m.Key, m.From, 0) {
		a.grants.record(m.Key, m.From, 0)
		a.grants.revoke(m.Key, nil)
	}
}
