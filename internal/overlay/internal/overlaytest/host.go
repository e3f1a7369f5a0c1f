package overlaytest

import (
	"net/netip"
	"time"

	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/internal/overlay/internal/timer"
)

// A Host is one machine, whose node may crash and start again.
type Host struct {
	overlay.Member
	Sim *Sim
	// Node is nil while the host is down.
	Node *overlay.Node
	// Local and Policy are those of the latest Node.
	Local    overlay.Local
	Policy   overlay.Policy
	Counters overlay.Counters
	// Wake calls Tick.
	Wake timer.Timer
	// Open counts the lookups of Load that have not ended.
	Open int
	// Side is the host's part of a partitioned network.
	Side int
	// PausedUntil is the end of a pause, until which messages queue up.
	PausedUntil time.Duration
}

// Start starts a new node on the host, which joins through the seeds.
func (h *Host) Start(seeds ...*Host) {
	sim := h.Sim
	c := overlay.Config{
		Self: h.Peer, Group: h.Group, Counters: &h.Counters,
		Capacity: sim.Capacity, GroupCapacity: overlay.Capacity{Objects: 5}, RandomSeed: sim.Random.Uint64(),
	}
	for _, seed := range seeds {
		c.Seeds = append(c.Seeds, seed.Addr)
	}
	if !sim.Scheme.GroupRings {
		c.Group = ""
	}
	node, err := overlay.New(sim.Now, c, h, func(n overlay.Local) overlay.Policy {
		h.Local = n
		h.Policy = sim.Scheme.Start(n, h)
		return h.Policy
	})
	if err != nil {
		sim.T.Fatalf("New: %v", err)
	}
	h.Node = node
	h.Do(func(*overlay.Node) {})
}

// Do calls step as soon as the node runs, unless it has crashed.
func (h *Host) Do(step func(*overlay.Node)) {
	sim := h.Sim
	switch {
	case h.Node == nil:
	case sim.Now < h.PausedUntil:
		sim.At(h.PausedUntil, func() { h.Do(step) })
	default:
		step(h.Node)
		sim.Events.Set(&h.Wake, max(h.Node.Deadline(), sim.Now))
	}
}

// Send implements overlay.Transport.
func (h *Host) Send(to netip.AddrPort, m overlay.Message) {
	sim := h.Sim
	peer := h.Sim.ByAddr[to]
	sim.Sent[m.Class()]++
	if m.Object != nil {
		sim.Carried++
	}
	if peer.Side != h.Side || sim.Random.Float64() < sim.Loss {
		return
	}
	datagram := m.Append(make([]byte, 0, m.Len()))
	if len(datagram) != m.Len() {
		sim.T.Fatalf("%+v takes %d bytes, but Len is %d", m, len(datagram), m.Len())
	}
	sim.BusyUntil = max(sim.BusyUntil, sim.Now) + sim.Cost
	sim.At(sim.BusyUntil+1+time.Duration((h.ID^peer.ID)%overlay.ID(sim.Delay)), func() {
		var got overlay.Message
		if _, err := got.Parse(datagram, h.Addr); err != nil {
			sim.T.Fatalf("Parse(%+v): %v", m, err)
		}
		peer.Do(func(n *overlay.Node) { n.Receive(sim.Now, &got) })
	})
}

// Get does what a driver does for a client, and waits for the stores to land.
func (h *Host) Get(key overlay.Key) overlay.Answer {
	sim := h.Sim
	var answers []overlay.Answer
	h.Lookup(key, func(a overlay.Answer) { answers = append(answers, a) })
	for deadline := sim.Now + 6*overlay.MaxTimeout; len(answers) == 0 && sim.Now <= deadline; {
		sim.Run(100 * time.Millisecond)
	}
	if len(answers) != 1 {
		sim.T.Fatalf("the lookup was answered %d times", len(answers))
	}
	h.Do(func(*overlay.Node) { h.Offer(answers[0]) })
	sim.Run(sim.Delay + 1)
	return answers[0]
}

// Invalidate waits until the object has been invalidated.
func (h *Host) Invalidate(key overlay.Key) {
	sim := h.Sim
	done := false
	h.Do(func(n *overlay.Node) { n.Invalidate(sim.Now, key, func() { done = true }) })
	if sim.Run(time.Second); !done {
		sim.T.Fatalf("the invalidation has not ended")
	}
}

// Crash stops the node without a word to its peers.
func (h *Host) Crash() { h.Node = nil }

// Lookup starts a lookup as soon as the node runs.
func (h *Host) Lookup(key overlay.Key, done func(overlay.Answer)) {
	h.Do(func(n *overlay.Node) { n.Lookup(h.Sim.Now, key, done) })
}

// Offer gives the node an object of one byte, after the lookup that ended in a.
func (h *Host) Offer(a overlay.Answer) { h.Node.Offer(h.Sim.Now, a, overlay.Placeholder(1)) }

// after calls step after d, unless the node has crashed by then.
func (h *Host) after(d time.Duration, step func()) {
	h.Sim.At(h.Sim.Now+d, func() { h.Do(func(*overlay.Node) { step() }) })
}
