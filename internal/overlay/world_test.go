package overlay

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"
)

// fataler is what testing.T and rapid.T have in common.
type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

// A world runs nodes on a virtual clock. Every message crosses the wire format.
type world struct {
	t      fataler
	now    time.Duration
	events timers
	random *rand.Rand
	hosts  []*host
	byAddr map[netip.AddrPort]*host

	scheme   Scheme
	options  Options
	capacity Capacity
	// delay is the longest one-way delay; each pair has its own.
	delay time.Duration
	loss  float64
	// cost is the time that each message takes on one CPU, which all share.
	cost, busyUntil time.Duration
	sent            [Classes]int
	// carried counts the messages with an object.
	carried int
}

type host struct {
	Member
	world *world
	// node is nil while the host is down.
	node     *Node
	counters Counters
	wake     timer
	// side is the host's part of a partitioned network.
	side int
	// thaw is the end of a pause, until which messages queue up.
	thaw time.Duration
}

func newWorld(t fataler, seed uint64, scheme Scheme) *world {
	return &world{
		t: t, random: rand.New(rand.NewPCG(seed, 0)), byAddr: map[netip.AddrPort]*host{},
		scheme: scheme, capacity: Capacity{Objects: 50}, delay: 150 * time.Millisecond,
	}
}

// running returns a formed ring of a scheme on a fast network. If the scheme has
// a proxy, that is the first host.
func running(t fataler, scheme Scheme, options string, nodes int, group func(node int) string) *world {
	t.Helper()
	w := newWorld(t, 1, scheme)
	w.delay, w.options = 5*time.Millisecond, w.options.For(scheme)
	if err := w.options.Set(options); err != nil {
		t.Fatalf("Set: %v", err)
	}
	for i := range nodes {
		w.add(ID(w.random.Uint64()), group(i))
	}
	w.settle(Everything, time.Minute)
	return w
}

func ungrouped(int) string { return "" }

// total sums a counter over all hosts.
func (w *world) total(c Counter) (sum int64) {
	for _, h := range w.hosts {
		sum += h.counters[c].Load()
	}
	return sum
}

// holders returns the live hosts that store a key.
func (w *world) holders(key Key) []*host {
	return slices.DeleteFunc(w.live(), func(h *host) bool { return h.node.store.entries[key] == nil })
}

// load has random hosts ask for keys at a rate, and returns the mean hops.
func (w *world) load(perSecond int, d time.Duration, key func() Key) float64 {
	var hops, count float64
	for end := w.now + d; w.now < end; w.run(time.Second / time.Duration(perSecond)) {
		if h := w.hosts[w.random.IntN(len(w.hosts))]; h.node != nil {
			h.do(func(n *Node) {
				n.Lookup(w.now, key(), func(a Answer) {
					hops, count = hops+float64(a.Hops[Outer]), count+1
					w.at(w.now, func() { h.do(func(n *Node) { n.Offer(w.now, a, Elsewhere(1)) }) })
				})
			})
		}
	}
	w.run(100 * time.Millisecond)
	return hops / count
}

// skewed returns a source of keys with a Zipf-like popularity.
func (w *world) skewed(name string) func() Key {
	ranks := rand.NewZipf(w.random, 1.1, 1, 300)
	return func() Key { return KeyOf(fmt.Sprint(name, ranks.Uint64())) }
}

// invalidate waits until the word has spread.
func (h *host) invalidate(key Key) {
	w, done := h.world, false
	h.do(func(n *Node) { n.Invalidate(w.now, key, func() { done = true }) })
	if w.run(time.Second); !done {
		w.t.Fatalf("the invalidation has not ended")
	}
}

// add starts a node at the given place that knows only the first host.
func (w *world) add(id ID, group string) *host {
	i := len(w.hosts)
	addr := netip.AddrPortFrom(netip.AddrFrom4([4]byte{192, 0, byte(i >> 8), byte(i)}), 1)
	h := &host{world: w, Member: Member{Peer{id, addr}, group}}
	h.wake.fire = func() { h.do(func(n *Node) { n.Tick(w.now) }) }
	w.hosts, w.byAddr[addr] = append(w.hosts, h), h
	h.start(w.hosts[0])
	return h
}

