package forward

import (
	"bytes"
	"encoding/binary"
	"math"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/network/packet"
)

// vnetHeader is the length of struct virtio_net_hdr, which comes before each
// packet that is read from a device or written to it.
const vnetHeader = 10

// Offsets in a TCP segment whose IPv4 header has no options.
const (
	ipLength    = 2
	ipFragment  = 6
	ipProtocol  = 9
	ipChecksum  = 10
	ipAddresses = 12
	tcpStart    = minIPv4Header
	tcpSequence = tcpStart + 4
	tcpAck      = tcpStart + 8
	tcpOffset   = tcpStart + 12
	tcpFlags    = tcpStart + 13
	tcpWindow   = tcpStart + 14
	tcpChecksum = tcpStart + 16
	tcpOptions  = tcpStart + 20

	flagPush = 0x08
	flagAck  = 0x10
)

// Offsets in an IPv6 header.
const (
	ip6Length    = 4
	ip6Protocol  = 6
	ip6Addresses = 8
)

var be = binary.BigEndian

// A batch is what reaches one host in a single write: any one packet, or
// consecutive TCP segments that are all due, merged into one GSO (generic
// segmentation offload) packet. The receiver's stack then runs once for all of
// them, as behind a network card with receive offload. The model has still
// decided on each segment separately.
type batch struct {
	to      uint16
	fd      int
	packets []inFlight
	// first is the first packet, whose headers come to stand for all.
	first           []byte
	headers, length int
	vnet            [vnetHeader]byte
	parts           []unix.Iovec

	written time.Duration
	refused bool // by the device
}

func (b *batch) start(fl inFlight, p []byte, fd int) {
	b.to = fl.to
	b.fd = fd
	b.first = p
	b.length = len(p)
	b.headers = segmentHeaders(p)
	b.packets = append(b.packets[:0], fl)
	b.parts = append(b.parts[:0], iovec(b.vnet[:]), iovec(p))
}

func isIPv6(p []byte) bool { return p[0]>>4 == 6 }

// aligned returns a segment cut so that the offsets of TCP's fields hold for IPv6 too.
func aligned(p []byte) []byte {
	if isIPv6(p) {
		return p[packet.IPv6Header-tcpStart:]
	}
	return p
}

// segmentHeaders returns where the data begins in a plain segment of an open
// connection, or zero for any other packet.
func segmentHeaders(p []byte) int {
	switch {
	case len(p) <= tcpOptions:
		return 0
	case p[0] == 0x45 && p[ipProtocol] == unix.IPPROTO_TCP && be.Uint16(p[ipFragment:])&0x3fff == 0:
	case isIPv6(p) && p[ip6Protocol] == unix.IPPROTO_TCP && len(p) > packet.IPv6Header+packet.TCPHeader:
	default:
		return 0
	}
	t := aligned(p)
	if headers := tcpStart + 4*int(t[tcpOffset]>>4); t[tcpFlags]&^flagPush == flagAck && headers >= tcpOptions && headers < len(t) {
		return headers + len(p) - len(t)
	}
	return 0
}

// startsBatch reports whether other segments might follow this one.
func startsBatch(p []byte, mtu int) bool { return len(p) == mtu && segmentHeaders(p) > 0 && intact(p) }

// intact checks a segment's checksum. The kernel does not check that of a GSO
// packet, so a corrupted segment must stay out of a batch to be noticed.
func intact(p []byte) bool {
	t := aligned(p)[tcpStart:]
	return packet.Sum(uint64(pseudoHeaderSum(p, len(t))), t) == math.MaxUint16
}

func pseudoHeaderSum(p []byte, tcpLength int) uint16 {
	addresses := p[ipAddresses:tcpStart]
	if isIPv6(p) {
		addresses = p[ip6Addresses:packet.IPv6Header]
	}
	return packet.Sum(unix.IPPROTO_TCP+uint64(tcpLength), addresses)
}

// sameStream reports whether the headers of two plain segments, which are equally
// long, differ only as those of consecutive ones may.
func sameStream(p, q []byte, headers int) bool {
	same := func(from, to int) bool { return bytes.Equal(p[from:to], q[from:to]) }
	if isIPv6(p) {
		if !same(0, ip6Length) || !same(ip6Protocol, packet.IPv6Header) {
			return false
		}
		headers -= packet.IPv6Header - tcpStart
		p = aligned(p)
		q = aligned(q)
	} else if !same(0, ipLength) {
		return false
	}
	return same(ipAddresses, tcpSequence) && same(tcpAck, tcpFlags) && same(tcpWindow, tcpChecksum) && same(tcpOptions, headers)
}

// join adds a packet if it carries on exactly where the batch ends.
func (b *batch) join(fl inFlight, p []byte) bool {
	if fl.to != b.to || segmentHeaders(p) != b.headers {
		return false
	}
	data := p[b.headers:]
	carried := b.length - b.headers
	first := aligned(b.first)
	next := aligned(p)
	if carried%(len(b.first)-b.headers) != 0 || b.length+len(data) > math.MaxUint16 ||
		be.Uint32(next[tcpSequence:]) != be.Uint32(first[tcpSequence:])+uint32(carried) ||
		!sameStream(p, b.first, b.headers) || !intact(p) {
		return false
	}
	first[tcpFlags] |= next[tcpFlags]
	b.length += len(data)
	b.packets = append(b.packets, fl)
	b.parts = append(b.parts, iovec(data))
	return true
}

// write hands the batch to its device.
func (b *batch) write(now time.Duration) {
	clear(b.vnet[:])
	if len(b.packets) > 1 {
		b.setGSOHeaders()
	}
	b.written = now
	b.refused = !writeParts(b.fd, b.parts)
}

// setGSOHeaders makes the headers describe the whole batch.
func (b *batch) setGSOHeaders() {
	p := b.first
	ipHeader := tcpStart
	b.vnet[0] = unix.VIRTIO_NET_HDR_F_NEEDS_CSUM
	if isIPv6(p) {
		ipHeader = packet.IPv6Header
		b.vnet[1] = unix.VIRTIO_NET_HDR_GSO_TCPV6
		be.PutUint16(p[ip6Length:], uint16(b.length-ipHeader))
	} else {
		b.vnet[1] = unix.VIRTIO_NET_HDR_GSO_TCPV4
		be.PutUint16(p[ipLength:], uint16(b.length))
		be.PutUint16(p[ipChecksum:], 0)
		be.PutUint16(p[ipChecksum:], ^packet.Sum(0, p[:tcpStart]))
	}
	// An offloaded checksum covers only the pseudo-header.
	be.PutUint16(aligned(p)[tcpChecksum:], pseudoHeaderSum(p, b.length-ipHeader))
	for i, field := range [...]int{b.headers, len(p) - b.headers, ipHeader, tcpChecksum - tcpStart} {
		binary.NativeEndian.PutUint16(b.vnet[2+2*i:], uint16(field))
	}
}

func writeParts(fd int, parts []unix.Iovec) bool {
	_, _, errno := unix.RawSyscall(unix.SYS_WRITEV, uintptr(fd), uintptr(unsafe.Pointer(&parts[0])), uintptr(len(parts)))
	return errno == 0
}

func iovec(b []byte) unix.Iovec {
	v := unix.Iovec{Base: unsafe.SliceData(b)}
	v.SetLen(len(b))
	return v
}
