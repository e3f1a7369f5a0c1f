package testbed

import (
	"time"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/stall"
)

// A Stalling source knows when its own times were measured.
type Stalling interface {
	// Stalled returns the most that stalls can have added to a metric, or false if
	// that is not one of its own.
	Stalled(of metrics.Selector, stalls stall.Timeline) (most time.Duration, own bool)
}

// judge holds the plan's expectations against the final reading.
func (m *Meter) judge(final Reading) []expect.Judgement {
	expectations := m.tb.Plan.Expectations
	judgements := expect.Judge(expectations, final.Values, final.Trust)
	for i, e := range expectations {
		j := &judgements[i]
		if !e.Selector.Metric().Timing || j.Value == nil || j.Verdict == expect.Inconclusive {
			continue
		}
		stalled, margin := m.stallMargin(e.Selector, *j.Value, final)
		if !e.Bound.Decides(*j.Value, margin) {
			j.Verdict = expect.Inconclusive
			j.Reason = expect.StallReason(stalled)
		}
	}
	return judgements
}

// stallMargin returns the stalled time that bears on a value, and by how much that
// can have moved it.
func (m *Meter) stallMargin(of metrics.Selector, value float64, final Reading) (stalled time.Duration, margin float64) {
	for _, source := range m.sources {
		if s, ok := source.(Stalling); ok {
			if stalled, own := s.Stalled(of, final.Stalls); own {
				return stalled, stalled.Seconds()
			}
		}
	}
	metric := of.Metric()
	took := time.Duration(value * float64(time.Second))
	if metric.OfSetUp {
		stalled = final.Stalls.Between(m.tb.TimeOf(m.tb.opened), 0).Worst(took)
		return stalled, stalled.Seconds()
	}
	period := m.tb.Plan.Layout.Period(of.Phase)
	from := max(period.From, 0)
	to := m.tb.Now()
	if period.To >= 0 {
		to = min(to, period.To)
	}
	if metric.Unit == metrics.PerSecond {
		stalled = final.Stalls.Between(from, to).Total()
		return stalled, value * stalled.Seconds() / max(to-from-stalled, time.Millisecond).Seconds()
	}
	// What was due at the end of a phase ends after it.
	stalled = final.Stalls.Between(from, to+took).Worst(took)
	return stalled, stalled.Seconds()
}
