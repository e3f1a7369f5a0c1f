package expect

import (
	"regexp"
	"testing"
	"time"

	_ "github.com/ringlab/ringlab/harness/internal/caching/cachemetrics" // the metrics in the tables
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/internal/slowdown"
)

func TestJudge(t *testing.T) {
	values := map[string]float64{"hit_rate": 0.29996, "errors": 0, "latency.p99": 0.198, "latency.p50": 0.001, "ring.repair": 0.198}
	busy, late := Trust{CPUBusy: 0.97}, Trust{WANLateP99: 0.003}
	const (
		overloaded = "the machine was overloaded: the CPU was 97% busy (the limit is 90%); " +
			"set a lower rate of requests, run fewer hosts, or use a machine with more idle cores"
		tooClose = "too close to call: the WAN was up to 3 ms late (p99), which is more than the distance to the bound; " +
			"widen the bound or lighten the run"
	)
	for _, tt := range []struct {
		metric, bound string
		trust         Trust
		verdict       Verdict
		reason        string
	}{
		{"errors", "0", busy, Pass, ""},
		{"errors", "> 0", Trust{}, Fail, "0 is on the bound, which excludes it"},
		{"errors", "!= 0", Trust{}, Fail, "0 is the value ruled out"},
		{"hit_rate", ">= 30%", busy, Fail, "29.996% is below 30%"},
		{"corrupt", "0", Trust{}, Fail, "there are no samples behind this metric"},
		{"latency.p95", "< 1s", busy, Fail, "there are no samples behind this metric"},
		{"latency.p99", "< 200ms", Trust{}, Pass, ""},
		{"latency.p99", "< 100ms", late, Fail, "198 ms is above 100 ms"},
		{"latency.p99", "< 1s", busy, Inconclusive, overloaded},
		{"latency.p99", "< 1ms", busy, Inconclusive, overloaded},
		{"latency.p99", "< 200ms", late, Inconclusive, tooClose},
		{"latency.p99", "< 197ms", late, Inconclusive, tooClose},
		{"latency.p50", "0..1s", late, Pass, ""},
		{"ring.repair", "< 200ms", late, Pass, ""},
		{"ring.repair", "< 30s", busy, Inconclusive, overloaded},
	} {
		s, err := metrics.Layout{}.Parse(tt.metric)
		if err != nil {
			t.Fatal(err)
		}
		j := Judge([]Expectation{{s, mustParse(t, tt.bound, s.Metric().Unit)}}, values, tt.trust)[0]
		if j.Verdict != tt.verdict || j.Reason != tt.reason {
			t.Errorf("%s %s:\ngot  %s, %q\nwant %s, %q", tt.metric, tt.bound, j.Verdict, j.Reason, tt.verdict, tt.reason)
		}
		if want, ok := values[tt.metric]; ok != (j.Value != nil) || ok && *j.Value != want {
			t.Errorf("%s: the judgement has the wrong value", tt.metric)
		}
	}
}

func TestAStallLeavesOnlyWhatItCannotHaveChanged(t *testing.T) {
	const ms = time.Millisecond
	for bound, want := range map[string]Verdict{
		"< 200ms": Inconclusive, "> 500ms": Inconclusive, "< 1s": Inconclusive, "< 2s": Pass, "0..2s": Pass, "> 20ms": Pass, "< 20ms": Fail,
	} {
		if got, reason := JudgeDuration(mustParse(t, bound, metrics.Seconds), 847*ms, Trust{}, 800*ms); got != want {
			t.Errorf("%s: got %s (%s), want %s", bound, got, reason, want)
		}
	}
}

func TestJudgeDuration(t *testing.T) {
	b := mustParse(t, "< 2s", metrics.Seconds)
	if v, reason := JudgeDuration(b, 3*time.Second, Trust{}, 0); v != Fail || reason != "3 s is above 2 s" {
		t.Errorf("got %s, %q", v, reason)
	}
	if v, _ := JudgeDuration(b, time.Second, Trust{DroppedUnasked: 1}, 0); v != Inconclusive {
		t.Errorf("overloaded: got %s", v)
	}
}

func TestTrust(t *testing.T) {
	for trust, want := range map[Trust]string{
		{WANLateP99: 0.010, DriverLateP99: 0.050, CPUBusy: 0.9}: "",
		{WANLateP99: 0.0125}:              "the WAN delivered packets 12.5 ms late (p99; the limit is 10 ms)",
		{DroppedUnasked: 1}:               "the WAN lost 1 of its packets unasked (the limit is 0)",
		{DriverLateP99: 0.06, CPUBusy: 1}: "requests were sent 60 ms late (p99; the limit is 50 ms), and the CPU was 100% busy (the limit is 90%)",
	} {
		if overloaded := want != ""; trust.Cause() != want || trust.Overloaded() != overloaded || (trust.Remedy() != "") != overloaded {
			t.Errorf("%+v: got cause %q and remedy %q, want %q", trust, trust.Cause(), trust.Remedy(), want)
		}
	}
}

func TestTheRemedyNamesASlowdown(t *testing.T) {
	for _, tt := range []struct {
		trust Trust
		had   slowdown.Factor
		want  string
	}{
		{Trust{CPUBusy: 0.5}, 0, ""},
		{Trust{CPUBusy: 0.97}, 0, "use --slowdown 3,"},
		{Trust{CPUBusy: 0.97}, 4, "use --slowdown 10,"},
		{Trust{CPUBusy: 0.1, WANLateP99: 0.02}, 3, "use --slowdown 6,"},
		{Trust{CPUBusy: 0.97}, slowdown.Max, ""},
	} {
		tt.trust.AdviseSlowdown(tt.had)
		if got := regexp.MustCompile(`use --slowdown \d+,`).FindString(tt.trust.Remedy()); got != tt.want {
			t.Errorf("%+v: got the remedy %q", tt, tt.trust.Remedy())
		}
	}
}

func TestVerdicts(t *testing.T) {
	rising := []Verdict{Pass, Inconclusive, Fail}
	for i, a := range rising {
		if want := []int{0, 3, 1}[i]; a.ExitCode() != want {
			t.Errorf("%s exits with %d, want %d", a, a.ExitCode(), want)
		}
		for j, b := range rising {
			if got := a.And(b); got != rising[max(i, j)] {
				t.Errorf("%s and %s make %s", a, b, got)
			}
		}
	}
}
