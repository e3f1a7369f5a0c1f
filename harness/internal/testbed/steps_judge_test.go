package testbed

import (
	"testing"
	"time"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/harness/internal/stall"
)

func TestATimeOutThatAStallCausedDecidesNothing(t *testing.T) {
	written, err := scenario.Parse(scenario.Source{Data: []byte(`{programs: [{name: a}], steps: [{on: a, run: x, record: n}], expect: {n: 1}}`)}, nil)
	if err != nil {
		t.Fatal(err)
	}
	p, err := plan.New(written)
	if err != nil {
		t.Fatal(err)
	}
	env := &Env{Config: Config{Plan: p}}
	env.StartClock()
	timedOut := stepRun{step: &p.Steps[0], gaveUpAfter: time.Second, Step: result.Step{Verdict: expect.Fail, Duration: result.Seconds(time.Second)}}
	s := steps{tb: &Testbed{Env: env}, runs: [][]stepRun{{timedOut}}}
	for stalled, want := range map[time.Duration]expect.Verdict{50 * time.Millisecond: expect.Fail, 800 * time.Millisecond: expect.Inconclusive} {
		found := result.Result{Expectations: expect.Judge(p.Expectations, nil, expect.Trust{})}
		s.addTo(&found, Reading{Stalls: stall.Timeline{{To: stalled}}})
		if found.Steps[0].Verdict != want || found.Expectations[0].Verdict != want {
			t.Errorf("after a stall of %v: %+v and %+v, want %s", stalled, found.Steps, found.Expectations, want)
		}
	}
}
