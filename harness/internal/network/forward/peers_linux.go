package forward

import (
	"github.com/ringlab/ringlab/harness/internal/network/packet"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
)

const (
	flagFin   = 0x01
	flagSyn   = 0x02
	flagReset = 0x04

	minTCPHeader = 20
	// maxConnections bounds the memory for connections whose end is never seen.
	maxConnections = 1 << 20
)

// A peerCounter counts what some hosts send to each other.
type peerCounter struct {
	wan.Span
	// sent has an entry for each host of the span.
	sent        []PeerTraffic
	connections map[ConnectionKey]*connection
}

type connection struct {
	// speaker is the end that sent new data last, or -1.
	speaker int
	// next is the sequence number after the last that each end has sent.
	next   [2]uint32
	closed [2]bool
}

func newPeerCounter(hosts wan.Span) peerCounter {
	return peerCounter{Span: hosts, sent: make([]PeerTraffic, hosts.Count), connections: map[ConnectionKey]*connection{}}
}

// count takes an IPv4 packet between two hosts of the span.
func (p *peerCounter) count(from int, h header, b []byte) {
	var transport []byte
	if be.Uint16(b[ipFragment:])&0x1fff == 0 {
		transport = b[h.length:]
	}
	p.add(from, h.to, len(b), packet.Protocol(b[ipProtocol]), transport)
}

// countIPv6 takes any IPv6 packet.
func (p *peerCounter) countIPv6(from int, h *packet.Header, b []byte) {
	to, ok := wan.HostOf6(h.Destination)
	if !ok || !p.Has(from) || !p.Has(to) {
		return
	}
	var transport []byte
	if h.Fragment.Offset == 0 {
		transport = b[h.Transport:]
	}
	p.add(from, to, len(b), h.Protocol, transport)
}

// note takes a packet that another machine has counted, since what the receiver sends
// after it begins a new message.
func (p *peerCounter) note(to int, b []byte) {
	h, _ := packet.Parse(b)
	if from, ok := wan.HostOfAny(h.Source); ok && p.Has(from) && h.Protocol == packet.TCP && h.Fragment.Offset == 0 {
		p.beginsMessage(from, to, b[h.Transport:])
	}
}

// add is given no transport for a later fragment, since the first has counted as the message.
func (p *peerCounter) add(from, to, size int, protocol packet.Protocol, transport []byte) {
	sent := &p.sent[from-p.First]
	sent.Packets++
	sent.Bytes += int64(size)
	if transport != nil && (protocol == packet.UDP || protocol == packet.TCP && p.beginsMessage(from, to, transport)) {
		sent.Messages++
	}
}

// beginsMessage reports whether a TCP segment has the first new data that its sender
// has sent since the other end last sent any.
func (p *peerCounter) beginsMessage(from, to int, segment []byte) bool {
	if len(segment) < minTCPHeader {
		return false
	}
	end := 0
	if from > to {
		end = 1
	}
	id := keyOf(from, be.Uint16(segment), to, be.Uint16(segment[2:]))
	flags := segment[tcpFlags-tcpStart]
	sequence := be.Uint32(segment[tcpSequence-tcpStart:])
	if flags&(flagSyn|flagAck) == flagSyn && len(p.connections) < maxConnections {
		p.connections[id] = &connection{speaker: -1}
	}
	c := p.connections[id]
	if c == nil {
		return false
	}
	if flags&flagSyn != 0 {
		sequence++
		c.next[end] = sequence
	}
	c.closed[end] = c.closed[end] || flags&flagFin != 0
	if flags&flagReset != 0 || c.closed[0] && c.closed[1] {
		delete(p.connections, id)
	}
	data := len(segment) - 4*int(segment[tcpOffset-tcpStart]>>4)
	next := sequence + uint32(data)
	if data <= 0 || int32(next-c.next[end]) <= 0 {
		return false // an acknowledgement, or a retransmission
	}
	c.next[end] = next
	begins := c.speaker != end
	c.speaker = end
	return begins
}
