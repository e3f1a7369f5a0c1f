package overlay

import (
	"net/netip"
	"slices"
	"time"

	"github.com/ringlab/ringlab/internal/overlay/internal/timer"
)

const (
	// SuccessorCount makes it unlikely, at 1 in 65,536, that a node loses all
	// its successors when half of the ring dies at once.
	SuccessorCount = 16
	// notifierCount is how many recent callers are kept for referrals.
	notifierCount = 16
	// announceDelay gathers changes to the successor list into one message.
	announceDelay = 100 * time.Millisecond

	// An idle node's packets a second follow from these periods: 1 for the
	// outer ring, 0.5 for the group's, and at most 0.5 for each other task.
	outerPeriod = 2 * time.Second
	groupPeriod = 4 * time.Second
	busyPeriod  = 500 * time.Millisecond
	// calmPeriod is the wait before a check that is likely to find nothing.
	calmPeriod = 8 * time.Second
	// IdlePeriod is the longest period of a task, on a ring that does not change.
	IdlePeriod = 32 * time.Second
)

// A ring is a node's part of one Chord ring.
type ring struct {
	node  *Node
	level Level
	// joining is true until a successor has handed over its list, or the
	// seeds have failed. Meanwhile the node keeps out of others' tables.
	joining bool
	// dormant is true while most periodic tasks wait for endJoining. It outlasts
	// joining for as long as nobody at all answers.
	dormant     bool
	predecessor Peer
	// successors is empty when the node is alone. It is replaced, never
	// written to.
	successors []Peer
	// movedAt is when the successor last changed.
	movedAt time.Duration
	// announcement is set while the predecessor has yet to hear of a change.
	announcement timer.Timer
	// fingers[i] is the first node at or after self + 2^i. It is zero where
	// that is the successor or this node.
	fingers []Peer
	// sought[i] is true if fingers[i] came from a node that took itself for its home.
	sought [IDBits]bool
	// seeking is set while far fingers have yet to be sought.
	seeking timer.Timer
	// seekers lately found this node as a finger.
	seekers []seeker
	// asking holds the peers with a stabilize under way.
	asking []Peer
	// openQueries are the open queries of maintenance.
	openQueries []openQuery
	// notifiers lately took this node for their successor. When many nodes join
	// at once, they are the best ones to send each other to.
	notifiers []Peer

	seeds []netip.AddrPort
	// startedAt is when the node first asked them.
	startedAt time.Duration
	// introduced is true once a seed has answered.
	introduced bool
	// lost holds peers that were given up, but may only be cut off.
	lost []Peer
	// forgotLost is true once lost has overflowed, and so may miss the other side
	// of a partition.
	forgotLost bool
	// silentSeeds have not answered since the start, or not the latest question.
	// They too may be on another ring.
	silentSeeds []netip.AddrPort

	stabilizing, positionCheck, searching *Task
	// fixing is nil on a group's ring.
	fixing *Task
}

func newOuterRing(n *Node, seeds []netip.AddrPort) *ring {
	r := &ring{
		node: n, level: Outer, fingers: make([]Peer, IDBits),
		seeds: seeds, startedAt: n.now, silentSeeds: slices.Clone(seeds), joining: len(seeds) > 0,
	}
	r.stabilizing = n.every(outerPeriod, outerPeriod, r.stabilize)
	r.positionCheck = n.every(busyPeriod, IdlePeriod, r.checkPosition)
	r.searching = n.every(2*busyPeriod, IdlePeriod/2, r.searchLost)
	r.fixing = n.every(busyPeriod, IdlePeriod, r.fixFingers)
	if r.joining {
		r.dormant = true
		// These have nothing to do yet, and each turn wakes a process.
		r.stabilizing.suspend()
		r.searching.suspend()
		r.fixing.suspend()
	}
	return r
}

func newGroupRing(n *Node) *ring {
	r := &ring{node: n, level: Group}
	r.stabilizing = n.every(groupPeriod, groupPeriod, r.stabilize)
	r.positionCheck = n.every(busyPeriod, IdlePeriod/2, r.register)
	r.searching = n.every(2*busyPeriod, IdlePeriod/2, r.searchLost)
	if n.rings[Outer].joining {
		r.stabilizing.suspend()
		r.positionCheck.suspend()
		r.searching.suspend()
	}
	return r
}

func (r *ring) successor() Peer {
	if len(r.successors) == 0 {
		return Peer{}
	}
	return r.successors[0]
}

// improves reports whether p would be a better successor than the present one.
func (r *ring) improves(p Peer) bool {
	self := r.node.self.ID
	return !p.IsZero() && p.ID != self && (len(r.successors) == 0 || p.ID.Between(self, r.successors[0].ID))
}

func (r *ring) receive(m *Message) {
	n := r.node
	switch {
	case m.Kind == KindPing:
		n.answer(m, Message{Kind: kindPong, Peer: r.predecessor})
	case m.Kind.ofLease():
		n.receiveLease(m)
	case m.Kind.ofScheme() && !m.Kind.routed():
		n.policy.Deliver(m)
	case r.joining:
		r.joinThrough(m.From)
	case m.Kind.routed():
		if m.Ack != 0 {
			n.send(m.From.Addr, &Message{Kind: kindAck, Ring: r.level, Seq: m.Ack})
		}
		r.route(m)
	case m.Kind == kindStabilize:
		n.answer(m, Message{Kind: kindNeighbours, Peer: r.referral(m.From), Peers: r.successors})
		r.rectify(m.From)
	case m.Kind == kindHint:
		r.consider(m.Peer)
		r.considerFinger(m.Peer)
	case m.Kind == kindSuccessors && m.From == r.successor():
		r.adopt(m.From, m.Peers)
	case m.Kind == kindLeave:
		r.drop(m.From)
		r.consider(m.Peer)
	}
}

