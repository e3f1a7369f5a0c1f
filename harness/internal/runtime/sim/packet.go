package sim

import (
	"net/netip"
	"time"

	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/internal/overlay"
)

// What a real node adds to a message, roughly. It only matters on slow links.
const (
	datagramOverhead = 64  // IP, UDP and encryption
	objectOverhead   = 200 // the URL and HTTP headers
)

// A packet is a datagram on its way.
type packet struct {
	to      *node
	size    int
	message overlay.Message
	// queued is true once the packet is in the queue of the receiver's downlink.
	queued bool
	// outside is true until it has passed the uplink of the receiver's site.
	outside bool
}

// Send implements overlay.Transport.
func (n *node) Send(address netip.AddrPort, m overlay.Message) {
	s := n.sim
	s.sendLimit.count(s.now, int64(len(s.nodes)))
	n.sent[m.Class()]++
	host, _ := wan.HostOf(address.Addr())
	n.recordSent(address, host, &m)
	to := &s.nodes[host]
	size := m.Len() + datagramOverhead
	switch {
	case m.Object == nil:
	case m.Object.Size() <= overlay.InlineSize:
		size += int(m.Object.Size()) + objectOverhead
	case !m.IsAnswer():
		n.push(to, m)
		return
	}
	outcome := s.network.Send(s.now, n.index, host, size)
	if outcome.Drop != wan.NotDropped || outcome.Corrupt { // the checksum would catch it
		return
	}
	s.queue.Push(outcome.Due, s.newPacket(to, size, outcome.EntersSite, &m))
	if outcome.Duplicate {
		s.queue.Push(outcome.Due, s.newPacket(to, size, outcome.EntersSite, &m))
	}
}

// push sends a message whose object is too large for a datagram.
func (n *node) push(to *node, m overlay.Message) {
	if path, ok := n.sim.pathBetween(to.index, n.index); ok {
		n.sim.after(path.handshakeTime()+path.transferTime(m.Object.Size()), func() { to.receiveLater(m) })
	}
}

func (s *simulation) newPacket(to *node, size int, outside bool, m *overlay.Message) *packet {
	var p *packet
	if last := len(s.freePackets) - 1; last >= 0 {
		p = s.freePackets[last]
		s.freePackets = s.freePackets[:last]
	} else {
		p = new(packet)
	}
	p.to = to
	p.size = size
	p.message = *m
	p.queued = false
	p.outside = outside
	return p
}

func (p *packet) fire() {
	n := p.to
	s := n.sim
	arrives := true
	if p.outside {
		var due time.Duration
		if due, arrives = s.network.EnterSite(s.now, n.index, p.size); arrives {
			p.outside = false
			s.queue.Push(due, p)
			return
		}
	} else if !p.queued {
		var due time.Duration
		if due, arrives = s.network.Receive(s.now, n.index, p.size); arrives && due > s.now {
			p.queued = true
			s.queue.Push(due, p)
			return
		}
	}
	switch {
	case !arrives || n.protocol == nil:
	case n.paused:
		n.receiveLater(p.message)
	default:
		n.recordReceived(&p.message)
		n.protocol.Receive(s.now, &p.message)
		n.rearm()
	}
	s.freePackets = append(s.freePackets, p)
}

// receiveLater is the slow way to hand over a message, which also works while
// the node is paused.
func (n *node) receiveLater(m overlay.Message) {
	if len(n.backlog) < backlogLimit {
		n.with(n.protocol, func() { n.protocol.Receive(n.sim.now, &m) })
	}
}
