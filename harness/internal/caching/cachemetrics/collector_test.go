package cachemetrics

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/internal/overlay/schemes"
)

const (
	ms  = time.Millisecond
	sec = time.Second
)

var layout = metrics.Layout{
	Hosts: []metrics.Host{
		{Name: "node-0", Site: "tokyo", Group: "group-0", Node: true},
		{Name: "node-1", Site: "paris", Group: "group-0", Node: true},
		{Name: "node-2", Site: "tokyo", Node: true},
		{Name: "etcd-0", Site: "tokyo", Program: "etcd"},
		{Name: "origin", Site: "lagos"},
	},
	Phases: []metrics.Phase{{Name: "before", To: 10 * sec}, {Name: "during", From: 10 * sec, To: 20 * sec}, {Name: "after", From: 20 * sec, To: -1}},
}

// absent stands, in a table of wanted values, for a metric with no samples.
var absent = math.NaN()

// collectorFor returns a collector that measures every selector in want.
func collectorFor(t testing.TB, l metrics.Layout, want map[string]float64) *Collector {
	t.Helper()
	for text := range want {
		s, err := l.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		l.Watched = append(l.Watched, s)
	}
	return NewCollector(l, Subject{Scheme: schemes.Chord})
}

func checkValues(t *testing.T, c *Collector, want map[string]float64) {
	t.Helper()
	values := c.Values()
	for name, wanted := range want {
		tolerance := 1e-12
		if strings.HasPrefix(name, "latency.") {
			tolerance = wanted / 1000
		}
		if got, ok := values[name]; ok == math.IsNaN(wanted) || math.Abs(got-wanted) > tolerance {
			t.Errorf("%s: got %v (present: %v), want %v", name, got, ok, wanted)
		}
	}
}

func TestRequests(t *testing.T) {
	want := map[string]float64{
		"requests": 6, "requests.moved": 1, "errors": 1, "corrupt": 1, "interrupted": 1,
		"throughput": 3.0 / 12, "origin.requests": 1,
		"hit_rate": 2.0 / 5, "hit_rate.members": 1.0 / 3, "hit_rate.others": 1.0 / 2, "byte_hit_rate": 0.4,
		"hops.mean": 3, "hops.ring": 2, "hops.group": 1, "hops.p99": 6,
		"latency.mean": 0.72, "latency.p50": 0.15, "latency.p95": 2, "latency.p99": 2,
		"latency.hit.p50": 0.01, "latency.miss.p50": 2,
		"load.max": 2, "load.mean": 1,

		// The slow miss was due in one phase and ended in the next.
		"requests@before": 2, "latency.p99@before": 2, "errors@before": 0,
		"requests@during": 4, "hit_rate@during": 1.0 / 3, "latency.miss.p50@during": absent,
		"requests@after": absent, "errors@after": absent, "load.max@after": absent,

		"errors@during@site:tokyo": 1, "errors@during@site:paris": 0,
		"hit_rate@group:group-0": 1.0 / 3, "hit_rate.others@group:group-0": absent,
		"load.max@host:node-0": 0, "load.max@host:node-1": 2, "load.mean@site:tokyo": 0.5,
		"messages.total": absent, "hops.store": absent,
	}
	c := collectorFor(t, layout, want)
	for _, r := range []Request{
		{Node: 0, Due: 1 * sec, Done: 1*sec + 10*ms, Outcome: Hit, Bytes: 100, GroupHops: 1, Server: 1},
		{Node: 1, Due: 9 * sec, Done: 11 * sec, Outcome: Miss, Bytes: 400, RingHops: 4, GroupHops: 2, Server: 2, ReachedOrigin: true},
		{Node: 2, Due: 10 * sec, Done: 10*sec + 150*ms, Outcome: Hit, Bytes: 300, RingHops: 2, Server: 1, Moved: true},
		{Node: 2, Due: 11 * sec, Done: 13 * sec, Outcome: Error, Bytes: 100, Server: -1},
		{Node: 1, Due: 11 * sec, Done: 12 * sec, Outcome: Corrupt, Bytes: 100, RingHops: 9, Server: -1},
		{Node: 0, Due: 12 * sec, Done: 13 * sec, Outcome: Interrupted, Bytes: 5000, Server: -1},
	} {
		c.Record(r)
	}
	checkValues(t, c, want)
	if rate, errors := c.Running(); rate != 0.4 || errors != 1 {
		t.Errorf("running: got a hit rate of %v and %d errors", rate, errors)
	}
}

func TestMembersLatencyAndHitsAtTheirSite(t *testing.T) {
	want := map[string]float64{
		"latency.mean.members": 0.1, "latency.mean.members@host:node-2": absent,
		"site_hit_rate.members": 2.0 / 5, "site_hit_rate.members@site:paris": 0,
	}
	c := collectorFor(t, layout, want)
	for _, r := range []Request{
		{Node: 0, Outcome: Hit, Server: 0},
		{Node: 0, Done: 2 * ms, Outcome: Hit, Server: 2},
		{Node: 0, Done: 198 * ms, Outcome: Miss, Server: 2},
		{Node: 1, Done: 200 * ms, Outcome: Hit, Server: 0},
		{Node: 1, Done: 5 * sec, Outcome: Error, Server: -1},
		{Node: 2, Done: 7 * sec, Outcome: Hit, Server: 2},
	} {
		c.Record(r)
	}
	checkValues(t, c, want)
}

