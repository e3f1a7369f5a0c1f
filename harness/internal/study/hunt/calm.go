package hunt

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/run"
)

// runCalm makes sure that the scenario does not fail without faults, and notes how it behaves.
func (h *hunter) runCalm(ctx context.Context) error {
	if h.Calm {
		return nil
	}
	h.show("running without faults")
	if err := os.RemoveAll(h.folder.path(baselineDir)); err != nil {
		return err
	}
	p, err := h.space.plan(schedule{})
	if err != nil {
		return err
	}
	var traffic []metrics.Selector
	for _, host := range h.space.hosts {
		if h.space.host(host).Program != "" { // cache nodes are all alike
			traffic = append(traffic, metrics.Selector{Name: metrics.WANPackets, Place: metrics.Place{Scope: metrics.ByHost, Name: host}})
		}
	}
	t := h.timed(ctx, p.Watching(traffic))
	if t.outcome == "" {
		return nil
	}
	if !t.holdsUp() {
		return h.notCalm(ctx, p, t)
	}
	t.discard()
	h.Calm = true
	h.remember(t.behaviours)
	h.Traffic = map[string]float64{}
	for _, of := range traffic {
		h.Traffic[of.Place.Name] = t.metrics[of.String()]
	}
	return nil
}

// notCalm keeps the folder of a run without faults that did not pass, and says what went wrong.
func (h *hunter) notCalm(ctx context.Context, p *plan.Plan, t *trial) error {
	lines := []string{"the scenario cannot be judged even without faults: " + t.why}
	if len(t.failed) > 0 {
		lines = []string{"the scenario fails without any faults, so there is nothing to hunt for"}
		for _, c := range t.failed {
			lines = append(lines, fmt.Sprintf("  %s: %s", c.name, clip(c.detail)))
		}
		if t.trust.Overloaded() {
			lines = append(lines, "in that run "+t.trust.Cause()+", so it may pass on an idle machine")
		}
	}
	if len(h.space.layout.Scenario.Faults) > 0 {
		lines = append(lines, "its own faults were set aside; list under hunt.ignore the expectations and steps that need them")
	}
	dir := h.folder.path(baselineDir)
	var err error
	if h.Runtime == run.Sim {
		err = simulateInto(ctx, p, dir, h.Command)
	} else if err = os.Rename(t.dir, dir); err == nil {
		err = run.SetCommand(dir, h.Command)
	}
	if err == nil {
		lines = append(lines, "the report of that run is in "+dir)
	}
	return errors.New(strings.Join(lines, "\n"))
}
