package forward

import (
	"bytes"
	"io"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/topologies"
)

const mtu = wan.DefaultMTU

// datagram is the start of a UDP packet from port 7 to host 1.
var datagram = []byte{0x45, 0, 0, 28, 0, 0, 0, 0, 64, 17, 0, 0, 10, 0, 0, 1, 10, 0, 0, 2, 0, 7, 0, 9, 0, 8, 0, 0}

// framed is the datagram as a device carries it.
var framed = append(make([]byte, vnetHeader), datagram...)

// bench returns a forwarder that the test drives by hand, and the hosts' ends
// of two socket pairs that stand in for devices.
func bench(t *testing.T, slots int) (f *Forwarder, hosts []int) {
	t.Helper()
	return benchOf(t, 2, slots)
}

func benchOf(t *testing.T, count, slots int) (f *Forwarder, hosts []int) {
	t.Helper()
	model, err := wan.New(wan.Config{Links: [][]topologies.Link{{{}}}, Hosts: make([]wan.Host, count)})
	if err != nil {
		t.Fatal(err)
	}
	c := Config{Model: model, Router: Elsewhere, Capture: io.Discard, Threads: 1}
	for range count {
		pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK, 0)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { unix.Close(pair[0]); unix.Close(pair[1]) })
		c.Devices = append(c.Devices, pair[0])
		hosts = append(hosts, pair[1])
	}
	if f, err = newForwarder(c, slots); err != nil {
		t.Fatal(err)
	}
	return f, hosts
}

func TestForwardingDoesNotAllocate(t *testing.T) {
	f, hosts := bench(t, 1)
	buffer := make([]byte, mtu)
	allocations := testing.AllocsPerRun(100, func() {
		transfer(unix.SYS_WRITE, hosts[0], framed)
		f.collect(0, turnLimit)
		f.deliverDue()
		if n, ok := transfer(unix.SYS_READ, hosts[1], buffer); !ok || !bytes.Equal(buffer[:n], framed) {
			t.Fatal("the packet did not arrive whole")
		}
	})
	if allocations != 0 {
		t.Errorf("a packet takes %v allocations", allocations)
	}
}

func TestUnaskedDropsAreCounted(t *testing.T) {
	f, hosts := bench(t, 2)
	for range 5 {
		f.send(0, 0, 0, datagram)
	}
	if f.unasked != 3 {
		t.Errorf("5 packets in 2 slots made %d drops", f.unasked)
	}
	if err := unix.Shutdown(hosts[1], unix.SHUT_RD); err != nil {
		t.Fatal(err)
	}
	f.deliverDue()
	if f.unasked != 5 || len(f.pool.free) != 2 {
		t.Errorf("after 2 refusals there are %d drops and %d free slots", f.unasked, len(f.pool.free))
	}
}

func TestLatenessIncludesTimeUnread(t *testing.T) {
	f, hosts := bench(t, 1)
	transfer(unix.SYS_WRITE, hosts[0], framed)
	f.poller.epoch = f.poller.epoch.Add(-time.Second) // as if the thread had been away
	f.collect(0, turnLimit)
	f.deliverDue()
	if late := (Lateness{f.lateness.Export().Counts}).Quantile(1); late < time.Second {
		t.Errorf("lateness is %v, want at least 1s", late)
	}
}

func TestReadingDoesNotHoldUpDelivery(t *testing.T) {
	f, hosts := bench(t, turnLimit)
	for range 2 * turnLimit {
		transfer(unix.SYS_WRITE, hosts[0], framed)
	}
	f.collect(0, DeviceQueue)
	if got := arrivals(f, hosts)[1]; len(got) != 2*turnLimit {
		t.Errorf("%d of %d packets passed through %d slots", len(got), 2*turnLimit, turnLimit)
	}
}

func TestLatenessOfAWindow(t *testing.T) {
	h := newHistogram()
	record := func(microseconds, times int64) Lateness {
		if err := h.RecordValues(microseconds, times); err != nil {
			t.Fatal(err)
		}
		return Lateness{h.Export().Counts}
	}
	before := record(50_000, 1000)
	record(10, 98)
	window := record(200, 2).Sub(before)
	got := []time.Duration{window.Quantile(0.5), window.Quantile(0.99), Lateness{}.Quantile(0.99)}
	if want := []time.Duration{10 * time.Microsecond, 200 * time.Microsecond, 0}; !slices.Equal(got, want) || window.Count() != 100 {
		t.Errorf("got %v of %d packets, want %v of 100", got, window.Count(), want)
	}
}

func TestParse(t *testing.T) {
	with := func(offset int, value byte) []byte {
		packet := slices.Clone(datagram)
		packet[offset] = value
		return packet
	}
	for name, test := range map[string]struct {
		packet []byte
		want   header
	}{
		"UDP":            {datagram, header{to: 1, length: 20, udpSource: 7}},
		"IP options":     {with(0, 0x46), header{to: 1, length: 24, udpSource: 8}},
		"later fragment": {with(7, 1), header{to: 1, length: 20}},
		"TCP":            {with(9, 6), header{to: 1, length: 20}},
		"broadcast":      {with(19, 255), header{to: noHost, length: 20, udpSource: 7}},
		"IPv6":           {with(0, 0x60), header{to: noHost}},
		"short":          {datagram[:19], header{to: noHost}},
	} {
		if got := parse(test.packet); got != test.want {
			t.Errorf("%s: got %+v, want %+v", name, got, test.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(datagram)
	f.Fuzz(func(t *testing.T, packet []byte) {
		h := parse(packet)
		if h.length > len(packet) || h.to != noHost && !bytes.Equal(wan.Address(h.to).AsSlice(), packet[16:20]) {
			t.Errorf("got %+v", h)
		}
	})
}
