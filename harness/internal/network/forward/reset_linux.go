package forward

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/network/packet"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
)

// resetWindow is for how long packets are checked against the marked connections.
// A host's kernel answers a probe at once, unless a program is using the socket.
const resetWindow = 5 * time.Second

// A Connection is a TCP connection as one of its hosts sees it.
type Connection struct {
	Host          int
	Local, Remote netip.AddrPort
}

// resets are the connections that are to be reset at their next segment.
type resets struct {
	marked map[Connection]bool
	until  time.Duration
}

// Reset breaks those of the connections that im selects in either direction, and
// lists them. One that is given from both ends is listed once.
//
// A reset needs the exact sequence number (RFC 5961), and following every
// connection to know it would slow all packets. So each connection is marked and
// probed: its host answers a segment outside its window with both numbers.
func (f *Forwarder) Reset(im faults.Impairment, open []Connection) (broken []ConnectionKey, err error) {
	f.call(func() {
		var selection wan.Selection
		if selection, err = f.model.Select(im); err == nil {
			broken = f.markSelected(&selection, open)
		}
	})
	return broken, err
}

func (f *Forwarder) markSelected(selection *wan.Selection, open []Connection) []ConnectionKey {
	broken := map[ConnectionKey]bool{}
	for _, c := range open {
		to, ok := wan.HostOfAny(c.Remote.Addr())
		if !ok {
			to = noHost
		}
		h := packet.Header{Protocol: packet.TCP, Destination: c.Remote.Addr(), SourcePort: c.Local.Port(), DestinationPort: c.Remote.Port()}
		to, flow := f.resolve(to, h, nil)
		if to == noHost || to >= len(f.devices) || c.Local.Addr() == c.Remote.Addr() ||
			!selection.Has(c.Host, to, flow) && !selection.Has(to, c.Host, flow) {
			continue
		}
		f.mark(c)
		broken[keyOf(c.Host, flow.SourcePort, to, flow.DestinationPort)] = true
	}
	return slices.Collect(maps.Keys(broken))
}

func (f *Forwarder) mark(c Connection) {
	now := f.poller.now()
	if f.resets == nil {
		f.resets = &resets{marked: map[Connection]bool{}}
	}
	f.resets.marked[c] = true
	f.resets.until = now + resetWindow
	// No window holds both of these numbers. A probe has data, because Linux limits
	// how often it answers one without.
	for _, sequence := range []uint32{0, 1 << 31} {
		probe := packet.Segment{Sequence: sequence, Flags: packet.ACK, Data: []byte{0}}
		f.emitUnqueued(now, c.Host, packet.AppendTCP(nil, c.Remote, c.Local, probe))
	}
}

// emitUnqueued is like emit, but no full queue can drop the packet.
func (f *Forwarder) emitUnqueued(now time.Duration, to int, p []byte) {
	f.enqueue(inFlight{due: now, to: uint16(to), size: uint16(len(p)), received: true}, p)
}

// resetIfMarked answers a segment of a marked connection with a reset, and turns
// the segment into one for the other end, which it reaches as any packet would.
func (f *Forwarder) resetIfMarked(now time.Duration, from int, h *packet.Header, p []byte) {
	c := Connection{from, h.From(), h.To()}
	switch {
	case now > f.resets.until:
		f.resets = nil
	case h.Protocol != packet.TCP || !f.resets.marked[c]:
	case h.Flags&packet.SYN != 0:
		delete(f.resets.marked, c) // a new connection has the same ports
	default:
		var buffer [packet.IPv6Header + packet.TCPHeader]byte
		if answer, ok := h.AppendReset(buffer[:0], p); ok {
			f.emitUnqueued(now, from, answer)
			h.MakeReset(p)
		}
	}
}

// reject answers a packet as a closed port does, at the time due.
func (f *Forwarder) reject(due time.Duration, from int, p []byte) {
	h, _ := packet.Parse(p)
	var buffer [packet.IPv6Header + packet.TCPHeader]byte
	if h.Protocol != packet.TCP {
		f.emitError(due, from, h.Destination, packet.PortUnreachable, p)
	} else if answer, ok := h.AppendReset(buffer[:0], p); ok {
		f.emit(due, from, answer)
	}
}
