package overlay

import "cmp"

// nextHop lets only the asker use what it has learned, and only for one step.
// So a stale route misleads nobody but the node that can mend it, and the ring's
// own tables bring every lookup to an end.
func (a *adaptive) nextHop(m *Message) (next Peer, final bool) {
	n, r := a.node, a.node.rings[Outer]
	guessed, led := m.Note.Mark&markGuessed != 0, m.Peer
	m.Note.Mark, m.Peer = m.Note.Mark&^markGuessed, Peer{}
	switch {
	case m.Kind != kindGet || m.Note.Mark&markRetried != 0:
		return a.chord.nextHop(m)
	case !led.IsZero() && led != n.self:
		// The asker came for a copy that has gone, and named the home.
		m.Note.Mark |= markGuessed
		return led, false
	case guessed && !r.predecessor.IsZero():
		// Most likely, one node has joined in front of this one.
		return r.predecessor, false
	}
	next, final = a.chord.nextHop(m)
	switch {
	case final || next.IsZero():
		return next, final
	case m.Hops == 0:
		return a.firstHop(m, next), false
	}
	if home, ok := r.successorFor(m.Key.Place); ok && m.Note.Mark&markSkipped == 0 {
		m.Note.Mark |= markSkipped
		return home, false
	}
	return next, false
}

// firstHop returns a near holder of a copy, or the home, or a peer shortly
// before the home, or else the finger.
func (a *adaptive) firstHop(m *Message, finger Peer) Peer {
	n, r := a.node, a.node.rings[Outer]
	home, known := a.routes.home(m.Key.Place)
	if !known {
		home, known = r.successorFor(m.Key.Place)
	}
	if !known || n.suspected(home) {
		return a.routes.approach(m.Key.Place, finger, r.reach())
	}
	if m.Note.Mark&markWantsCopy != 0 {
		delete(a.leads, m.Key) // only the home grants one
	}
	if holder, ok := a.leads.follow(n.now, m.Key, home, &a.routes); ok {
		m.Peer = home
		return holder
	}
	m.Note.Mark |= markGuessed
	a.expectSoon(m, home)
	return home
}

// expectSoon gives a get that should take one step less time than a whole
// lookup, so that a route to a dead node costs little.
func (a *adaptive) expectSoon(m *Message, from Peer) {
	n := a.node
	usual := n.roundTrips.anyPeer.timeout()
	if e := n.awaited[m.Seq]; e != nil {
		n.timers.set(&e.timer, min(e.due, n.now+usual+cmp.Or(a.routes.roundTrip(from), usual)))
	}
}

// retry forgets whatever may have led a get to a dead node.
func (a *adaptive) retry(m *Message) {
	if m.Kind != kindGet {
		return
	}
	m.Note.Mark |= markRetried
	a.node.counters[AdaptiveRetries].Add(1)
	if l, led := a.leads[m.Key]; led {
		delete(a.leads, m.Key)
		a.routes.forget(l.holder)
		return
	}
	if finger, _ := a.chord.nextHop(m); !finger.IsZero() {
		a.routes.doubt(m.Key.Place, finger, a.node.rings[Outer].reach())
	}
}

// directions gives this node's arc, and those of its successors to an asker
// that needed more than one step.
func (a *adaptive) directions(hops uint8, object Object) (predecessor Peer, successors []Peer) {
	r := a.node.rings[Outer]
	if hops > 1 {
		successors = r.successors[:min(len(r.successors), roomBeside(object)/peerLen(a.node.self))]
	}
	return r.predecessor, successors
}

// roomBeside returns how many bytes of advice can go with an object, which may
// be nil, without pushing it out of its datagram.
func roomBeside(object Object) int {
	const spare = 48
	if object == nil || object.Size() > InlineSize {
		return InlineSize
	}
	return InlineSize - int(object.Size()) + spare
}

func (a *adaptive) learn(reply *Message) {
	if reply.Kind != kindFound && reply.Kind != kindMissing {
		return
	}
	a.routes.learn(reply.Peer, reply.From)
	if reply.Hops > 1 {
		a.routes.learnRun(reply.From, reply.Peers)
	} else if !reply.Waited {
		a.routes.time(reply.From, a.node.now-reply.Sent)
	}
}

func (a *adaptive) lose(p Peer) { a.routes.forget(p) }

// successorFor returns the home of id, if that is in the successor list.
func (r *ring) successorFor(id ID) (Peer, bool) {
	for _, s := range r.successors {
		if id.within(r.node.self.ID, s.ID) {
			return s, !r.node.suspected(s)
		}
	}
	return Peer{}, false
}

// reach is a distance that the successor list of nearly any node spans, judging
// by this one's, which must not be empty.
func (r *ring) reach() ID { return (r.successors[len(r.successors)-1].ID - r.node.self.ID) / 2 }
