package result

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/metrics"
)

// Conclude derives the verdict and the warnings from the other parts, and keeps
// any warnings that are already there.
func (r *Result) Conclude() {
	r.Format = Format
	if r.Interrupted {
		// The metrics cover only a part of the run that the bounds were meant for.
		for i := range r.Expectations {
			r.Expectations[i].Verdict = expect.Inconclusive
			r.Expectations[i].Reason = "the run was interrupted"
		}
	}
	r.Verdict = r.verdict()
	r.addWarnings()
}

func (r *Result) verdict() expect.Verdict {
	if slices.ContainsFunc(r.Checks, Check.Failed) {
		return expect.Fail
	}
	if r.Interrupted {
		return expect.Inconclusive
	}
	verdict := expect.Pass
	for _, c := range r.Checks {
		verdict = verdict.And(c.Verdict())
	}
	for _, e := range r.Expectations {
		verdict = verdict.And(e.Verdict)
	}
	for _, s := range r.Steps {
		verdict = verdict.And(s.Verdict)
	}
	return verdict
}

// Mishaps returns those warnings of a result just concluded that tell more than
// its metrics and trust do.
func (r *Result) Mishaps() []string { return r.mishaps }

func (r *Result) addWarnings() {
	r.mishaps = slices.Clone(r.Warnings)
	if r.Trust.Overloaded() {
		r.Warnings = append(r.Warnings, "the machine was overloaded, so timings are not to be trusted")
	}
	for _, m := range metrics.Catalogue() {
		if n := r.Metrics[string(m.Name)]; m.Failures && n > 0 && !r.Expects(m.Name) && !r.Recorded(m.Name) && !r.explained(m) {
			r.Warnings = append(r.Warnings, fmt.Sprintf("%s is %s, and no expectation looks at it", m.Name, m.Unit.Format(n)))
		}
	}
	if r.Verdict == expect.Fail && slices.ContainsFunc(r.Faults, Fault.LostWrites) {
		r.Warnings = append(r.Warnings, SyncWarning)
	}
	if r.Interrupted {
		return // what follows may simply not have had its turn
	}
	for _, f := range r.Faults {
		if f.Effects.None() && f.Missed == "" {
			warning := fmt.Sprintf("the fault %q had no effect: %s", f.Name, f.whyNoEffect())
			r.Warnings = append(r.Warnings, warning)
			r.mishaps = append(r.mishaps, warning)
		}
	}
	if len(r.Expectations) == 0 && len(r.Steps) == 0 && !slices.ContainsFunc(r.Checks, func(c Check) bool { return c.Load != "" }) {
		r.Warnings = append(r.Warnings, "the scenario expects nothing, so a pass says little")
	}
}

func (f Fault) whyNoEffect() string {
	switch f.Kind {
	case "throttle":
		return "it never held a host back, as none wanted more CPU time than it left"
	case "disk":
		return "it delayed or failed no operation of a disk"
	default:
		return "it touched no process, packet or request"
	}
}

// explained reports whether a failed check already tells of a metric's failures.
func (r *Result) explained(m metrics.Metric) bool {
	return m.OfLoads && slices.ContainsFunc(r.Checks, func(c Check) bool { return c.Conflict != nil })
}

// Expects reports whether some expectation is on the metric, in any scope.
func (r *Result) Expects(name metrics.Name) bool {
	return slices.ContainsFunc(r.Expectations, func(j expect.Judgement) bool {
		unscoped, _, _ := strings.Cut(j.Metric, "@")
		return unscoped == string(name)
	})
}