// populate starts count nodes at once. The first ones are in groups of five.
func (w *world) populate(count, members int) {
	for i := range count {
		group := ""
		if i < members {
			group = fmt.Sprint("group-", i/5)
		}
		w.add(ID(w.random.Uint64()), group)
	}
}

func (h *host) start(seed *host) {
	w := h.world
	w.options.Proxy.Address = w.hosts[0].Addr
	node, err := New(w.now, Config{
		Self: h.Peer, Seeds: []netip.AddrPort{seed.Addr}, Group: h.Group, Scheme: w.scheme, Options: w.options, Counters: &h.counters,
		Capacity: w.capacity, GroupCapacity: Capacity{Objects: 5}, RandomSeed: w.random.Uint64(),
	}, h)
	if err != nil {
		w.t.Fatalf("New: %v", err)
	}
	h.node = node
	h.do(func(*Node) {})
}

func (h *host) crash() { h.node = nil }

func (h *host) do(step func(*Node)) {
	w := h.world
	switch {
	case h.node == nil:
	case w.now < h.thaw:
		w.at(h.thaw, func() { h.do(step) })
	default:
		step(h.node)
		w.events.set(&h.wake, max(h.node.Deadline(), w.now))
	}
}

func (h *host) Send(to netip.AddrPort, m Message) {
	w, peer := h.world, h.world.byAddr[to]
	w.sent[m.Class()]++
	if m.Object != nil {
		w.carried++
	}
	if peer.side != h.side || w.random.Float64() < w.loss {
		return
	}
	datagram := m.Append(nil)
	if len(datagram) != m.Len() {
		w.t.Fatalf("%+v takes %d bytes, but Len is %d", m, len(datagram), m.Len())
	}
	w.busyUntil = max(w.busyUntil, w.now) + w.cost
	w.at(w.busyUntil+1+time.Duration((h.ID^peer.ID)%ID(w.delay)), func() {
		var got Message
		if _, err := got.Parse(datagram, h.Addr); err != nil {
			w.t.Fatalf("Parse(%+v): %v", m, err)
		}
		peer.do(func(n *Node) { n.Receive(w.now, &got) })
	})
}

func (w *world) at(due time.Duration, do func()) { w.events.set(&timer{fire: do}, due) }

func (w *world) run(d time.Duration) {
	end := w.now + d
	for len(w.events) > 0 && w.events[0].due <= end {
		w.now = w.events[0].due
		w.events.fireUntil(w.now)
	}
	w.now = end
}

func (w *world) live() (hosts []*host) {
	for _, h := range w.hosts {
		if h.node != nil {
			hosts = append(hosts, h)
		}
	}
	return hosts
}

func (w *world) check(hosts []*host, s Strictness) error {
	var members []Member
	for _, h := range hosts {
		members = append(members, h.Member)
		if !w.scheme.UsesGroups() {
			members[len(members)-1].Group = ""
		}
	}
	truth := NewTruth(members)
	for i, h := range hosts {
		if err := truth.Check(members[i], h.node.View(), s); err != nil {
			return fmt.Errorf("%v: %w", h.Peer, err)
		}
	}
	return nil
}

// settle runs until the live nodes' rings are right, and returns how long that took.
func (w *world) settle(s Strictness, limit time.Duration) time.Duration {
	w.t.Helper()
	start := w.now
	for {
		err := w.check(w.live(), s)
		if err == nil {
			return w.now - start
		}
		if w.now-start > limit {
			w.t.Fatalf("the ring is still wrong after %v: %v", limit, err)
		}
		w.run(500 * time.Millisecond)
	}
}

// get does what a driver does for a client, and waits for the stores to land.
func (h *host) get(key Key) Answer {
	w := h.world
	var answers []Answer
	h.do(func(n *Node) { n.Lookup(w.now, key, func(a Answer) { answers = append(answers, a) }) })
	for deadline := w.now + 2*queryAttempts*longestTimeout; len(answers) == 0 && w.now <= deadline; {
		w.run(100 * time.Millisecond)
	}
	if len(answers) != 1 {
		w.t.Fatalf("the lookup was answered %d times", len(answers))
	}
	h.do(func(n *Node) { n.Offer(w.now, answers[0], Elsewhere(1)) })
	w.run(w.delay + 1)
	return answers[0]
}
