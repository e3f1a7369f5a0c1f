package reproduce

import (
	"testing"

	"github.com/ringlab/ringlab/harness/internal/study"
	"github.com/ringlab/ringlab/harness/internal/study/sweep"
)

const twoSeries = `
scenario: group-2009
series: {a: {set: [cache.scheme=group]}, b: {set: [cache.scheme=chord]}}
axes: {nodes: {key: nodes, values: [20, 30, 40], quick: {values: [20, 40]}}}
figures: [{name: f, title: T, x: nodes, series: [a, b], metrics: [hops.mean]}]
`

// hops are made-up results by seed. Seeds differ far more than the series do, so
// only pairing can tell that a is 1 above b at 20 nodes, and 10 below at 40.
var hops = map[string][]float64{
	"group 20": {101, 201, 301}, "chord 20": {100, 200, 300},
	"group 30": {111, 209, 310}, "chord 30": {110, 210, 310},
	"group 40": {110, 210, 310}, "chord 40": {120, 220, 320},
}

// madeUp returns a design whose points have hops as their runs.
func madeUp(t *testing.T, claim string, o Options) *sweep.Design {
	t.Helper()
	d := must(design(t, twoSeries+"claims: [{name: c, says: S, figures: [f], "+claim+"}]", o))
	s := &d.Study
	s.Seeds = []uint64{0, 1, 2}
	for i, p := range s.Points {
		for seed, value := range hops[p.Values["cache.scheme"]+" "+p.Values["nodes"]] {
			s.Points[i].Runs = append(s.Points[i].Runs, study.Run{Seed: uint64(seed), Metrics: map[string]float64{"hops.mean": value, "errors": 0}})
		}
	}
	return d
}

func judged(t *testing.T, claim string, o Options) study.Claim {
	t.Helper()
	d := madeUp(t, claim, o)
	d.Conclude(&d.Study)
	return d.Study.Claims[0]
}

func TestOutcomes(t *testing.T) {
	for claim, want := range map[string]study.Outcome{
		`checks: [a > b], at: [20]`:                            study.Holds,
		`checks: [a > b], at: [30]`:                            study.WithinNoise,
		`checks: [a > b], at: [last]`:                          study.DoesNotHold,
		`checks: [a > b], except: [40]`:                        study.WithinNoise,
		`checks: [a > b]`:                                      study.DoesNotHold,
		`checks: [a > b, a < b], at: [20]`:                     study.DoesNotHold,
		`checks: [a >= a, a <= a]`:                             study.Holds,
		`checks: [a > a]`:                                      study.DoesNotHold,
		`checks: [a ~ b within 10]`:                            study.Holds,
		`checks: [a ~ b within 9]`:                             study.DoesNotHold,
		`checks: [a ~ b within 2], at: [30]`:                   study.WithinNoise,
		`checks: [a ~ b within 5%]`:                            study.Holds,
		`checks: [a ~ b within 4%]`:                            study.DoesNotHold,
		`checks: [a / b < 100%], at: [40]`:                     study.WithinNoise,
		`checks: [a - 2 * 3 - 4 ~ (b - 9) within 0], at: [20]`: study.Holds,
		`checks: ["b > b[previous]"]`:                          study.Holds,
		`checks: ["a > a[previous]"]`:                          study.WithinNoise,
		`checks: ["f/b[40] - b[first] ~ 20 within 0"]`:         study.Holds,
		`checks: ["a:errors <= 0"]`:                            study.Holds,
		`checks: ["a / a:errors > 0"]`:                         study.NotMeasured,
		`checks: ["a:hit_rate.others > 0", a >= a]`:            study.NotMeasured,
	} {
		if got := judged(t, claim, Options{}); got.Outcome != want {
			t.Errorf("%s: got %q, want %q: %s", claim, got.Outcome, want, got.Evidence)
		}
	}
}

func TestEvidenceGivesTheDecidingNumbers(t *testing.T) {
	got := judged(t, "checks: [a > b]", Options{}).Evidence[0]
	if want := "a > b: holds in 1, within noise in 1, does not hold in 1 of 3 cases; weakest f at 40: 210 against 220 (-10)"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestAClaimDoesNotHoldByLackOfPlaces(t *testing.T) {
	if got := judged(t, "checks: [a >= a], at: [30]", Options{Quick: true}); got.Outcome != study.NotMeasured {
		t.Errorf("got %q", got.Outcome)
	}
}