func TestNothingMeasuredGivesNoValues(t *testing.T) {
	c := NewCollector(layout, Subject{Scheme: schemes.Chord})
	c.Add(0, make([]Counters, len(layout.Hosts)))
	if values := c.Values(); len(values) > 0 {
		t.Errorf("got %v", values)
	}
}

func TestOnlyInterruptedRequestsGiveNoRates(t *testing.T) {
	c := NewCollector(layout, Subject{Scheme: schemes.Chord})
	c.Record(Request{Outcome: Interrupted, Server: -1})
	checkValues(t, c, map[string]float64{
		"requests": 1, "errors": 0, "hit_rate": absent, "byte_hit_rate": absent, "throughput": absent,
		"hops.mean": absent, "hops.p99": absent, "latency.mean": absent, "latency.p50": absent, "load.mean": absent,
	})
}

// steadyCounters are those of hosts that have sent at a steady rate since time zero.
func steadyCounters(at time.Duration) []Counters {
	n := int64(at / sec)
	node := Counters{Lookup: 8 * n, StoreRing: 4 * n, StoreGroup: 2 * n, Maintenance: n}
	return []Counters{node, node, node, {}, {}}
}

func TestCountersLeaveOutWarmUp(t *testing.T) {
	want := map[string]float64{
		"messages.total": 3 * 15 * 18, "messages.lookup": 3 * 8 * 18, "messages.store": 3 * 6 * 18, "messages.maintenance": 3 * 18,
		"hops.store": 3 * 6 * 18 / 2, "hops.store.ring": 3 * 4 * 18 / 2, "hops.store.group": 3 * 2 * 18 / 2,
		"messages.total@before": absent, "messages.lookup@during@site:tokyo": 2 * 8 * 9,
		"messages.lookup@after@group:group-0": 2 * 8 * 9, "hops.store@after": absent,
	}
	c := collectorFor(t, layout, want)
	c.Record(Request{Due: 13 * sec})
	c.Record(Request{Due: 14 * sec})

	// Warm-up lasts into the second phase, and the runtime samples a second late.
	c.Add(12*sec, steadyCounters(12*sec))
	if at, ok := c.Next(); !ok || at != 20*sec {
		t.Errorf("next sample: got %v, %v", at, ok)
	}
	c.Add(15*sec, steadyCounters(15*sec))
	c.Add(21*sec, steadyCounters(21*sec))
	if at, ok := c.Next(); ok {
		t.Errorf("next sample: got %v after the last boundary", at)
	}
	c.Add(30*sec, steadyCounters(30*sec))
	checkValues(t, c, want)
}

func randomRequests(n int) []Request {
	r := rand.New(rand.NewPCG(1, 2))
	requests := make([]Request, n)
	for i := range requests {
		due := time.Duration(r.Int64N(int64(30 * sec)))
		took := 10*ms + time.Duration(r.ExpFloat64()*float64(100*ms))
		requests[i] = Request{Node: r.IntN(3), Due: due, Done: due + took, Outcome: Outcome(r.IntN(2)), RingHops: r.IntN(9), Server: r.IntN(3)}
	}
	return requests
}

func TestPercentilesAreNearestRank(t *testing.T) {
	for _, n := range []int{1, 2, 60, 100, 101, 5000} {
		c := NewCollector(layout, Subject{Scheme: schemes.Chord})
		var took []float64
		for _, r := range randomRequests(n) {
			c.Record(r)
			took = append(took, (r.Done - r.Due).Seconds())
		}
		slices.Sort(took)
		at := func(percent float64) float64 { return took[int(math.Ceil(percent*float64(n)/100))-1] }
		checkValues(t, c, map[string]float64{"latency.p50": at(50), "latency.p95": at(95), "latency.p99": at(99)})
	}
}

func TestOrderOfRecordsDoesNotMatter(t *testing.T) {
	requests := randomRequests(2000)
	forward, backward := NewCollector(layout, Subject{Scheme: schemes.Chord}), NewCollector(layout, Subject{Scheme: schemes.Chord})
	for i, r := range requests {
		forward.Record(r)
		backward.Record(requests[len(requests)-1-i])
	}
	if a, b := forward.Values(), backward.Values(); !maps.Equal(a, b) {
		t.Errorf("got %v\nand %v", a, b)
	}
}

func TestRecordDoesNotAllocate(t *testing.T) {
	c := collectorFor(t, layout, map[string]float64{"errors@site:tokyo": 0})
	r := Request{Done: 100 * time.Hour, RingHops: 1 << 20, Server: 99}
	if n := testing.AllocsPerRun(100, func() { c.Record(r) }); n > 0 {
		t.Errorf("%v allocations a request", n)
	}
}

func BenchmarkRecord(b *testing.B) {
	c := collectorFor(b, layout, map[string]float64{"errors@site:tokyo": 0})
	requests := randomRequests(4096)
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		c.Record(requests[i%len(requests)])
	}
}
