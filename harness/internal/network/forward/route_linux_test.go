package forward

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/network/packet"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
)

// arrivals delivers all that is on its way, and returns the sizes of what each host gets.
func arrivals(f *Forwarder, hosts []int) (sizes [2][]int) {
	f.poller.epoch = f.poller.epoch.Add(-time.Second)
	f.deliverDue()
	buffer := make([]byte, 1<<17)
	for host, fd := range hosts {
		for n, ok := transfer(unix.SYS_READ, fd, buffer); ok; n, ok = transfer(unix.SYS_READ, fd, buffer) {
			sizes[host] = append(sizes[host], n-vnetHeader)
		}
	}
	return sizes
}

func udpTo(address string, size int) []byte {
	from := netip.AddrPortFrom(wan.Address(0), 7)
	return packet.AppendUDP(nil, from, netip.MustParseAddrPort(address+":9"), make([]byte, size-len(datagram)))
}

func TestEveryPacketArrivesOrIsCounted(t *testing.T) {
	whole := udpTo("10.0.0.2", 2000)
	whole[ipFragment] = 0x40
	for name, test := range map[string]struct {
		packet       []byte
		drops        wan.Drops
		back, onward []int
	}{
		"multicast":        {packet: udpTo("239.1.1.1", 100), onward: []int{100}},
		"broadcast":        {packet: udpTo("10.0.255.255", 100), onward: []int{100}},
		"large":            {packet: udpTo("10.0.0.2", 2000), onward: []int{1500, 520}},
		"large, and whole": {packet: whole, drops: wan.Drops{wan.DropTooBig: 1}, back: []int{packet.MinMTU4}},
		"outside":          {packet: udpTo("192.0.2.1", 100), drops: wan.Drops{wan.DropOutside: 1}, back: []int{128}},
		"unused":           {packet: udpTo("10.0.0.251", 100), drops: wan.Drops{wan.DropNoHost: 1}},
		"not IP":           {packet: []byte("hello"), drops: wan.Drops{wan.DropMalformed: 1}},
	} {
		f, hosts := bench(t, 4)
		f.send(0, 0, 0, test.packet)
		got := arrivals(f, hosts)
		if drops := f.model.Stats().Drops; drops != test.drops || !slices.Equal(got[0], test.back) || !slices.Equal(got[1], test.onward) {
			t.Errorf("%s: the hosts get %v, and the drops are %v", name, got, drops)
		}
	}
}

func TestMulticastDoesNotAllocate(t *testing.T) {
	f, _ := bench(t, 64)
	p := udpTo("239.1.1.1", 2000)
	if n := testing.AllocsPerRun(10, func() { f.send(0, 0, 0, p) }); n != 0 {
		t.Errorf("a packet takes %v allocations", n)
	}
}

func TestIPv6SegmentsAreBatched(t *testing.T) {
	const data = mtu - packet.IPv6Header - packet.TCPHeader
	f, hosts := bench(t, 4)
	for _, n := range []int{0, 1, 3} {
		tcp := segment(0)[tcpStart:][:packet.TCPHeader+data]
		be.PutUint32(tcp[tcpSequence-tcpStart:], uint32(n*data))
		f.emit(time.Duration(n), 1, packet.Append(nil, wan.Address6(0), wan.Address6(1), packet.TCP, tcp))
	}
	if got, want := arrivals(f, hosts)[1], []int{mtu + data, mtu}; !slices.Equal(got, want) {
		t.Errorf("the writes have %v bytes, want %v", got, want)
	}
}

func TestPeersAreCountedOverIPv6(t *testing.T) {
	f, _ := bench(t, 1)
	f.peers = newPeerCounter(wan.Span{Count: 2})
	for _, to := range []int{1, 2} {
		f.send(0, 0, 0, packet.AppendUDP(nil, netip.AddrPortFrom(wan.Address6(0), 7), netip.AddrPortFrom(wan.Address6(to), 9), nil))
	}
	if want := (PeerTraffic{Packets: 1, Bytes: 48, Messages: 1}); f.peers.sent[0] != want {
		t.Errorf("got %v, want %v", f.peers.sent[0], want)
	}
}

func FuzzSend(f *testing.F) {
	f.Add(udpTo("239.1.1.1", 2000))
	f.Add(udpTo("192.0.2.1", 100))
	f.Fuzz(func(t *testing.T, p []byte) {
		f, hosts := bench(t, 64)
		t.Cleanup(func() {
			_ = unix.Munmap(f.pool.memory)
			for _, fd := range []int{f.poller.epoll, f.poller.timer, f.poller.wakeup} {
				unix.Close(fd)
			}
			f.spare.stat.Close()
		})
		f.send(0, 0, 0, p[:min(len(p), maxPacket)])
		got := arrivals(f, hosts)
		if len(got[1]) == 0 && f.model.Stats().Drops.Total()+f.unasked == 0 || len(f.pool.free) != 64 {
			t.Errorf("the packet is lost without a count, or keeps its slot: %d are free", len(f.pool.free))
		}
	})
}
