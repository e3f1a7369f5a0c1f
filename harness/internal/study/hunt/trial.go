package hunt

import (
	"context"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/study/hunt/record"
)

// A trial is one run of a schedule.
type trial struct {
	schedule schedule
	// outcome is empty if the hunt ended the run early.
	outcome record.Outcome
	// why explains an outcome that is neither a pass nor a failure.
	why string
	// failed has the checks that did, then the steps, then the expectations.
	failed     []failedCheck
	behaviours behaviours
	trust      expect.Trust
	metrics    map[string]float64
	// cores is how many its hosts kept busy, and memory a generous guess at the bytes that they took.
	cores  float64
	memory int64
	took   time.Duration
	// dir is its folder. The simulator needs none, since it can repeat a run exactly.
	dir string
}

type failedCheck struct {
	name, detail string
	// proven is true if a history shows it, which no slow machine can excuse.
	proven bool
}

// fails returns the failure of a check, or nil.
func (t *trial) fails(check string) *failedCheck {
	i := slices.IndexFunc(t.failed, func(c failedCheck) bool { return c.name == check })
	if t.outcome != record.Failed || i < 0 {
		return nil
	}
	return &t.failed[i]
}

// holdsUp reports whether a run passed, but for timings that a busy machine left open.
func (t *trial) holdsUp() bool {
	return t.outcome == record.Passed || t.outcome == record.Inconclusive && (t.trust.Overloaded() || t.trust.Stalled())
}

// discard removes a trial's folder. Whatever it cannot remove goes at the hunt's end, or is reported then.
func (t *trial) discard() {
	if t != nil && t.dir != "" {
		_ = os.RemoveAll(t.dir)
	}
}

// play runs a plan on the hunt's runtime.
func (h *hunter) play(ctx context.Context, p *plan.Plan) *trial {
	t := &trial{behaviours: behaviours{}}
	var found *result.Result
	var err error
	if h.Runtime == run.Sim {
		found, err = run.Simulate(ctx, p, func(progress.Status) {})
	} else {
		t.dir = h.folder.newTrialDir()
		var stored *run.Record
		if stored, err = run.Run(ctx, p, run.Options{Runtime: h.Runtime, Out: t.dir, FreePorts: true}); err == nil {
			found = stored.Result
			err = t.behaviours.addFolder(p, t.dir)
		}
	}
	switch {
	case ctx.Err() != nil:
	case err != nil:
		t.outcome = record.Broken
		t.why = err.Error()
	default:
		t.behaviours.addMetrics(found)
		t.trust = found.Trust
		t.metrics = found.Metrics
		t.cores = found.Metrics[string(metrics.HostCPU)] / max(found.Metrics[string(metrics.Duration)]*found.Slowdown.Ratio(), 1)
		t.memory = int64(found.Metrics[string(metrics.HostMemoryPeak)]) * int64(len(h.space.hosts))
		t.judge(found, h.Runtime == run.Sim || !found.Zero.IsZero())
	}
	return t
}

// try runs a schedule. The caller discards the trial.
func (h *hunter) try(ctx context.Context, s schedule) *trial {
	p, err := h.space.plan(s)
	if err != nil {
		return &trial{schedule: s, outcome: record.Invalid, why: err.Error()}
	}
	t := h.timed(ctx, p)
	t.schedule = s
	return t
}

// timed runs a plan in a slot of its own, and has the slots learn from it.
func (h *hunter) timed(ctx context.Context, p *plan.Plan) *trial {
	release, err := h.slots.acquire(ctx)
	if err != nil {
		return &trial{}
	}
	defer release()
	began := time.Now()
	t := h.runner(ctx, p)
	t.took = time.Since(began)
	h.slots.learn(t, began)
	return t
}

// judge sets the outcome of a run, which may not have reached time zero.
func (t *trial) judge(r *result.Result, began bool) {
	note := func(v expect.Verdict, c failedCheck) {
		if v == expect.Fail {
			t.failed = append(t.failed, c)
		} else if v != expect.Pass && t.why == "" {
			t.why = c.name + ": " + c.detail
		}
	}
	for _, c := range r.Checks {
		note(c.Verdict(), failedCheck{c.Name, c.Detail, c.Conflict != nil})
	}
	for _, s := range r.Steps {
		note(s.Verdict, failedCheck{name: "step " + s.Name, detail: s.Reason})
	}
	for _, e := range r.Expectations {
		note(e.Verdict, failedCheck{name: e.Metric, detail: e.Reason})
	}
	missed := slices.IndexFunc(r.Faults, func(f result.Fault) bool { return f.Missed != "" && f.Missed != inject.NotBegun })
	switch {
	case !began && len(t.failed) > 0:
		t.outcome = record.Broken
		t.why = fmt.Sprintf("before time zero, %s: %s", t.failed[0].name, t.failed[0].detail)
	case len(t.failed) > 0: // even if a fault missed, since the others are fair without it
		t.outcome = record.Failed
	case missed >= 0:
		t.outcome = record.Missed
		t.why = "a fault " + r.Faults[missed].Missed
	case r.Verdict != expect.Pass:
		t.outcome = record.Inconclusive
	case len(r.Faults) > 0 && !slices.ContainsFunc(r.Faults, func(f result.Fault) bool { return !f.Effects.None() }):
		t.outcome = record.Missed
		t.why = "no fault touched a process, a packet or a request"
	default:
		t.outcome = record.Passed
	}
}
