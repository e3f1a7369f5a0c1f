package result

import (
	"slices"
	"testing"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/metrics"
)

func init() {
	metrics.Register(metrics.Metric{Name: "errors", Failures: true}, metrics.Metric{Name: "corrupt", Failures: true})
}

func TestMishapsLeaveOutWhatTheMetricsSay(t *testing.T) {
	r := Result{Warnings: []string{"kept"}, Trust: expect.Trust{CPUBusy: 1}, Metrics: metrics.Values{"errors": 1}, Faults: []Fault{{}}}
	if r.Conclude(); len(r.Warnings) != 5 || !slices.Equal(r.Mishaps(), []string{"kept", r.Warnings[3]}) {
		t.Errorf("of %q, the mishaps are %q", r.Warnings, r.Mishaps())
	}
}

func judged(verdicts ...expect.Verdict) []expect.Judgement {
	var judgements []expect.Judgement
	for _, v := range verdicts {
		judgements = append(judgements, expect.Judgement{Metric: "errors@during", Verdict: v})
	}
	return judgements
}

func TestConclude(t *testing.T) {
	const pass, fail, inconclusive = expect.Pass, expect.Fail, expect.Inconclusive
	for name, tt := range map[string]struct {
		result   Result
		verdict  expect.Verdict
		warnings []string
	}{
		"all well":      {Result{Expectations: judged(pass), Checks: []Check{{OK: true}}}, pass, nil},
		"one in doubt":  {Result{Expectations: judged(pass, inconclusive)}, inconclusive, nil},
		"one failed":    {Result{Expectations: judged(fail, inconclusive)}, fail, nil},
		"failed step":   {Result{Steps: []Step{{Verdict: fail}}}, fail, nil},
		"unjudged step": {Result{Steps: []Step{{}}}, inconclusive, nil},
		"failed check":  {Result{Expectations: judged(pass), Checks: []Check{{}}}, fail, nil},

		"undecided check":       {Result{Checks: []Check{{Load: "kv", Inconclusive: true}}}, inconclusive, nil},
		"undecided, and failed": {Result{Checks: []Check{{Load: "kv", Inconclusive: true}, {}}}, fail, nil},
		"only a load's check":   {Result{Checks: []Check{{Load: "kv", OK: true}}}, pass, nil},

		"interrupted":                  {Result{Interrupted: true, Faults: []Fault{{}}}, inconclusive, nil},
		"interrupted, would have lost": {Result{Interrupted: true, Expectations: judged(fail)}, inconclusive, nil},
		"interrupted, failed check":    {Result{Interrupted: true, Checks: []Check{{}}}, fail, nil},

		"nothing expected": {Result{Warnings: []string{"kept"}}, pass, []string{"kept", "the scenario expects nothing, so a pass says little"}},
		"idle fault": {
			Result{Expectations: judged(pass), Faults: []Fault{{Name: "cut"}, {Name: "crash", Effects: Effects{"processes_killed": 1}}}},
			pass,
			[]string{`the fault "cut" had no effect: it touched no process, packet or request`},
		},
		"idle disk": {
			Result{Expectations: judged(pass), Faults: []Fault{{Name: "slow", Kind: "disk"}}},
			pass,
			[]string{`the fault "slow" had no effect: it delayed or failed no operation of a disk`},
		},
		"lost writes, and failed": {
			Result{Expectations: judged(fail), Faults: []Fault{{Effects: Effects{NamesLost: 1}}, {Effects: Effects{SectorsLost: 1}}}},
			fail,
			[]string{SyncWarning},
		},
		"lost writes, and passed": {Result{Expectations: judged(pass), Faults: []Fault{{Effects: Effects{NamesLost: 1}}}}, pass, nil},
		"overloaded, but no timing expected": {
			Result{Expectations: judged(pass), Trust: expect.Trust{CPUBusy: 1}},
			pass,
			[]string{"the machine was overloaded, so timings are not to be trusted"},
		},
		"unwatched failures": {
			Result{Expectations: judged(pass), Metrics: map[string]float64{"errors": 3, "corrupt": 2}},
			pass,
			[]string{"corrupt is 2, and no expectation looks at it"},
		},
	} {
		r := tt.result
		r.Conclude()
		if r.Verdict != tt.verdict || !slices.Equal(r.Warnings, tt.warnings) {
			t.Errorf("%s: got %s, %q; want %s, %q", name, r.Verdict, r.Warnings, tt.verdict, tt.warnings)
		}
	}
}
