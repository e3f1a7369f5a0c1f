package tunnel

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"slices"
	"testing"
	"time"
)

const ms = time.Millisecond

// A pair is two machines. B's clock is an hour ahead, and gains drift.
type pair struct {
	a, b  *Endpoint
	now   time.Duration // by a's clock
	drift float64
}

func end(self int, key byte) *Endpoint {
	return New(Config{Machines: make([]netip.AddrPort, 2), Self: self, MachineOf: []int{0, 1}, Key: [32]byte{key}})
}

func linked() *pair {
	p := &pair{a: end(0, 1), b: end(1, 1)}
	p.heartbeat(ms, ms)
	p.heartbeat(ms, ms)
	return p
}

func (p *pair) atB(t time.Duration) time.Duration {
	return time.Hour + t + time.Duration(float64(t)*p.drift)
}

func (p *pair) heartbeat(there, back time.Duration) {
	p.b.Open(p.atB(p.now+there), p.a.Seal(nil, p.now, 1, Frame{}))
	p.a.Open(p.now+there+back, p.b.Seal(nil, p.atB(p.now+there), 0, Frame{}))
	p.now += HeartbeatPeriod
}

func (p *pair) seal(delay time.Duration) []byte {
	return p.a.Seal(nil, p.now, 1, Frame{Packet: []byte("packet"), To: 1, Due: p.now + delay, EntersNAT: true})
}

func TestTransitCountsTowardTheDelay(t *testing.T) {
	for name, test := range map[string]struct {
		transit, due, late time.Duration
		overdue            int64
	}{
		"quick":    {ms, 20 * ms, 0, 0},
		"held up":  {15 * ms, 20 * ms, 0, 0},
		"too slow": {23 * ms, 23 * ms, 3 * ms, 1},
	} {
		p := linked()
		got, _ := p.b.Open(p.atB(p.now+test.transit), p.seal(20*ms))
		if want := (Frame{[]byte("packet"), 1, p.atB(p.now + test.due), test.late, true}); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
		if got, want := p.b.Stats(p.atB(p.now)), (Stats{Arrived: 1, Overdue: test.overdue}); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
}

func TestClocksMayDrift(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	transit := func() time.Duration { return ms/5 + time.Duration(random.ExpFloat64()*float64(ms/2)) }
	p := linked()
	p.drift = 100e-6 // 60 ms in these ten minutes
	for p.now < 10*time.Minute {
		p.heartbeat(transit(), transit())
		got, _ := p.b.Open(p.atB(p.now+transit()), p.seal(20*ms))
		if wrong := (got.Due - p.atB(p.now+20*ms)).Abs(); p.now > 2*epoch && wrong > ms/2 {
			t.Fatalf("at %v a packet is off by %v", p.now, wrong)
		}
	}
}

func TestOnlyFreshDatagramsOfTheRunAreOpened(t *testing.T) {
	p := linked()
	opens := func(to *Endpoint, datagram []byte) bool {
		_, ok := to.Open(p.atB(p.now), slices.Clone(datagram))
		return ok
	}
	first := p.seal(ms)
	second := p.seal(ms)
	if bytes.Contains(first, []byte("packet")) {
		t.Error("the packet is in the clear")
	}
	for i := range first {
		damaged := slices.Clone(first)
		if damaged[i] ^= 1; opens(p.b, damaged) || opens(p.b, first[:i]) {
			t.Errorf("damage at byte %d goes unnoticed", i)
		}
	}
	got := []bool{opens(end(1, 2), first), opens(p.a, first), opens(p.b, second), opens(p.b, first), opens(p.b, first), opens(p.b, second)}
	if want := []bool{false, false, true, true, false, false}; !slices.Equal(got, want) {
		t.Errorf("another key, another machine, two out of order and both again: got %v, want %v", got, want)
	}
}

func TestLossAndSilenceAreNoticed(t *testing.T) {
	p := &pair{a: end(0, 1), b: end(1, 1)}
	p.b.Open(p.atB(0), p.a.Seal(nil, 0, 1, Frame{}))
	if got := p.b.Stats(p.atB(0)).Unreachable; !slices.Equal(got, []int{0}) {
		t.Errorf("with one way working, %v are unlinked", got)
	}
	p = linked()
	p.seal(ms)
	p.heartbeat(ms, ms)
	if got, want := p.b.Stats(p.atB(p.now+peerTimeout)), (Stats{Lost: 1, Unreachable: []int{0}}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestAPacketTakesNoAllocation(t *testing.T) {
	p := linked()
	packet := make([]byte, 1500)
	buffer := make([]byte, 1500+Overhead)
	if n := testing.AllocsPerRun(100, func() { p.b.Open(0, p.a.Seal(buffer, 0, 1, Frame{Packet: packet})) }); n != 0 {
		t.Errorf("it takes %v", n)
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(linked().seal(ms))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		if p, ok := end(1, 1).Open(0, slices.Clone(datagram)); ok && string(p.Packet) != "packet" {
			t.Errorf("%q was never sealed", p.Packet)
		}
	})
}
