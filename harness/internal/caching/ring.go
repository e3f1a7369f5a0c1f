package caching

import (
	"context"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/internal/overlay"
)

// PollPeriod is how often a wrong ring is looked at again.
const PollPeriod = 100 * time.Millisecond

// A RingWatch checks nodes' views against the rings that they should form.
type RingWatch struct {
	Truth      *overlay.Truth
	nodes      []int
	names      []string
	members    []overlay.Member
	strictness overlay.Strictness
	// next is where the last check found a fault. Starting there again keeps
	// the polling from disturbing the nodes that it measures.
	next int
}

// WatchRing returns a watch on the nodes that are up now.
func (r Roster) WatchRing(s overlay.Strictness) *RingWatch {
	w := &RingWatch{strictness: s}
	for node := range r.Plan.Nodes {
		if r.Faults.Up(node) {
			w.nodes = append(w.nodes, node)
			w.names = append(w.names, r.Plan.Hosts[node].Name)
			w.members = append(w.members, r.Plan.Member(node))
		}
	}
	w.Truth = overlay.NewTruth(w.members)
	return w
}

// Nodes returns the nodes that are watched.
func (w *RingWatch) Nodes() []int { return w.nodes }

// Check returns nil if every node's view is right, and otherwise stops at the
// first that is not.
func (w *RingWatch) Check(view func(node int) (overlay.View, error)) error {
	for range w.nodes {
		if err := w.checkOne(w.next, view); err != nil {
			return err
		}
		w.next = (w.next + 1) % len(w.nodes)
	}
	return nil
}

// CheckTogether is Check with up to limit views under way. On a busy machine
// each waits for its node's turn on a core, and thousands of such waits add up.
func (w *RingWatch) CheckTogether(limit int, view func(node int) (overlay.View, error)) error {
	if len(w.nodes) == 0 {
		return nil
	}
	first := w.next
	// While this one stays wrong, no other is disturbed.
	if err := w.checkOne(first, view); err != nil {
		return err
	}
	errs := make([]error, len(w.nodes))
	checks, failed := errgroup.WithContext(context.Background())
	checks.SetLimit(limit)
	for step := 1; step < len(w.nodes) && failed.Err() == nil; step++ {
		checks.Go(func() error {
			errs[step] = w.checkOne((first+step)%len(w.nodes), view)
			return errs[step]
		})
	}
	if checks.Wait() == nil {
		return nil
	}
	step := slices.IndexFunc(errs, func(err error) bool { return err != nil })
	w.next = (first + step) % len(w.nodes)
	return errs[step]
}

func (w *RingWatch) checkOne(i int, view func(node int) (overlay.View, error)) error {
	got, err := view(w.nodes[i])
	if err == nil {
		err = w.Truth.Check(w.members[i], got, w.strictness)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", w.names[i], err)
	}
	return nil
}

// AwaitsRepair reports whether to wait for a correct ring once the timeline has
// been played. Across a lasting partition there can be none, although the old
// one looks right until the nodes notice.
func (r Roster) AwaitsRepair() bool {
	return r.Plan.HasFaults() && r.Running() > 0 && !r.Faults.Blocking()
}

// Unformed returns the failed check of a ring that did not form in time.
func (p *Plan) Unformed(wrong error) result.Check {
	return result.Check{Name: "the ring forms", Detail: fmt.Sprintf(
		"it was still wrong after %v (timeouts.setup): %v", p.Scenario.Timeouts.Setup, wrong)}
}

// Unrepaired returns the warning for a ring that did not heal in time.
func (p *Plan) Unrepaired(wrong error) string {
	return fmt.Sprintf("the ring was still wrong %v after the last fault (timeouts.repair): %v",
		p.Scenario.Timeouts.Repair, wrong)
}
