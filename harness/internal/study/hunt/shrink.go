package hunt

import (
	"context"
	"math"
	"slices"

	"github.com/ringlab/ringlab/harness/internal/run"
)

// alternatives is how many schedules are tried in place of one that fails only now and then.
const alternatives = 24

// A standard is what it takes to accept a schedule: so many runs that fail, before so
// many that do not.
type standard struct{ failures, passes int }

var (
	// exact is for the simulator. Real processes do not repeat, so one failure is not believed.
	exact = standard{1, 1}
	// A milder fault is not worth a scenario that fails less often, but a fault less is
	// worth a second chance.
	strict   = standard{3, 1}
	retrying = standard{3, 2}
	// lenient is for a failure that no schedule shows every time.
	lenient = standard{2, 2}
)

// shrinkSteps are taken in turn until none helps.
var shrinkSteps = []struct {
	reduce reduction
	standard
}{
	{fewer, retrying},
	{sooner, strict},
	{narrower, strict},
	{shorter(1.0/8, 1.0/4, 1.0/2), strict},
	{plainer, strict},
	// This leads to the very edge of a failure, where a real system shows it only now and then.
	{shorter(0.75, 0.9), exact},
}

// steady replaces a schedule that fails only now and then with one that fails the same
// check every time, if it finds one. The first to fail is often a lucky one, and shrinking
// it would make a scenario that seldom shows anything.
func (h *hunter) steady(ctx context.Context) error {
	c := h.Current
	if c.Checked || h.Runtime == run.Sim {
		return nil
	}
	h.show("confirming")
	candidates := []schedule{c.Schedule}
	by := guide{Corpus: []schedule{c.Schedule}, Traffic: h.Traffic}
	for i := range alternatives {
		// The search never gets to such numbers, so these are other schedules than its own.
		if s := h.space.generate(h.Seed, math.MaxInt32-h.Drawn*alternatives-i, by); len(s.Faults) > 0 {
			candidates = append(candidates, s)
		}
	}
	limited, cancel := context.WithTimeout(ctx, h.timeLeft()/3)
	defer cancel()
	accepted := h.firstFailing(limited, candidates, strict, map[string]bool{})
	c.Checked = accepted != nil || ctx.Err() == nil
	if accepted == nil {
		return nil
	}
	c.Steady = true
	c.Excusable = false
	return h.keep(accepted)
}

// shrink makes the latest failure's schedule smaller for as long as its check still fails,
// or until ctx ends.
func (h *hunter) shrink(ctx context.Context) error {
	if err := h.steady(ctx); err != nil {
		return err
	}
	rejected := map[string]bool{}
	for c := h.Current; c.Idle < len(shrinkSteps); {
		h.show("shrinking")
		step := shrinkSteps[c.Step]
		candidates := h.space.worthTrying(step.reduce(h.space, c.Schedule), c.Schedule, rejected)
		switch {
		case h.Runtime == run.Sim:
			step.standard = exact
		case step.standard == exact:
			candidates = nil
		case !c.Steady:
			step.standard = lenient
		}
		accepted := h.firstFailing(ctx, candidates, step.standard, rejected)
		switch {
		case accepted != nil:
			c.Idle = 0
			c.Excusable = false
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
