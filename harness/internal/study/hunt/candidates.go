package hunt

import (
	"context"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
)

// maxUnjudged is how many runs of a candidate may say nothing before it is given up.
const maxUnjudged = 3

// firstFailing tests candidates side by side, and returns a failed run of the first in the
// list that meets a standard. It adds those before it to rejected.
func (h *hunter) firstFailing(ctx context.Context, candidates []schedule, need standard, rejected map[string]bool) (accepted *trial) {
	failure := h.failure()
	tests := make([]test, len(candidates))
	for i, s := range candidates {
		tests[i] = test{
			schedule: s, check: failure.Check, need: need, done: make(chan struct{}),
			newlyCut: s.Cut != h.Current.Schedule.Cut, eager: need.failures > 1 && len(candidates)*need.failures <= h.slots.count(),
		}
	}
	ctx, cancel := context.WithCancel(ctx)
	var running errgroup.Group
	running.SetLimit(h.slots.count() + 1) // and one to start them
	running.Go(func() error {
		for i := 0; i < len(tests) && ctx.Err() == nil; i++ {
			running.Go(func() error {
				tests[i].run(ctx, h)
				return nil
			})
		}
		return nil
	})
	for i := 0; i < len(tests) && accepted == nil && ctx.Err() == nil; i++ {
		select {
		case <-tests[i].done:
			failure.ShrinkRuns += tests[i].runs
			accepted = tests[i].failed
			rejected[candidates[i].key()] = accepted == nil
			h.show(h.status.Load().Stage)
		case <-ctx.Done():
		}
	}
	cancel()
	_ = running.Wait() // none fails
	for _, t := range tests {
		if t.failed != accepted {
			t.failed.discard()
		}
	}
	return accepted
}

// A test finds out whether a schedule fails a check often enough.
type test struct {
	schedule schedule
	check    string
	need     standard
	// newlyCut also asks that the run holds up without faults, or the cut alone might be
	// what fails a bound on a count.
	newlyCut bool
	// eager does not wait for a first failure before it starts the other runs.
	eager bool

	done chan struct{}
	// failed is one of the runs if the schedule met the standard, and otherwise nil.
	failed                     *trial
	runs                       int
	failures, passes, unjudged int
}

func (t *test) run(ctx context.Context, h *hunter) {
	defer close(t.done)
	controlled := !t.newlyCut
	for t.failures < t.need.failures || !controlled {
		if t.passes >= t.need.passes || t.unjudged >= maxUnjudged || ctx.Err() != nil {
			t.reject()
			return
		}
		batch := []schedule{t.schedule}
		if t.failures > 0 || t.eager {
			batch = slices.Repeat(batch, t.need.failures-t.failures)
			if !controlled {
				batch = append(batch, t.schedule.withFaults())
			}
		}
		for _, r := range h.tryAll(ctx, batch) {
			t.runs++
			if t.newlyCut && len(r.schedule.Faults) == 0 {
				controlled = t.control(r)
			} else {
				t.count(r)
			}
		}
	}
	if t.passes >= t.need.passes {
		t.reject()
	}
}

func (t *test) count(r *trial) {
	switch {
	case r.fails(t.check) != nil:
		t.failures++
		t.failed.discard()
		t.failed = r
		return
	case r.outcome.Judged():
		t.passes++
	default:
		t.unjudged++
	}
	r.discard()
}

// control takes in the run without faults, and reports whether it held up.
func (t *test) control(r *trial) bool {
	r.discard()
	if !r.holdsUp() {
		t.unjudged = maxUnjudged
	}
	return r.holdsUp()
}

func (t *test) reject() {
	t.failed.discard()
	t.failed = nil
}

func (h *hunter) tryAll(ctx context.Context, batch []schedule) []*trial {
	trials := make([]*trial, len(batch))
	var running sync.WaitGroup
	for i, s := range batch {
		running.Go(func() { trials[i] = h.try(ctx, s) })
	}
	running.Wait()
	return trials
}
