package caching

import (
	"fmt"
	"time"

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
		got, err := view(w.nodes[w.next])
		if err == nil {
			err = w.Truth.Check(w.members[w.next], got, w.strictness)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", w.names[w.next], err)
		}
		w.next = (w.next + 1) % len(w.nodes)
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
