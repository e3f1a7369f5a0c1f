package forward

import (
	"encoding/binary"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/network/tunnel"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
)

const (
	// tunnelBuffer is the bytes that may wait in the tunnel's socket, each way.
	tunnelBuffer = 32 << 20
	// tunnelReadLimit is larger than a device's, since it carries many hosts' packets.
	tunnelReadLimit = 16 * turnLimit
)

// A gateway sends and receives the packets of other machines' hosts.
type gateway struct {
	*tunnel.Endpoint
	socket        int
	addresses     []unix.RawSockaddrInet4
	nextHeartbeat time.Duration
	scratch       [wan.MaxMTU + tunnel.Overhead]byte
}

func newGateway(c tunnel.Config, socket int) (*gateway, error) {
	g := &gateway{Endpoint: tunnel.New(c), socket: socket}
	for _, machine := range c.Machines {
		address := unix.RawSockaddrInet4{Family: unix.AF_INET, Addr: machine.Addr().As4()}
		address.Port = binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, machine.Port()))
		g.addresses = append(g.addresses, address)
	}
	for _, option := range []int{unix.SO_RCVBUFFORCE, unix.SO_SNDBUFFORCE} {
		_ = unix.SetsockoptInt(socket, unix.SOL_SOCKET, option, tunnelBuffer) // what a failure costs is counted as lost
	}
	return g, unix.SetNonblock(socket, true)
}

// send ignores failure, since the receiver counts what is missing.
func (g *gateway) send(now time.Duration, machine int, p tunnel.Frame) {
	datagram := g.Seal(g.scratch[:], now, machine, p)
	_, _, _ = unix.RawSyscall6(unix.SYS_SENDTO, uintptr(g.socket), uintptr(unsafe.Pointer(&datagram[0])), uintptr(len(datagram)),
		0, uintptr(unsafe.Pointer(&g.addresses[machine])), unix.SizeofSockaddrInet4)
}

// heartbeat sends the heartbeats that are due, and returns when the next ones are.
func (f *Forwarder) heartbeat() time.Duration {
	g := f.gateway
	if g == nil {
		return never
	}
	if now := f.poller.now(); now >= g.nextHeartbeat {
		g.nextHeartbeat = now + tunnel.HeartbeatPeriod
		for machine := range g.Machines {
			if machine != g.Self {
				g.send(f.poller.now(), machine, tunnel.Frame{})
			}
		}
	}
	return g.nextHeartbeat
}

// readTunnel takes up to limit datagrams from other machines.
func (f *Forwarder) readTunnel(limit int) {
	g := f.gateway
	for range limit {
		n, ok := transfer(unix.SYS_READ, g.socket, g.scratch[:])
		if !ok {
			return
		}
		p, ok := g.Open(f.poller.now(), g.scratch[:n])
		if !ok {
			continue
		}
		if f.peers.Has(p.To) {
			f.peers.note(p.To, p.Packet)
		}
		f.enqueue(inFlight{due: p.Due, unread: p.Late, to: uint16(p.To), size: uint16(len(p.Packet)), entersNAT: p.EntersNAT}, p.Packet)
	}
}
