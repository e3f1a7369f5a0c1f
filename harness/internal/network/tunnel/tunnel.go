// Package tunnel is the wire format between machines that each have a part of
// one network's hosts.
//
// The sender's machine decides a packet's outcome and sends it on at once, with the
// time that it has left. The receiver's machine takes off what the way really
// took, and holds it for the rest. Datagrams are encrypted and authenticated.
// The package does no I/O and reads no clock; each machine has its own.
package tunnel

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"net/netip"
	"time"
)

const (
	// A datagram begins with its nonce: the two machines, and a serial number.
	nonceSize = 2 + 2 + 8
	// What is sealed begins with four times, a count, a byte for EntersNAT and a host.
	headerSize = 4*8 + 8 + 1 + 2
	tagSize    = 16
	// Overhead is how much longer a datagram is than its packet.
	Overhead = nonceSize + headerSize + tagSize

	// HeartbeatPeriod is how often each machine must send each other one a heartbeat.
	HeartbeatPeriod = 100 * time.Millisecond
	// peerTimeout is how long a machine may be silent and still count as reachable.
	peerTimeout = 15 * time.Second
)

// A Config describes one machine's end of a tunnel.
type Config struct {
	// Machines has the IPv4 address of every machine, and Self is this one.
	Machines []netip.AddrPort
	Self     int
	// MachineOf has the machine of each host.
	MachineOf []int
	// Key is the same on all machines, and serves for one network only.
	Key [32]byte
}

// Has reports whether a host is on this machine. Without a tunnel, all are.
func (c *Config) Has(host int) bool { return c == nil || c.MachineOf[host] == c.Self }

// A Frame is a packet with its instructions. Without a packet, it is a heartbeat.
type Frame struct {
	Packet []byte
	// To is the receiving host.
	To int
	// Due is when it reaches that host's downlink, on the local clock.
	Due time.Duration
	// Late is how much it has been delayed beyond what the model says.
	Late time.Duration
	// EntersNAT is true if it has yet to pass that host's NAT.
	EntersNAT bool
}

// Stats is what has arrived over a tunnel.
type Stats struct {
	// Arrived counts packets, and Overdue those of them whose real transit took
	// longer than their emulated delay.
	Arrived, Overdue int64
	// Lost counts the packets that were sent and did not arrive.
	Lost int64
	// Unreachable lists the machines with which datagrams do not flow both ways.
	Unreachable []int
}

// An Endpoint is one machine's end of a tunnel. It is not safe for concurrent use.
type Endpoint struct {
	Config
	cipher  cipher.AEAD
	peers   []peer
	overdue int64
}

type peer struct {
	clock clock
	// serial and sent count the datagrams and the packets sent to it.
	serial uint64
	sent   int64
	// claimed is how many packets it says that it has sent.
	claimed, arrived int64
	seen             window
	heard            time.Duration
}

// New returns an end that has heard from nobody.
func New(c Config) *Endpoint {
	// Neither fails with a key of this length.
	block, _ := aes.NewCipher(c.Key[:])
	gcm, _ := cipher.NewGCM(block)
	e := &Endpoint{Config: c, cipher: gcm, peers: make([]peer, len(c.Machines))}
	for i := range e.peers {
		e.peers[i].clock = newClock()
	}
	return e
}

var wire = binary.BigEndian

// Seal returns the datagram that takes a frame to a machine. It is made in
// buffer if that has room.
func (e *Endpoint) Seal(buffer []byte, now time.Duration, machine int, p Frame) []byte {
	to := &e.peers[machine]
	to.serial++
	if len(p.Packet) > 0 {
		to.sent++
	}
	b := wire.AppendUint16(buffer[:0], uint16(e.Self))
	b = wire.AppendUint16(b, uint16(machine))
	b = wire.AppendUint64(b, to.serial)
	for _, field := range [...]int64{int64(now), int64(to.clock.least()), int64(p.Due), int64(p.Late), to.sent} {
		b = wire.AppendUint64(b, uint64(field))
	}
	var entersNAT byte
	if p.EntersNAT {
		entersNAT = 1
	}
	b = append(b, entersNAT)
	b = append(wire.AppendUint16(b, uint16(p.To)), p.Packet...)
	return e.cipher.Seal(b[:nonceSize], b[:nonceSize], b[nonceSize:], nil)
}

// Open returns the frame in a datagram, which it overwrites. It returns false
// for a heartbeat, and for whatever is not a fresh datagram for this machine.
func (e *Endpoint) Open(now time.Duration, datagram []byte) (Frame, bool) {
	if len(datagram) < Overhead || int(wire.Uint16(datagram)) >= len(e.peers) || int(wire.Uint16(datagram[2:])) != e.Self {
		return Frame{}, false
	}
	from := &e.peers[wire.Uint16(datagram)]
	nonce := datagram[:nonceSize]
	sealed := datagram[nonceSize:]
	b, err := e.cipher.Open(sealed[:0], nonce, sealed, nil)
	if err != nil || !from.seen.admit(wire.Uint64(nonce[4:])) {
		return Frame{}, false
	}
	field := func(i int) time.Duration { return time.Duration(wire.Uint64(b[8*i:])) }
	sent := field(0)
	theirLeast := field(1)
	due := field(2)
	late := field(3)
	from.clock.observe(now, sent, theirLeast)
	from.claimed = max(from.claimed, int64(field(4)))
	if theirLeast != unknown {
		from.heard = now
	}
	if len(b) == headerSize {
		return Frame{}, false
	}
	from.arrived++
	p := Frame{Packet: b[headerSize:], To: int(wire.Uint16(b[headerSize-2:])), Due: from.clock.local(now, sent) + due - sent, Late: late}
	p.EntersNAT = b[headerSize-3] != 0
	if p.Due < now {
		e.overdue++
		p.Late += now - p.Due
		p.Due = now
	}
	return p, true
}

// Stats counts what has arrived so far.
func (e *Endpoint) Stats(now time.Duration) Stats {
	s := Stats{Overdue: e.overdue}
	for machine, p := range e.peers {
		s.Arrived += p.arrived
		s.Lost += p.claimed - p.arrived
		if machine != e.Self && (p.clock.offset == unknown || now-p.heard > peerTimeout) {
			s.Unreachable = append(s.Unreachable, machine)
		}
	}
	return s
}

// A window remembers which of the latest serial numbers have been seen.
type window struct {
	highest uint64
	// Bit i stands for highest-i.
	bits uint64
}

// admit returns true once for each number, unless that is too old to tell.
func (w *window) admit(serial uint64) bool {
	if serial > w.highest {
		w.bits = w.bits<<(serial-w.highest) | 1
		w.highest = serial
		return true
	}
	bit := uint64(1) << (w.highest - serial) // zero if it is too old
	fresh := bit&^w.bits != 0
	w.bits |= bit
	return fresh
}
