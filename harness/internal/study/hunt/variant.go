package hunt

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ringlab/ringlab/harness/internal/caching"
	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/internal/suggest"
)

// setBase takes a scenario's own faults out, and all that hangs on them.
func (sp *space) setBase(s *scenario.Scenario, ignore []string) error {
	base := *s
	sp.base = &base
	base.Hunt = nil
	base.Faults = nil
	base.Steps = sp.layout.Scenario.Steps
	if len(s.Faults) > 0 {
		sp.notes = append(sp.notes, "the scenario's own faults were set aside")
	}
	// A server that gives up after a fault has failed, whatever its exit status.
	base.Programs = slices.Clone(s.Programs)
	for i, p := range s.Programs {
		if p.Command != nil && !p.Finishes && !s.FromCompose() { // the import has told servers from the rest
			base.Programs[i].StaysUp = true
		}
	}
	base.Load = slices.Clone(s.Load)
	for i, l := range sp.layout.Loads {
		base.Load[i].For = l.End - l.At
	}
	if len(s.Load) == 0 && (s.Workload == nil || !s.Workload.Paced()) || len(s.Faults) > 0 {
		base.Duration = sp.length
	}
	for _, phase := range []string{metrics.Before, metrics.During, metrics.After} {
		named := func(e scenario.Expectation) bool {
			return slices.Contains(strings.Split(strings.ReplaceAll(e.Metric, " ", ""), "@")[1:], phase)
		}
		if slices.ContainsFunc(s.Expect, named) && !slices.ContainsFunc(s.Phases, func(p scenario.Phase) bool { return p.Name == phase }) {
			sp.movesPhases = append(sp.movesPhases, phase)
		}
	}
	return sp.setExpectations(s, ignore)
}

func (sp *space) setExpectations(s *scenario.Scenario, ignore []string) error {
	p, err := plan.New(sp.variant(schedule{}))
	if err != nil {
		return err
	}
	var names []string
	sp.base.Expect = nil
	for i, e := range s.Expect {
		names = append(names, e.Metric)
		switch {
		case slices.Contains(ignore, e.Metric):
		case describesFaults(p.Expectations[i], len(s.Faults) > 0):
			sp.notes = append(sp.notes, fmt.Sprintf("the expectation on %s was set aside, since it tells of the faults and not of the system", e.Metric))
		default:
			sp.base.Expect = append(sp.base.Expect, e)
		}
	}
	for _, step := range s.Steps {
		names = append(names, step.Name)
	}
	problems := s.Problems()
	for i, name := range ignore {
		if !slices.Contains(names, name) {
			problems.Add(fmt.Sprint("hunt.ignore.", i), "there is no expectation or step %q%s", name, suggest.Hint(name, names))
		}
	}
	return problems.Err()
}

// describesFaults reports whether an expectation counts what faults do, or asks for harm
// as proof that the scenario's own had an effect.
func describesFaults(e expect.Expectation, hasOwn bool) bool {
	m := e.Selector.Metric()
	return strings.HasPrefix(string(m.Name), "faults.") || m.Name == metrics.WANDropped || m.Name == metrics.WANDroppedFault ||
		hasOwn && m.Better == metrics.Down && !e.Bound.Holds(0)
}

// afterCut returns where a time of the scenario lies in a shorter run. What is cut out is
// the last of the time for faults, so that the quiet end keeps its length.
func (sp *space) afterCut(t, cut time.Duration) time.Duration {
	return min(t, max(t-cut, sp.healed-cut))
}

// variant returns the scenario that plays a schedule.
func (sp *space) variant(s schedule) *scenario.Scenario {
	v := sp.base.WithFaults(sp.describe(s))
	// Phases that followed the faults would be of any length, and so fail any bound on a count.
	spans := map[string]scenario.Span{
		metrics.Before: {To: max(sp.start, tick)},
		metrics.During: {From: sp.start, To: sp.healed},
		metrics.After:  {From: sp.healed, To: -1},
	}
	v.Phases = slices.Clone(v.Phases)
	for _, name := range sp.movesPhases {
		v.Phases = append(v.Phases, scenario.Phase{Name: name, Span: spans[name]})
	}
	if s.Cut > 0 {
		shorten(v, func(t time.Duration) time.Duration { return sp.afterCut(t, s.Cut) })
	}
	return v
}

// shorten moves a scenario's times. It leaves nothing empty, which would not read back.
func shorten(v *scenario.Scenario, move func(time.Duration) time.Duration) {
	v.Duration = move(v.Duration)
	v.Load = slices.Clone(v.Load)
	for i, l := range v.Load {
		v.Load[i].At = move(l.At)
		v.Load[i].For = max(tick, move(l.At+l.For)-move(l.At))
	}
	v.Steps = slices.Clone(v.Steps)
	for i, step := range v.Steps {
		v.Steps[i].At = move(step.At)
	}
	for i, p := range v.Phases {
		v.Phases[i].Span.From = move(p.Span.From)
		if p.Span.To >= 0 {
			v.Phases[i].Span.To = max(move(p.Span.To), move(p.Span.From)+tick)
		}
	}
	if v.Workload != nil && v.Workload.Rate > 0 && v.Workload.Requests > 0 {
		w := *v.Workload
		length := time.Duration(float64(w.Requests) / w.Rate * float64(time.Second))
		w.Requests = max(w.Warmup+1, w.Requests-int64((length-move(length)).Seconds()*w.Rate))
		v.Workload = &w
	}
}

// plan plans a schedule. A run without faults is spared the expectations that only faults
// give a value, such as the time for a repair.
func (sp *space) plan(s schedule) (*plan.Plan, error) {
	v := sp.variant(s)
	p, err := plan.New(v)
	if err != nil || len(s.Faults) > 0 {
		return p, err
	}
	nodes := caching.NewPlan(p)
	v.Expect = nil
	for i, e := range sp.base.Expect {
		if of := p.Expectations[i].Selector; !of.Metric().Awaited || nodes.WhyNoValue(of) == "" {
			v.Expect = append(v.Expect, e)
		}
	}
	return plan.New(v)
}
