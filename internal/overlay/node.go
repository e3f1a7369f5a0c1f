// Package overlay is the protocol of a cache node: a Chord ring (Stoica et al.,
// 2003, with the corrections of Zave, 2017), the rings of groups inside it, and
// the schemes that place objects on them.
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
	policy    policy
	store     *store
	counters  *Counters
	routePuts bool
	// rings[Group] is nil outside a group.
	rings [levels]*ring
	// suspects missed an acknowledgement. Routes avoid them until they are
	// heard from or given up.
	suspects []Peer

	timers     timers
	random     *rand.Rand
	seq        uint32
	awaited    map[uint32]*exchange
	roundTrips roundTrips
	verifying  []Peer
	careful    int

	// lookups counts those under way.
	lookups int
	// keeps is whether this node's misses are stored on the outer ring.
	keeps  bool
	leases leases
	// claims holds the numbers of the lookups whose leases this node is
	// fetching under, and whether others wait for each.
	claims map[uint32]bool

	group    Key
	registry registry
}

// New returns a node that begins to join at its first Tick.
func New(now time.Duration, c Config, t Transport) (*Node, error) {
	c.Options = c.Options.For(c.Scheme)
	if c.Self.IsZero() {
		return nil, errors.New("the node has no address")
	}
	if err := c.Validate(); err != nil {
		return nil, err
	}
	n := &Node{
		now:       now,
		self:      c.Self,
		transport: t,
		counters:  cmp.Or(c.Counters, new(Counters)),
		keeps:     true,
		routePuts: c.RoutePuts,
		random:    rand.New(rand.NewPCG(c.RandomSeed, uint64(c.Self.ID))),
		awaited:   map[uint32]*exchange{},
		registry:  registry{},
		leases:    leases{byKey: map[Key]*lease{}, loans: map[Key]*loan{}},
		claims:    map[uint32]bool{},
	}
	n.seq = n.random.Uint32()
	seeds := slices.DeleteFunc(slices.Clone(c.Seeds), func(seed netip.AddrPort) bool { return seed == c.Self.Addr })
	n.rings[Outer] = newOuterRing(n, seeds)
	var groupCapacity Capacity
	if c.Group != "" && c.Scheme.UsesGroups() {
		// No URL has a space, so no object shares this key.
		n.group, groupCapacity = KeyOf("group "+c.Group), c.GroupCapacity
		n.rings[Group] = newGroupRing(n)
	}
	n.counters.resetGauges()
	n.store = newStore(c.Capacity, groupCapacity)
	n.store.keeper, n.store.count = c.Keeper, &n.counters[StoredObjects]
	n.policy = schemes[c.Scheme].start(n, c)
	return n, nil
}

// member reports whether the node is on a group's ring.
func (n *Node) member() bool { return n.rings[Group] != nil }

// Deadline returns when Tick is next needed. Any call on the node may move it.
func (n *Node) Deadline() time.Duration { return n.timers[0].due }

// Tick does what has come due.
func (n *Node) Tick(now time.Duration) {
	n.now = now
	n.timers.fireUntil(now)
}

// Receive handles a message from a peer. The node may change *m, but does not
// keep it.
func (n *Node) Receive(now time.Duration, m *Message) {
	n.now = now
	if m.From.ID == n.self.ID {
		return
	}
	n.acquit(m.From)
	if m.Kind.reply() {
		n.measure(m)
		n.policy.learn(m)
		n.settle(m)
		return
	}
	r := n.rings[m.Ring]
	if m.Ring == Group && (r == nil || m.Group != n.group.Place) {
		// The sender remembers us from a life in its group.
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
	reply.Ring, reply.Seq, reply.Sent = q.Ring, q.Seq, q.Sent
	reply.Hops, reply.Careful, reply.Waited = q.Hops, q.Careful, q.Waited
	if q.Kind == kindGet && reply.Note.isZero() {
		reply.Note = q.Note
	}
	if q.Kind == kindGet && len(reply.Peers) == 0 {
		reply.Peer, reply.Peers = n.policy.directions(q.Hops, reply.Object)
	}
	switch {
	case !q.Kind.routed():
		n.send(q.From.Addr, &reply)
	case q.Origin != n.self:
		n.send(q.Origin.Addr, &reply)
	default:
		own := reply // only this rare case needs a copy on the heap
		own.From = n.self
		n.settle(&own)
	}
}