func (r *ring) stabilize() {
	if s := r.successor(); !s.IsZero() {
		r.notify(s)
		return
	}
	r.consider(r.nearestKnown(r.node.self.ID, r.node.self.ID))
}

func (r *ring) consider(p Peer) {
	if r.improves(p) {
		r.notify(p)
	}
}

// notify offers this node to p as its predecessor. Following Zave, p becomes
// the successor only when it has answered, and together with its whole list.
func (r *ring) notify(p Peer) {
	if slices.Contains(r.asking, p) {
		return
	}
	r.asking = append(r.asking, p)
	r.call(p, kindStabilize, Note{}, func(reply *Message) {
		r.asking = without(r.asking, p)
		if reply == nil {
			return
		}
		if p == r.successor() || r.improves(p) {
			r.adopt(p, reply.Peers)
		}
		if r.improves(reply.Peer) {
			r.notify(reply.Peer)
			// Referrals can take a step for each node on the way; a lookup
			// takes a logarithm of that.
			r.positionCheck.SpeedUp()
		}
	})
}

func (r *ring) adopt(successor Peer, following []Peer) {
	self := r.node.self.ID
	last := successor.ID
	count := 0
	for count < min(len(following), SuccessorCount-1) && following[count].ID.Between(last, self) {
		last = following[count].ID
		count++
	}
	following = following[:count]
	changed := successor != r.successor()
	if changed || !slices.Equal(following, r.successors[1:]) {
		r.successors = append([]Peer{successor}, following...)
		r.announceSoon()
		r.copyFingers()
		r.seekSoon()
	}
	if changed {
		r.movedAt = r.node.now
	}
	r.endJoining()
}

// announceSoon passes a changed list on to the predecessor. Stabilization alone
// would move it one node a period, and leave a young ring without spares.
func (r *ring) announceSoon() {
	n := r.node
	if r.announcement.Pending() {
		return
	}
	r.announcement.Fire = func() {
		if !r.predecessor.IsZero() {
			n.send(r.predecessor.Addr, &Message{Kind: kindSuccessors, Ring: r.level, Peers: r.successors})
		}
	}
	n.timers.Set(&r.announcement, n.now+announceDelay)
}

// rectify decides whether p, which has notified this node, is its new predecessor.
func (r *ring) rectify(p Peer) {
	n := r.node
	old := r.predecessor
	switch {
	case p == old:
	case old.IsZero():
		r.predecessor = p
	case p.ID.Between(old.ID, n.self.ID):
		r.predecessor = p
		// Without the hint, old would learn of p a period later.
		n.send(old.Addr, &Message{Kind: kindHint, Ring: r.level, Peer: p})
	default:
		// Either p has old tables, or it knows that old has died.
		r.verify(old)
	}
	if r.predecessor != old {
		r.referSeekers()
		r.seekSoon()
	}
	r.notifiers = withLatest(r.notifiers, p, notifierCount)
	r.consider(p)
}

// referral returns a peer that would suit p better as its successor, if any.
func (r *ring) referral(p Peer) Peer {
	self := r.node.self.ID
	switch {
	case r.predecessor.IsZero() || !r.predecessor.ID.Between(p.ID, self):
		return Peer{}
	case slices.Contains(r.notifiers, p):
		// p was referred before and has come back, so that referral led to a dead node.
		return r.predecessor
	default:
		return r.nearestKnown(p.ID, self)
	}
}

// nearestKnown returns the first peer that this ring knows between from and to.
func (r *ring) nearestKnown(from, to ID) (nearest Peer) {
	for _, peers := range [][]Peer{{r.predecessor}, r.notifiers, r.successors, r.fingers} {
		for _, p := range peers {
			if !p.IsZero() && p.ID.Between(from, to) {
				nearest = p
				to = p.ID
			}
		}
	}
	return nearest
}

// drop forgets a peer that has died or left.
func (r *ring) drop(p Peer) {
	if r.level == Outer {
		r.node.policy.PeerLost(p)
	}
	wasSuccessor := p == r.successor()
	known := p == r.predecessor || slices.Contains(r.successors, p)
	if p == r.predecessor {
		r.predecessor = Peer{}
	}
	r.successors = without(r.successors, p)
	r.notifiers = without(r.notifiers, p)
	if r.dropFinger(p) || known {
		r.forgotLost = r.forgotLost || len(r.lost) == lostCount && !slices.Contains(r.lost, p)
		r.lost = withLatest(r.lost, p, lostCount)
		r.searching.Reset()
	}
	if !wasSuccessor {
		return
	}
	// Neighbours often die together. Asking them all at once finds the first
	// survivor in one time-out, and not in one for each of the dead.
	r.stabilize()
	r.positionCheck.SpeedUp()
	for _, s := range r.successors {
		if !slices.Contains(r.asking, s) {
			r.verify(s)
		}
	}
}

func (r *ring) leave() {
	for _, p := range slices.Compact([]Peer{r.predecessor, r.successor()}) {
		if !p.IsZero() {
			r.node.send(p.Addr, &Message{Kind: kindLeave, Ring: r.level, Peer: r.successor()})
		}
	}
}
