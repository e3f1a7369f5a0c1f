// Package overlay is the protocol of a cache node: a Chord ring (Stoica et al.,
// 2003, with the corrections of Zave, 2017), the rings of groups inside it, the
// store and the wire format. Where objects are sought and kept is up to a
// [Policy]. Each scheme is one, in a package below this, and package schemes
// lists them.
//
// A Node is a state machine. Messages and the time go in; messages, answers and
// a deadline come out. It does no I/O, reads no clock and starts no goroutine,
// so sockets and a virtual clock drive the very same code. It is not safe for
// concurrent use.
package overlay

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/ringlab/ringlab/internal/overlay/internal/timer"
)

// A Transport carries messages, and may lose, repeat or reorder them. Send
// must not call back into the node.
type Transport interface {
	Send(to netip.AddrPort, m Message)
}

// A Node is one peer of the cache. Times are measured from any fixed moment,
// and never go back.
type Node struct {
	now       time.Duration
	self      Peer
	transport Transport
	policy    Policy
	store     *Store
	counters  *Counters
	routePuts bool
	takeover  time.Duration
	// rings[Group] is nil outside a group.
	rings [levels]*ring
	// suspects missed an acknowledgement. Routes avoid them until they are
	// heard from or given up.
	suspects []Peer

	timers     timer.Queue
	tasks      []*Task
	random     *rand.Rand
	seq        uint32
	awaited    map[uint32]*pendingRequest
	roundTrips roundTrips
	verifying  []Peer
	careful    int

	// lookups counts those under way.
	lookups int
	// keeps is whether this node's misses are stored on the outer ring.
	keeps  bool
	leases leases
	// heldLeases holds the numbers of the lookups whose leases this node is
	// fetching under.
	heldLeases map[uint32]heldLease

	group    Key
	registry registry
}

// New returns a node that begins to join at its first Tick. It calls start for
// the policy once the node is otherwise complete.
func New(now time.Duration, c Config, t Transport, start func(Local) Policy) (*Node, error) {
	if c.Self.IsZero() {
		return nil, errors.New("the node has no address")
	}
	if err := c.Validate(); err != nil {
		return nil, err
	}
	n := &Node{
		now:        now,
		self:       c.Self,
		transport:  t,
		counters:   cmp.Or(c.Counters, new(Counters)),
		keeps:      true,
		routePuts:  c.RoutePuts,
		takeover:   c.Takeover,
		random:     rand.New(rand.NewPCG(c.RandomSeed, uint64(c.Self.ID))),
		awaited:    map[uint32]*pendingRequest{},
		registry:   registry{},
		leases:     leases{byKey: map[Key]*lease{}, loans: map[Key]*loan{}},
		heldLeases: map[uint32]heldLease{},
	}
	n.seq = n.random.Uint32()
	seeds := slices.DeleteFunc(slices.Clone(c.Seeds), func(seed netip.AddrPort) bool { return seed == c.Self.Addr })
	n.rings[Outer] = newOuterRing(n, seeds)
	var groupCapacity Capacity
	if c.Group != "" {
		// No URL has a space, so no object shares this key.
		n.group = KeyOf("group " + c.Group)
		groupCapacity = c.GroupCapacity
		n.rings[Group] = newGroupRing(n)
	}
	n.counters.resetGauges()
	n.store = NewStore(c.Capacity, groupCapacity)
	n.store.observer = c.Observer
	n.store.count = &n.counters[StoredObjects]
	n.policy = start(Local{n})
	return n, nil
}

// Deadline returns when Tick is next needed. Any call on the node may move it.
func (n *Node) Deadline() time.Duration { return n.timers[0].Due }

// Tick does what has come due.
func (n *Node) Tick(now time.Duration) {
	n.now = now
	n.timers.FireUntil(now)
}

// Receive handles a message from a peer. The node may change *m, but does not
// keep it.
func (n *Node) Receive(now time.Duration, m *Message) {
	n.now = now
	if m.From.ID == n.self.ID {
		return
	}
	n.clearSuspicion(m.From)
	if m.Kind.reply() {
		n.measure(m)
		n.policy.ObserveReply(m)
		n.dispatchReply(m)
		return
	}
	r := n.rings[m.Ring]
	if m.Ring == Group && (r == nil || m.Group != n.group.Place) {
		// The sender remembers us as a member of its group, from before a restart.
		if m.Kind != kindLeave {
			n.transport.Send(m.From.Addr, Message{Kind: kindLeave, Ring: Group, Group: m.Group, From: n.self})
		}
		return
	}
	r.receive(m)
}

// Leave tells the neighbours to close the rings without this node. The driver
// should stop afterwards.
func (n *Node) Leave(now time.Duration) {
	n.now = now
	for _, r := range n.rings {
		if r != nil {
			r.leave()
		}
	}
}

func (n *Node) send(to netip.AddrPort, m *Message) {
	m.From = n.self
	if m.Ring == Group {
		m.Group = n.group.Place
	}
	n.transport.Send(to, *m)
}

// answer replies to whoever asked q, which may be this very node.
func (n *Node) answer(q *Message, reply Message) {
	reply.Ring = q.Ring
	reply.Seq = q.Seq
	reply.Sent = q.Sent
	reply.Hops = q.Hops
	reply.Careful = q.Careful
	reply.Waited = q.Waited
	if q.Kind == KindGet && reply.Note.isZero() {
		reply.Note = q.Note
	}
	if q.Kind == KindGet && len(reply.Peers) == 0 {
		reply.Peer, reply.Peers = n.policy.RoutingHints(q.Hops, reply.Object)
	}
	switch {
	case !q.Kind.routed():
		n.send(q.From.Addr, &reply)
	case q.Origin != n.self:
		n.send(q.Origin.Addr, &reply)
	default:
		own := reply // only this rare case needs a copy on the heap
		own.From = n.self
		n.dispatchReply(&own)
	}
}
