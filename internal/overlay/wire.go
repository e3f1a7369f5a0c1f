package overlay

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"time"
)

// On the wire a message is, in network byte order:
//
//	version, kind, flags, hops   1 byte each
//	seq 4, sent 8, sender's id 8
//	group 8                      if it is on a group's ring
//	key 16, ack 4                if it is routed or about a lease
//	origin                       if it is routed
//	peer, count 1, peers         if it names peers
//	size 8, payload              if it has an object
//
// A peer is an address length (0 for nobody, 4 or 16), the address, a port and
// an identifier. The sender's address is that of the datagram.
const wireVersion = 1

const (
	flagGroup = 1 << iota
	flagFinal
	flagCareful
	flagKeeps
	flagLeased
	flagWaited
	knownFlags = 1<<iota - 1
)

// InlineSize is the largest body that travels in its message's datagram.
const InlineSize = 1024

// Elsewhere stands for an object of this size whose bytes are not at hand.
type Elsewhere int64

// Size implements Object.
func (e Elsewhere) Size() int64 { return int64(e) }

func (k Kind) hasKey() bool { return k.routed() || k.aboutLease() }

func (k Kind) hasObject() bool {
	return k == kindPut || k == kindFound || k == kindLent || k == kindHandOver
}

func (k Kind) namesPeers() bool {
	switch k {
	case kindHint, kindLeave, kindFollowers, kindLocated, kindNeighbours, kindPong:
		return true
	default:
		return false
	}
}

// Append encodes m. If it has an object, the caller may add a payload.
func (m *Message) Append(b []byte) []byte {
	be := binary.BigEndian
	b = append(b, wireVersion, byte(m.Kind), m.flags(), m.Hops)
	b = be.AppendUint64(be.AppendUint64(be.AppendUint32(b, m.Seq), uint64(m.Sent)), uint64(m.From.ID))
	if m.Ring == Group {
		b = be.AppendUint64(b, uint64(m.Group))
	}
	if m.Kind.hasKey() {
		b = be.AppendUint32(m.Key.Append(b), m.Ack)
	}
	if m.Kind.routed() {
		b = appendPeer(b, m.Origin)
	}
	if m.Kind.namesPeers() {
		b = append(appendPeer(b, m.Peer), byte(len(m.Peers)))
		for _, p := range m.Peers {
			b = appendPeer(b, p)
		}
	}
	if m.Kind.hasObject() {
		b = be.AppendUint64(b, uint64(m.Object.Size()))
	}
	return b
}

// Len returns how many bytes Append adds.
func (m *Message) Len() int {
	n := 24
	if m.Ring == Group {
		n += 8
	}
	if m.Kind.hasKey() {
		n += KeyLen + 4
	}
	if m.Kind.routed() {
		n += peerLen(m.Origin)
	}
	if m.Kind.namesPeers() {
		n += peerLen(m.Peer) + 1
		for _, p := range m.Peers {
			n += peerLen(p)
		}
	}
	if m.Kind.hasObject() {
		n += 8
	}
	return n
}

func (m *Message) flags() (flags byte) {
	if m.Ring == Group {
		flags |= flagGroup
	}
	if m.Final {
		flags |= flagFinal
	}
	if m.Careful {
		flags |= flagCareful
	}
	if m.Keeps {
		flags |= flagKeeps
	}
	if m.Leased {
		flags |= flagLeased
	}
	if m.Waited {
		flags |= flagWaited
	}
	return flags
}

// KeyLen is the length of an encoded key.
const KeyLen = 16

// Append encodes k.
func (k Key) Append(b []byte) []byte {
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(b, uint64(k.Place)), k.Tail)
}

// ParseKey decodes what Key.Append wrote.
func ParseKey(b [KeyLen]byte) Key {
	return Key{Place: ID(binary.BigEndian.Uint64(b[:8])), Tail: binary.BigEndian.Uint64(b[8:])}
}

