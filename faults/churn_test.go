package faults

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestChurnHasTheMeansAndMediansOfItsDistribution(t *testing.T) {
	type moments struct{ mean, median float64 }
	weibullOf := func(shape, scale float64) moments {
		return moments{scale * math.Gamma(1+1/shape), scale * math.Pow(math.Ln2, 1/shape)}
	}
	for name, c := range map[string]struct {
		churn    Churn
		up, down moments
	}{
		"exponential": {Churn{Session: 60 * second, Downtime: 6 * second}, weibullOf(1, 60), weibullOf(1, 6)},
		"weibull":     {Churn{Session: 60 * second, Downtime: 6 * second, Distribution: "weibull"}, weibullOf(0.5, 30), weibullOf(0.5, 3)},
		"pareto": {
			Churn{Session: 60 * second, Downtime: 6 * second, Distribution: "pareto", Shape: 3},
			moments{60, 40 * math.Cbrt(2)},
			moments{6, 4 * math.Cbrt(2)},
		},
		"kad, a minute a second": {Churn{Preset: "kad", Compress: 60}, weibullOf(0.615, 169.5), weibullOf(0.476, 413.7)},
	} {
		c.churn.Targets = named("db")
		const cycles = 50_000
		length := time.Duration(cycles*(c.up.mean+c.down.mean)) * second
		events := timeline(t, 1, testbed(1), Fault{For: min(length, maxDuration), Churn: &c.churn})
		var times [2][]float64
		last := time.Duration(0)
		for i, e := range events {
			times[i%2], last = append(times[i%2], (e.At-last).Seconds()), e.At
		}
		for i, want := range []moments{c.up, c.down} {
			slices.Sort(times[i])
			got := moments{median: times[i][len(times[i])/2]}
			for _, x := range times[i] {
				got.mean += x / float64(len(times[i]))
			}
			if math.Abs(got.mean/want.mean-1) > 0.05 || math.Abs(got.median/want.median-1) > 0.05 {
				t.Errorf("%s, %s: got %+v, want %+v", name, []string{"up", "down"}[i], got, want)
			}
		}
	}
}

func randomFault(r *rand.Rand) Fault {
	upTo := func(d time.Duration) time.Duration { return d/10 + time.Duration(r.Int64N(int64(d))) }
	targets := []Targets{{Count: 1 + r.IntN(5)}, {Share: r.Float64() / 2}, {Count: 3, Neighbours: true}, at("b")}[r.IntN(4)]
	f := []Fault{
		{Crash: &targets},
		{Pause: &targets},
		{Join: &targets},
		{Outage: &targets},
		{Restart: &Restart{Targets: targets}},
		{RollingRestart: &RollingRestart{Targets: targets, Batch: r.IntN(3)}},
		{Churn: &Churn{Session: upTo(5 * second), Downtime: upTo(5 * second), Targets: targets}},
		{Flap: &Flap{Down: upTo(second), Up: upTo(second), Traffic: Traffic{Of: targets}}},
		{Partition: &Partition{Sides: []Targets{targets, Rest()}}},
		{Origin: &Origin{Down: true}},
	}[r.IntN(10)]
	f.At, f.For = upTo(20*second), upTo(20*second)
	return f
}

func TestEveryEffectEndsWithinItsFault(t *testing.T) {
	type effect struct {
		fault, host int
		what        Effect
	}
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 0))
		faults := []Fault{randomFault(r), randomFault(r), randomFault(r)}
		events := timeline(t, seed, testbed(12), faults...)
		if !slices.IsSortedFunc(events, func(a, b Event) int { return cmp.Compare(a.At, b.At) }) {
			t.Fatalf("seed %d: not in order: %s", seed, tell(events))
		}
		inForce := map[effect]bool{}
		for _, e := range events {
			f, key := faults[e.Fault], effect{e.Fault, e.Host, e.Effect}
			if inForce[key] != e.End {
				t.Fatalf("seed %d: %+v begins twice, or ends without a beginning", seed, e)
			}
			if early := e.At < f.At && (e.End || e.Effect != EffectAbsent); early || e.At > f.At+f.For {
				t.Fatalf("seed %d: %+v lies outside its fault", seed, e)
			}
			if inForce[key] = true; e.End {
				delete(inForce, key)
			}
		}
		if len(inForce) > 0 {
			t.Fatalf("seed %d: never ended: %v", seed, inForce)
		}
	}
}
