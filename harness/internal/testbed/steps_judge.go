package testbed

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/stall"
)

// stalledDuring returns for how long the machine stalled from when a step was due
// until it ended. A step that starts late can take less time than it should.
func (s *steps) stalledDuring(r stepRun, stalls stall.Timeline) time.Duration {
	return stalls.Between(r.step.At, time.Duration(r.At+r.Duration)).Total()
}

// addTo judges the steps' times, which had to wait for the run's trust, and lists
// the steps in a result.
func (s *steps) addTo(found *result.Result, final Reading) {
	for _, r := range slices.Concat(s.runs...) {
		stalled := s.stalledDuring(r, final.Stalls)
		switch {
		case r.Verdict == expect.Pass && r.step.Duration != nil:
			r.Verdict, r.Reason = expect.JudgeDuration(*r.step.Duration, time.Duration(r.Duration), final.Trust, stalled)
		case r.gaveUpAfter > 0 && stalled > r.gaveUpAfter/4:
			r.Verdict = expect.Inconclusive
			r.Reason += fmt.Sprint(", but the machine stalled for ", result.Seconds(stalled), " of that time")
			s.excuseMissingNumber(r, found.Expectations)
		}
		found.Steps = append(found.Steps, r.Step)
	}
}

// excuseMissingNumber leaves unjudged what needs the number of a step that a stall
// kept from recording it.
func (s *steps) excuseMissingNumber(r stepRun, judgements []expect.Judgement) {
	for i, e := range s.tb.Plan.Expectations {
		if s.tb.Plan.Covers(e.Selector, *r.step, r.host) {
			judgements[i].Verdict = expect.Inconclusive
			judgements[i].Reason = fmt.Sprintf("a stall kept %q from recording its number", r.Name)
		}
	}
}

// recordings returns the runs whose numbers a selector covers.
func (s *steps) recordings(of metrics.Selector) []stepRun {
	return slices.DeleteFunc(slices.Concat(s.runs...), func(r stepRun) bool {
		return r.recorded == nil || !s.tb.Plan.Covers(of, *r.step, r.host)
	})
}

// Sample has nothing to read, since steps bring their own numbers.
func (*steps) Sample(context.Context, time.Duration) error { return nil }

// Values implements [Source], once the steps have run.
func (s *steps) Values() metrics.Values {
	values := metrics.Values{}
	for _, of := range s.tb.Plan.Layout.RecordedSelectors() {
		var numbers []float64
		for _, r := range s.recordings(of) {
			numbers = append(numbers, *r.recorded)
		}
		if len(numbers) > 0 {
			values[of.String()] = of.Summarize(numbers)
		}
	}
	return values
}

// Stalled implements [Stalling].
func (s *steps) Stalled(of metrics.Selector, stalls stall.Timeline) (most time.Duration, own bool) {
	recordings := s.recordings(of)
	for _, r := range recordings {
		most = max(most, s.stalledDuring(r, stalls))
	}
	return most, len(recordings) > 0
}
