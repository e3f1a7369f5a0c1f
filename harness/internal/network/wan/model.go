// Package wan is a model of a wide-area network: it decides whether and when
// each packet arrives.
//
// A packet passes its sender's access link, the uplinks of the two sites and the link
// between them, the impairments in force, and its receiver's access link. The model holds no
// packets, does no I/O and reads no clock, so the same calls with the same seed
// give the same answers, on a real clock or a virtual one. Times are counted
// from any fixed moment in the past.
package wan

import (
	"time"

	"github.com/ringlab/ringlab/topologies"
)

// A Model is a network's state. It is not safe for concurrent use.
type Model struct {
	seed     key
	links    [][]topologies.Link
	hosts    []host
	uplinks  []access // by site; nil if none is limited
	reorder  bool
	divided  bool
	bySite   [][]int // the hosts of each
	stack    Stack
	safeSize int

	impairments []*impairment  // in force, by id
	uses        map[int]uint64 // how often each id was put in force

	// These are reused, so that Send and Route do not allocate.
	packet packet
	route  route

	traffic []HostStats
	drops   Drops
	effects map[int]*Effects
}

type host struct {
	access
	site     int
	networks Networks
	random   key
}

// An Outcome is what becomes of a packet on the way to its receiver's downlink.
type Outcome struct {
	// Due is when to call Receive, unless the packet is dropped.
	Due  time.Duration
	Drop Reason
	// Duplicate says that it arrives twice: call Receive for each copy.
	Duplicate bool
	// Corrupt says that one bit is flipped: number Bit, modulo the length.
	Corrupt bool
	Bit     uint32
	// Rejected says that it is dropped, and that a refusal reaches its sender at Due.
	Rejected bool
	// EntersSite says that EnterSite comes before Receive.
	EntersSite bool
}

// New returns an idle network without impairments.
func New(c Config) (*Model, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	m := &Model{
		seed:    key(c.Seed),
		links:   c.Links,
		hosts:   make([]host, len(c.Hosts)),
		reorder: c.Reorder,
		divided: c.Divided(),
		traffic: make([]HostStats, len(c.Hosts)),
		effects: make(map[int]*Effects),
		uses:    make(map[int]uint64),
	}
	m.stack = c.Stack
	m.updateSafeSize()
	m.bySite = make([][]int, len(c.Links))
	for i, h := range c.Hosts {
		m.bySite[h.Site] = append(m.bySite[h.Site], i)
		m.hosts[i] = host{
			access:   newAccess(h.Access, c.Traces),
			site:     h.Site,
			networks: h.Networks,
			random:   m.seed.derive(forHost).derive(uint64(i)),
		}
	}
	for _, uplink := range c.Uplinks {
		m.uplinks = append(m.uplinks, newAccess(uplink, c.Traces))
	}
	return m, nil
}

// Send decides the outcome of a packet of size bytes. The sender must exist; the
// receiver need not. Time must not go back from one call to the next.
func (m *Model) Send(now time.Duration, from, to, size int) Outcome {
	return m.SendFlow(now, from, to, size, Flow{})
}

// SendFlow is Send for a packet whose protocol and ports are known.
func (m *Model) SendFlow(now time.Duration, from, to, size int, flow Flow) Outcome {
	sent := &m.traffic[from].Sent
	sent.add(1, int64(size))
	if !m.exists(from, to) {
		m.drops[DropNoHost]++
		return Outcome{Drop: DropNoHost}
	}
	sender := &m.hosts[from]
	site := m.hosts[to].site
	if site != sender.site {
		m.traffic[from].OffsiteBytes += int64(size)
	}
	departure, ok := sender.up.admit(now, size)
	entersSite := false
	if ok && m.uplinks != nil && site != sender.site {
		departure, ok = m.leaveSite(now, departure, sender.site, size)
		entersSite = m.uplinks[site].down != nil
	}
	if !ok {
		m.drops[DropQueue]++
		return Outcome{Drop: DropQueue}
	}
	return m.cross(now, departure, entersSite, from, to, size, flow, sender.random.derive(uint64(sent.Packets)))
}

// cross takes a packet that has left its sender over the link, and past the impairments.
func (m *Model) cross(now, departure time.Duration, entersSite bool, from, to, size int, flow Flow, random key) Outcome {
	link := &m.links[m.hosts[from].site][m.hosts[to].site]
	if random.chance(forLoss, link.Loss) {
		m.drops[DropLoss]++
		return Outcome{Drop: DropLoss}
	}

	if len(m.impairments) == 0 {
		return Outcome{Due: departure + m.travel(departure, pairOf(from, to), link.Delay, link.Jitter, m.seed, random), EntersSite: entersSite}
	}
	p := &m.packet
	*p = packet{Outcome: Outcome{Due: departure, EntersSite: entersSite}, model: m, pair: pairOf(from, to), flow: flow, sent: now, size: size, matches: p.matches[:0]}
	m.match(p)
	if p.pass(filtering) && p.pass(queueing) {
		p.Due += m.travel(p.Due, p.pair, link.Delay, link.Jitter, m.seed, random)
		p.pass(inTransit)
		p.pass(arriving)
	}
	if p.Drop != NotDropped {
		m.drops[p.Drop]++
		if p.Rejected {
			return m.rejection(p.Due, from, to, flow)
		}
		return Outcome{Drop: p.Drop}
	}
	for _, match := range p.matches {
		if match.delayed {
			match.counts.Delayed++
		}
	}
	p.Due += p.heldBack
	return p.Outcome
}

// Receive passes a packet that is due through its receiver's downlink, and
// returns when to hand it over: now, if the downlink is unlimited. It returns
// false if the packet is dropped.
//
// This is separate from Send because a downlink serves packets in the order of
// their arrival, which is not known when they are sent.
func (m *Model) Receive(now time.Duration, to, size int) (time.Duration, bool) {
	due, ok := m.hosts[to].down.admit(now, size)
	if !ok {
		m.drops[DropQueue]++
		return 0, false
	}
	m.traffic[to].Received.add(1, int64(size))
	return due, true
}

// A packet is the one that Send is deciding on. Its Due is how far it has got.
type packet struct {
	Outcome
	model   *Model
	pair    pair
	flow    Flow
	sent    time.Duration
	size    int
	matches []match
	// heldBack is added to Due last. Jitter depends on the time at which a packet
	// sets out, and must be the same as for the packets around it.
	heldBack time.Duration
}

// travel returns delay, give or take jitter, for a packet that sets out at
// start. The seed belongs to whatever delays it, and random to the packet alone.
func (m *Model) travel(start time.Duration, p pair, delay, jitter time.Duration, seed, random key) time.Duration {
	switch {
	case jitter == 0:
		return delay
	case m.reorder:
		return max(0, delay+random.derive(forJitter).within(jitter))
	default:
		return max(0, delay+seed.derive(forNoise).derive(uint64(p)).drift(start, jitter))
	}
}

// A pair is a sender and a receiver, in that order.
type pair uint32

func pairOf(from, to int) pair { return pair(from)<<16 | pair(to) }
func (p pair) from() int       { return int(p >> 16) }
func (p pair) to() int         { return int(p & 0xffff) }