func appendPeer(b []byte, p Peer) []byte {
	if p.IsZero() {
		return append(b, 0)
	}
	ip := p.Addr.Addr()
	if ip.Is4() {
		raw := ip.As4()
		b = append(append(b, 4), raw[:]...)
	} else {
		raw := ip.As16()
		b = append(append(b, 16), raw[:]...)
	}
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint16(b, p.Addr.Port()), uint64(p.ID))
}

func peerLen(p Peer) int {
	if p.IsZero() {
		return 1
	}
	return 1 + p.Addr.Addr().BitLen()/8 + 2 + 8
}

// Parse decodes into m a message that came from the given address. An object
// is decoded as Elsewhere, and its payload, if any, is returned.
func (m *Message) Parse(b []byte, from netip.AddrPort) (payload []byte, err error) {
	d := decoder{rest: b}
	version, kind, flags, hops := d.byte(), Kind(d.byte()), d.byte(), d.byte()
	switch {
	case d.err != nil:
		return nil, d.err
	case version != wireVersion:
		return nil, fmt.Errorf("the message has version %d, and this node speaks %d", version, wireVersion)
	case !kind.known() || flags&^knownFlags != 0:
		return nil, fmt.Errorf("unknown kind %d or flags %#x", kind, flags)
	}
	*m = Message{Kind: kind, Hops: hops, Final: flags&flagFinal != 0, Careful: flags&flagCareful != 0}
	m.Keeps, m.Leased, m.Waited = flags&flagKeeps != 0, flags&flagLeased != 0, flags&flagWaited != 0
	m.Seq, m.Sent, m.From = d.uint32(), time.Duration(d.uint64()), Peer{ID: ID(d.uint64()), Addr: from}
	if flags&flagGroup != 0 {
		m.Ring, m.Group = Group, ID(d.uint64())
	}
	if kind.hasKey() {
		m.Key, m.Ack = ParseKey([KeyLen]byte(d.take(KeyLen))), d.uint32()
	}
	if kind.routed() {
		m.Origin = d.somebody()
	}
	if kind.namesPeers() {
		m.Peer, m.Peers = d.peer(), d.peers()
	}
	if kind.hasObject() {
		size := int64(d.uint64())
		d.require(size >= 0, "an object has a negative size")
		m.Object = Elsewhere(size)
		return d.rest, d.err
	}
	d.require(len(d.rest) == 0, "bytes follow the message")
	return nil, d.err
}

// A decoder yields zeros after its first error, so callers check only once.
type decoder struct {
	rest []byte
	err  error
}

func (d *decoder) require(ok bool, problem string) {
	if !ok && d.err == nil {
		d.err = errors.New(problem)
	}
}

func (d *decoder) take(n int) []byte {
	d.require(len(d.rest) >= n, "the message is cut short")
	if d.err != nil {
		return make([]byte, n)
	}
	taken := d.rest[:n]
	d.rest = d.rest[n:]
	return taken
}

func (d *decoder) byte() byte     { return d.take(1)[0] }
func (d *decoder) uint32() uint32 { return binary.BigEndian.Uint32(d.take(4)) }
func (d *decoder) uint64() uint64 { return binary.BigEndian.Uint64(d.take(8)) }

func (d *decoder) peer() Peer {
	length := int(d.byte())
	if length == 0 {
		return Peer{}
	}
	ip, ok := netip.AddrFromSlice(d.take(length))
	d.require(ok, "an address is neither IPv4 nor IPv6")
	return Peer{Addr: netip.AddrPortFrom(ip, binary.BigEndian.Uint16(d.take(2))), ID: ID(d.uint64())}
}

func (d *decoder) somebody() Peer {
	p := d.peer()
	d.require(!p.IsZero(), "a peer has no address")
	return p
}

func (d *decoder) peers() []Peer {
	count := int(d.byte())
	d.require(count <= successorCount, "the list of peers is too long")
	if count == 0 || d.err != nil {
		return nil
	}
	peers := make([]Peer, count)
	for i := range peers {
		peers[i] = d.somebody()
	}
	return peers
}
