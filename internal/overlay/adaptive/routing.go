package adaptive

import (
	"cmp"

	"github.com/ringlab/ringlab/internal/overlay"
)

// NextHop lets only the asker use what it has learned, and only for one step.
// So a stale route misleads nobody but the node that can correct it, and the ring's
// own tables bring every lookup to an end.
func (a *adaptive) NextHop(m *overlay.Message) (next overlay.Peer, final bool) {
	n := a.Node
	guessed := m.Note.Mark&markGuessed != 0
	namedHome := m.Peer
	m.Note.Mark &^= markGuessed
	m.Peer = overlay.Peer{}
	switch {
	case m.Kind != overlay.KindGet:
		return a.HomeStore.NextHop(m)
	case m.Note.Mark&markRetried != 0:
		return a.nextHopOfRetry(m)
	case !namedHome.IsZero() && namedHome != n.Self():
		// The asker came for a copy that has gone, and named the home.
		m.Note.Mark |= markGuessed
		return namedHome, false
	case guessed && !n.Predecessor().IsZero():
		// Most likely, one node has joined in front of this one.
		return n.Predecessor(), false
	}
	next, final = a.HomeStore.NextHop(m)
	switch {
	case final || next.IsZero():
		return next, final
	case m.Hops == 0:
		return a.firstHop(m, next), false
	}
	if home, ok := a.successorFor(m.Key.Place); ok && m.Note.Mark&markSkipped == 0 {
		m.Note.Mark |= markSkipped
		return home, false
	}
	return next, false
}

// nextHopOfRetry starts at the last known peer before the key, which is the one to
// find a dead home out. Only a careful step may rely on a learned route again,
// because it falls back on the ring's tables.
func (a *adaptive) nextHopOfRetry(m *overlay.Message) (next overlay.Peer, final bool) {
	next, final = a.HomeStore.NextHop(m)
	if m.Hops > 0 || !m.Careful || final || next.IsZero() {
		return next, final
	}
	return a.routes.closestBefore(m.Key.Place, next, 0), false
}

// firstHop returns a near holder of a copy, or the home, or a peer shortly
// before the home, or else the finger.
func (a *adaptive) firstHop(m *overlay.Message, finger overlay.Peer) overlay.Peer {
	n := a.Node
	home, known := a.routes.home(m.Key.Place)
	if !known {
		home, known = a.successorFor(m.Key.Place)
	}
	if !known || n.Suspected(home) {
		return a.routes.closestBefore(m.Key.Place, finger, a.reach())
	}
	if m.Note.Mark&markWantsCopy != 0 {
		delete(a.hints, m.Key) // only the home grants one
	}
	if holder, ok := a.hints.follow(n.Now(), m.Key, home, &a.routes); ok {
		m.Peer = home
		return holder
	}
	m.Note.Mark |= markGuessed
	a.shortenTimeout(m, home)
	return home
}

// shortenTimeout gives a get that should take one step less time than a whole
// lookup, so that a route to a dead node costs little.
func (a *adaptive) shortenTimeout(m *overlay.Message, from overlay.Peer) {
	n := a.Node
	usual := n.Timeout()
	n.ShortenTimeout(m.Seq, usual+cmp.Or(a.routes.roundTrip(from), usual))
}

// BeforeRetry forgets whatever may have led a get to a dead node.
func (a *adaptive) BeforeRetry(m *overlay.Message) {
	if m.Kind != overlay.KindGet {
		return
	}
	m.Note.Mark |= markRetried
	a.Node.Counter(Retries).Add(1)
	if l, hinted := a.hints[m.Key]; hinted {
		delete(a.hints, m.Key)
		a.routes.forget(l.holder)
		return
	}
	if finger, _ := a.HomeStore.NextHop(m); !finger.IsZero() {
		a.routes.forgetRouteTo(m.Key.Place, finger, a.reach())
	}
}

// RoutingHints gives this node's arc, and those of its successors to an asker
// that needed more than one step.
func (a *adaptive) RoutingHints(hops uint8, object overlay.Object) (predecessor overlay.Peer, successors []overlay.Peer) {
	n := a.Node
	if hops > 1 {
		successors = n.Successors()[:min(len(n.Successors()), roomBeside(object)/a.Node.Self().WireLen())]
	}
	return n.Predecessor(), successors
}

// roomBeside returns how many bytes of hints can go with an object, which may
// be nil, without pushing it out of its datagram.
func roomBeside(object overlay.Object) int {
	const spare = 48
	if object == nil || object.Size() > overlay.InlineSize {
		return overlay.InlineSize
	}
	return overlay.InlineSize - int(object.Size()) + spare
}

func (a *adaptive) ObserveReply(reply *overlay.Message) {
	a.announce()
	if reply.Kind != overlay.KindFound && reply.Kind != overlay.KindMissing {
		return
	}
	a.routes.learn(reply.Peer, reply.From)
	if reply.Hops > 1 {
		a.routes.learnRun(reply.From, reply.Peers)
	} else if !reply.Waited {
		a.routes.time(reply.From, a.Node.Now()-reply.Sent)
	}
}

func (a *adaptive) PeerLost(p overlay.Peer) {
	a.routes.forget(p)
	a.churnUntil = a.Node.Now() + a.grants.life
}

func (a *adaptive) successor() (overlay.Peer, bool) {
	if successors := a.Node.Successors(); len(successors) > 0 {
		return successors[0], true
	}
	return overlay.Peer{}, false
}

// successorFor returns the home of id, if that is in the successor list.
func (a *adaptive) successorFor(id overlay.ID) (overlay.Peer, bool) {
	for _, s := range a.Node.Successors() {
		if id.Within(a.Node.Self().ID, s.ID) {
			return s, !a.Node.Suspected(s)
		}
	}
	return overlay.Peer{}, false
}

// reach is a distance that the successor list of nearly any node spans, judging
// by this one's. A node that has lost all successors still routes by its fingers.
func (a *adaptive) reach() overlay.ID {
	successors := a.Node.Successors()
	if len(successors) == 0 {
		return 0
	}
	return (successors[len(successors)-1].ID - a.Node.Self().ID) / 2
}
