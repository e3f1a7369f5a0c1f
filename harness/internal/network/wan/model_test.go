package wan

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/topologies"
)

const ms = time.Millisecond

// oneSite describes hosts that all have the same link between them.
func oneSite(hosts int, link topologies.Link) Config {
	return Config{Seed: 1, Links: [][]topologies.Link{{link}}, Hosts: make([]Host, hosts)}
}

// build makes a model with impairments numbered from 0.
func build(t testing.TB, c Config, impairments ...faults.Impairment) *Model {
	t.Helper()
	m, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	for id, im := range impairments {
		impair(t, m, id, im)
	}
	return m
}

func impair(t testing.TB, m *Model, id int, im faults.Impairment) {
	t.Helper()
	if err := m.Impair(id, im); err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

// near allows 5% either way.
func near[T ~int64 | ~int | ~float64](t *testing.T, what string, got, want T) {
	t.Helper()
	if math.Abs(float64(got-want)) > 0.05*float64(want) {
		t.Errorf("%s: got %v, want about %v", what, got, want)
	}
}

func TestAddresses(t *testing.T) {
	for host := range MaxHosts {
		if got, ok := HostOf(Address(host)); !ok || got != host {
			t.Fatalf("host %d has address %v, which belongs to %d, %t", host, Address(host), got, ok)
		}
	}
	equal(t, "host 250", Address(250).String(), "10.0.1.1")
	for _, text := range []string{"10.0.0.0", "10.0.1.0", "10.0.0.251", "10.0.240.1", "10.1.0.1", "127.0.0.1", "::1"} {
		_, ok := HostOf(netip.MustParseAddr(text))
		equal(t, text+" is a host", ok, false)
	}
}

func TestBadConfig(t *testing.T) {
	site := [][]topologies.Link{{{}}}
	for want, c := range map[string]Config{
		"60001 hosts are too many: the network has addresses for 60000":             oneSite(MaxHosts+1, topologies.Link{}),
		"site 1 has links to 1 of 2 sites":                                          {Links: [][]topologies.Link{{{}, {}}, {{}}}},
		"the link from site 0 to site 0 is impossible: {Delay:0s Jitter:0s Loss:2}": oneSite(1, topologies.Link{Loss: 2}),
		"host 0 stands at site 1, but there are 1 sites":                            {Links: site, Hosts: []Host{{Site: 1}}},
		"host 0 has a negative bandwidth or queue":                                  {Links: site, Hosts: []Host{{Access: Access{Down: -1}}}},
	} {
		_, err := New(c)
		equal(t, "error", fmt.Sprint(err), want)
	}
}

func TestEachDirectionHasItsOwnDelay(t *testing.T) {
	m := build(t, Config{
		Links: [][]topologies.Link{{{Delay: 1 * ms}, {Delay: 30 * ms}}, {{Delay: 50 * ms}, {}}},
		Hosts: []Host{{Site: 0}, {Site: 0}, {Site: 1}},
	})
	equal(t, "next door", m.Send(ms, 0, 1, 100), Outcome{Due: 2 * ms})
	equal(t, "there", m.Send(ms, 0, 2, 100), Outcome{Due: 31 * ms})
	equal(t, "back", m.Send(ms, 2, 0, 40), Outcome{Due: 51 * ms})
	equal(t, "nowhere", m.Send(ms, 0, 3, 100), Outcome{Drop: DropNoHost})
	m.Receive(51*ms, 0, 40)

	s := m.Stats()
	equal(t, "offered", s.Offered, Traffic{4, 340})
	equal(t, "delivered", s.Delivered, Traffic{1, 40})
	equal(t, "host 0", s.Hosts[0], HostStats{Sent: Traffic{3, 300}, Received: Traffic{1, 40}, OffsiteBytes: 100})
	equal(t, "drops", s.Drops, Drops{DropNoHost: 1})
}

func TestJitter(t *testing.T) {
	const packets = 200_000
	for _, reorder := range []bool{false, true} {
		c := oneSite(2, topologies.Link{Delay: 20 * ms, Jitter: 5 * ms})
		c.Reorder = reorder
		m := build(t, c, faults.Impairment{Paths: everyPath, Delay: 10 * ms, Jitter: 3 * ms})
		random := rand.New(rand.NewPCG(1, 2))
		var now, last, sum, longest time.Duration
		shortest := time.Hour
		overtaken := false
		for range packets {
			now += time.Duration(random.Int64N(1 << random.IntN(24))) // from back to back to 8 ms apart
			due := m.Send(now, 0, 1, 100).Due
			overtaken = overtaken || due < last
			last = due
			sum = sum + due - now
			shortest = min(shortest, due-now)
			longest = max(longest, due-now)
		}
		equal(t, "some packet was overtaken", overtaken, reorder)
		near(t, "mean delay", sum/packets, 30*ms)
		if shortest < 22*ms || shortest > 24*ms || longest < 36*ms || longest > 38*ms {
			t.Errorf("delays run from %v to %v, want nearly all of 22ms to 38ms", shortest, longest)
		}
	}
}

func TestLossFollowsTheSeed(t *testing.T) {
	losses := func(seed uint64) int64 {
		c := oneSite(2, topologies.Link{Loss: 0.1})
		c.Seed = seed
		m := build(t, c)
		for range 100_000 {
			m.Send(0, 0, 1, 100)
		}
		return m.Stats().Drops[DropLoss]
	}
	first := losses(1)
	near(t, "losses", first, 10_000)
	equal(t, "losses with the same seed", losses(1), first)
	equal(t, "another seed loses as many", losses(2) == first, false)
}

func TestBandwidthAndQueue(t *testing.T) {
	c := oneSite(3, topologies.Link{})
	c.Hosts[0].Access = Access{Up: 8e6, Down: 4e6, Queue: 2 * ms} // 1,000 bytes take 1 ms up and 2 ms down
	m := build(t, c)
	for i, want := range []Outcome{{Due: 1 * ms}, {Due: 2 * ms}, {Due: 3 * ms}, {Drop: DropQueue}} {
		equal(t, "uplink", m.Send(0, 0, 1+i%2, 1000), want)
	}
	equal(t, "uplink after a rest", m.Send(time.Second, 0, 1, 1000), Outcome{Due: 1001 * ms})
	for _, want := range []time.Duration{2 * ms, 4 * ms, 0} {
		due, ok := m.Receive(0, 0, 1000)
		equal(t, "downlink", due, want)
		equal(t, "accepted", ok, want > 0)
	}
	equal(t, "drops", m.Stats().Drops, Drops{DropQueue: 2})
}

func TestPacketsDoNotAllocate(t *testing.T) {
	m := build(t, oneSite(2, topologies.Link{Jitter: ms}),
		faults.Impairment{Paths: everyPath, Jitter: ms, Loss: 0.1, Burst: 3, BitsPerSecond: 1e9})
	equal(t, "allocations", testing.AllocsPerRun(1000, func() { m.Receive(m.Send(0, 0, 1, 100).Due, 1, 100) }), 0)
}

func BenchmarkPacket(b *testing.B) {
	const hosts = 15_000
	for name, link := range map[string]topologies.Link{"plain": {Delay: ms}, "jitter": {Delay: 9 * ms, Jitter: ms, Loss: 0.01}} {
		b.Run(name, func(b *testing.B) {
			m := build(b, oneSite(hosts, link))
			for i := 0; b.Loop(); i++ {
				to := i * 7919 % hosts
				m.Receive(m.Send(time.Duration(i), i%hosts, to, 100).Due, to, 100)
			}
		})
	}
}
