package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/caching"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/internal/overlay"
)

// The checks of a `recovery` section that are made while nodes are down. Once those are
// back, a node that never gave them up looks as right as one that did.
const (
	keepsSuccessor = "every node keeps a live successor"
	ringsClose     = "the rings close around nodes that are down"
)

// maxOutage leaves a successor list spares for live peers that are dropped in error.
const maxOutage = overlay.SuccessorCount / 2

// An outage lasts from when faults take nodes down until the next event. It is held
// to what Chord promises (Zave, 2017), and so only if the tables were right before,
// few nodes are down, and the network is well.
type outage struct {
	sim *simulation
	// begins and ends count from time zero.
	begins, ends time.Duration
	wereUp       int
	watch        *caching.RingWatch
}

func (s *simulation) watchOutages(timeline []faults.Event) {
	if s.Plan.Scenario.Recovery == nil {
		return
	}
	// nothingEnds is about the events of one instant.
	nothingEnds := true
	for i := 1; i < len(timeline); i++ {
		o := &outage{sim: s, begins: timeline[i-1].At, ends: timeline[i].At}
		nothingEnds = nothingEnds && !timeline[i-1].End
		switch {
		case !nothingEnds || o.ends-o.begins <= recoveryPoll:
		case o.begins == 0:
			o.lookBefore()
		default:
			s.after(o.begins-1, o.lookBefore)
		}
		nothingEnds = nothingEnds || o.ends > o.begins
	}
}

func (o *outage) lookBefore() {
	s := o.sim
	if watch := s.roster.WatchRing(overlay.Everything); watch.Check(s.view) == nil {
		o.wereUp = len(watch.Nodes())
		s.after(o.begins+recoveryPoll-s.elapsed(), o.begin)
	}
}

func (o *outage) begin() {
	o.watch = o.sim.roster.WatchRing(overlay.Neighbours)
	if down := o.down(); down > 0 && down <= maxOutage && !o.sim.faults.Impairing() {
		o.poll()
	}
}

func (o *outage) down() int { return o.wereUp - len(o.watch.Nodes()) }

// poll goes on until the rings have closed.
func (o *outage) poll() {
	s := o.sim
	wrong := o.watch.Check(s.view)
	if wrong == nil {
		return
	}
	switch stranded := o.stranded(); {
	case stranded != nil:
		o.fail(keepsSuccessor, stranded)
	case s.elapsed()-o.begins >= s.Plan.Scenario.Recovery.Close:
		o.fail(ringsClose, fmt.Errorf("%w (recovery.close)", wrong))
	case s.elapsed()+recoveryPoll < o.ends:
		s.after(recoveryPoll, o.poll)
	}
}

// stranded tells of a node whose successors are all down.
func (o *outage) stranded() error {
	s := o.sim
	nodes := o.watch.Nodes()
	up := func(p overlay.Peer) bool { return s.faults.Up(s.nodeByID[p.ID]) }
	for _, node := range nodes {
		if successors := s.nodes[node].protocol.View().Outer.Successors; len(nodes) > 1 && !slices.ContainsFunc(successors, up) {
			return fmt.Errorf("%s: its successors are %v, and none is up", s.Plan.Hosts[node].Name, successors)
		}
	}
	return nil
}

func (o *outage) fail(check string, wrong error) {
	s := o.sim
	if !slices.ContainsFunc(s.findings.Checks, func(c result.Check) bool { return c.Name == check }) {
		s.findings.Checks = append(s.findings.Checks, result.Check{Name: check, Detail: fmt.Sprintf(
			"%v after %d of %d nodes went down at %v: %v", s.elapsed()-o.begins, o.down(), o.wereUp, o.begins, wrong)})
	}
}
