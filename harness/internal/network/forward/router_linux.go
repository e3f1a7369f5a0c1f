package forward

import (
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/network/packet"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
)

// routerAddresses include the groups to which IGMP and MLD report memberships.
var routerAddresses = []netip.Addr{
	wan.Router, netip.MustParseAddr("224.0.0.22"),
	wan.Router6, wan.LinkLocal(wan.Router6), netip.MustParseAddr("ff02::16"),
}

func isForRouter(a netip.Addr) bool { return slices.Contains(routerAddresses, a) }

// readRouter passes on up to limit of the router's packets.
func (f *Forwarder) readRouter(limit int) {
	for range limit {
		p, ok := f.readPacket(f.router)
		if !ok {
			return
		}
		h, _ := packet.Parse(p)
		if to, ok := wan.HostOfAny(h.Destination); ok && to < len(f.devices) {
			f.handOver(f.poller.now(), f.devices[to].fd, p)
		}
	}
}

// handOver writes a packet to a device at once, past the model. That is the way
// between a host and the router, which is as near as the host's own loopback.
func (f *Forwarder) handOver(now time.Duration, device int, p []byte) {
	f.finishWrites() // it must not overtake the last turn
	if f.capture != nil {
		f.capture.add(f.poller.epoch.Add(now), p)
	}
	var vnet [vnetHeader]byte
	if !writeParts(device, []unix.Iovec{iovec(vnet[:]), iovec(p)}) {
		f.unasked++
	}
}
