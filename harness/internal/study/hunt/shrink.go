package hunt

import (
	"context"
	"slices"
	"sync"

	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/study/hunt/record"
)

// maxUnjudged is how many runs of a candidate may say nothing before it is given up.
const maxUnjudged = 3

// A standard is what it takes to accept a smaller schedule: so many runs that fail, before
// so many that do not.
type standard struct{ failures, passes int }

// shrinkSteps are taken in turn until none helps. Real processes do not repeat exactly, so
// one failure is not believed; and a fault less is worth a second chance.
var shrinkSteps = []struct {
	reduce reduction
	standard
}{
	{fewer, standard{2, 2}},
	{sooner, standard{2, 1}},
	{narrower, standard{2, 1}},
	{shorter, standard{2, 1}},
	{plainer, standard{2, 1}},
}

// shrink makes the latest failure's schedule smaller for as long as its check still fails,
// or until ctx ends.
func (h *hunter) shrink(ctx context.Context) error {
	rejected := map[string]bool{}
	for c := h.Current; c.Idle < len(shrinkSteps); {
		h.show("shrinking")
		step := shrinkSteps[c.Step]
		if h.Runtime == run.Sim {
			step.standard = standard{1, 1}
		}
		candidates := h.space.worthTrying(step.reduce(h.space, c.Schedule), c.Schedule, rejected)
		accepted := h.firstFailing(ctx, candidates, step.standard, rejected)
		switch {
		case accepted != nil:
			c.Idle = 0
			if err := h.keep(accepted); err != nil {
				return err
			}
		case ctx.Err() != nil:
			return nil
		default:
			c.Idle++
			c.Step = (c.Step + 1) % len(shrinkSteps)
		}
	}
	h.failure().Shrunk = true
	return nil
}

// worthTrying leaves out of some candidates those that are unfair or have been tried.
func (sp *space) worthTrying(candidates []schedule, current schedule, rejected map[string]bool) []schedule {
	listed := map[string]bool{current.key(): true}
	return slices.DeleteFunc(candidates, func(s schedule) bool {
		key := s.key()
		skip := listed[key] || rejected[key] || !sp.fair(s)
		listed[key] = true
		return skip
	})
}

// firstFailing tests candidates side by side, and returns a failed run of the first in the
// list that meets a standard. It adds those before it to rejected.
func (h *hunter) firstFailing(ctx context.Context, candidates []schedule, need standard, rejected map[string]bool) (accepted *trial) {
	type test struct {
		failed *trial
		runs   int
		done   chan struct{}
	}
	tests := make([]test, len(candidates))
	for i := range tests {
		tests[i].done = make(chan struct{})
	}
	failure := h.failure()
	cut := h.Current.Schedule.Cut
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() {
		for i, s := range candidates {
			release, err := h.slots.acquire(ctx)
			if err != nil {
				return
			}
			running.Go(func() {
				defer release()
				defer close(tests[i].done)
				tests[i].failed, tests[i].runs = h.test(ctx, s, failure.Check, need, s.Cut != cut)
			})
		}
	})
	for i := 0; i < len(tests) && accepted == nil && ctx.Err() == nil; i++ {
		select {
		case <-tests[i].done:
			failure.ShrinkRuns += tests[i].runs
			accepted = tests[i].failed
			rejected[candidates[i].key()] = accepted == nil
			h.show("shrinking")
		case <-ctx.Done():
		}
	}
	cancel()
	running.Wait()
	for _, t := range tests {
		if t.failed != accepted {
			t.failed.discard()
		}
	}
	return accepted
}

// test runs a schedule until it has met a standard or missed it, and returns a failed run in
// the former case. If the run is newly cut, it must also hold up without any faults, or the
// cut alone would fail a bound on a count.
func (h *hunter) test(ctx context.Context, s schedule, check string, need standard, newlyCut bool) (failed *trial, runs int) {
	var failures, passes, unjudged int
	for ; failures < need.failures; runs++ {
		if passes == need.passes || unjudged == maxUnjudged || ctx.Err() != nil {
			failed.discard()
			return nil, runs
		}
		t := h.try(ctx, s)
		switch {
		case t.fails(check) != nil:
			failures++
			failed, t = t, failed
		case t.outcome.Judged():
			passes++
		default:
			unjudged++
		}
		t.discard()
	}
	if !newlyCut {
		return failed, runs
	}
	control := h.try(ctx, s.withFaults())
	control.discard()
	if control.outcome != record.Passed && (control.outcome != record.Inconclusive || !control.trust.Overloaded()) {
		failed.discard()
		failed = nil
	}
	return failed, runs + 1
}
