// Package ringnode is the [testbed.System] of real ringnode processes. It starts
// them, waits for their ring, drives the workload as an ordinary client, and holds
// what they report against what the origin and the WAN saw.
package ringnode

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ringlab/ringlab/harness/internal/caching"
	"github.com/ringlab/ringlab/harness/internal/caching/cachemetrics"
	"github.com/ringlab/ringlab/harness/internal/caching/drive"
	"github.com/ringlab/ringlab/harness/internal/caching/origin"
	"github.com/ringlab/ringlab/harness/internal/caching/recorder"
	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/network/forward"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/testbed"
	"github.com/ringlab/ringlab/internal/nodeapi"
	"github.com/ringlab/ringlab/internal/overlay"
)

// nodes does what has to be done where the nodes are: on this machine, or through
// the agents of a cluster.
type nodes interface {
	view(ctx context.Context, node int) (overlay.View, error)
	// counters has an entry for each host.
	counters(ctx context.Context) ([]cachemetrics.Counters, error)
	// roundTrips returns those that nodes have measured since the last call.
	roundTrips() []roundTrip
	readLog(q logQuery) logExcerpt
	placeReplicas(ctx context.Context, take func(drive.Answer))
	// drive makes the requests of the plan's workload.
	drive(ctx context.Context, to drive.Sink)
	// kill ends the nodes, so that their counters stand still.
	kill(ctx context.Context) totals
	close()
}

// A fetchTracker knows which requests reached the origin.
type fetchTracker interface {
	Finish(id origin.RequestID, answered bool) (reached bool)
	LateFetches() int64
}

// A Config says which nodes to run.
type Config struct {
	Plan *caching.Plan
	// Recorder may be nil.
	Recorder *recorder.Recorder
}

// A System is the cache nodes of a testbed.
type System struct {
	Config
	tb      *testbed.Testbed
	nodes   nodes
	tracker fetchTracker
	audit   audit
	// measurer is nil if the workload asks a user's cache, and not the nodes.
	measurer *drive.Measurer
}

// Watch selects the packets that the nodes' counts are held against.
func Watch(p *plan.Plan) forward.Watch { return forward.Watch{Hosts: p.Nodes, Port: nodeapi.PeerPort} }

// NewLocal returns the system of nodes that are all on this machine.
func NewLocal(ctx context.Context, c Config, tb *testbed.Testbed, hosts *testbed.Local, program Program) (*System, error) {
	local, err := newLocalNodes(ctx, localConfig{plan: c.Plan, tb: tb, hosts: hosts, program: program, key: newKey()})
	if err != nil {
		return nil, err
	}
	return newSystem(c, tb, local, local.origin), nil
}

func newSystem(c Config, tb *testbed.Testbed, n nodes, t fetchTracker) *System {
	s := &System{Config: c, tb: tb, nodes: n, tracker: t}
	if c.Plan.Scenario.Target() == nil {
		s.measurer = drive.NewMeasurer(drive.MeasureConfig{
			Plan: c.Plan, Testbed: tb, Recorder: c.Recorder, Counters: n.counters, Audit: s.verify, Retrace: s.retrace,
		})
	}
	return s
}

// newKey returns the secret that the nodes of one run share.
func newKey() string { return rand.Text() + rand.Text() }

// Start has the nodes take turns, because hundreds that start together only make
// each other miss their time-outs.
func (s *System) Start(ctx context.Context, hosts []int) {
	var launches errgroup.Group
	launches.SetLimit(4 * s.tb.Runtime.Cores())
	// The bootstrap node is the first, and starts last: a ring that formed
	// meanwhile would take the CPU from the nodes that have yet to start.
	for _, host := range slices.Backward(hosts) {
		if host < s.Plan.Nodes {
			launches.Go(func() error {
				s.tb.Launch(ctx, host)
				return nil
			})
		}
	}
	_ = launches.Wait()
}

// Prepare waits for a correct ring, and places any replicas.
func (s *System) Prepare(ctx context.Context, deadline time.Time) {
	started := time.Now()
	s.tb.Stage.Enter("forming the ring", 0)
	limited, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	if wrong := s.awaitRing(limited, overlay.Everything); wrong != nil {
		if ctx.Err() == nil {
			s.tb.Fail(s.Plan.Unformed(wrong))
		}
		return
	}
	s.tb.SetMetric(cachemetrics.SetupConverge, s.tb.Slowdown.Since(started).Seconds())
	if replicas := s.Plan.Replicas(); replicas != nil {
		const stage = "placing replicas"
		s.tb.Stage.Enter(stage, int64(replicas.Count))
		s.nodes.placeReplicas(ctx, func(a drive.Answer) {
			s.verify(&a)
			s.tb.Stage.Advance(stage)
		})
	}
	s.nodes.roundTrips() // those of the set-up are left out
}

// Run drives the workload, if there is one.
func (s *System) Run(ctx context.Context) {
	if s.Plan.Scenario.Workload != nil && s.measurer != nil {
		s.nodes.drive(ctx, s.measurer.Sink())
	}
}

// RunWorkload makes the requests of p, which has the testbed's hosts, and returns
// the metrics of these alone. The nodes must be on this machine.
func (s *System) RunWorkload(ctx context.Context, p *plan.Plan) (metrics.Values, error) {
	return s.measurer.RunWorkload(ctx, s.nodes.(*localNodes).driver, p)
}

// Recover times the repair of the ring.
func (s *System) Recover(ctx context.Context) (waited bool) {
	lastFault := time.Now()
	if !withRoster(s.tb, s.Plan, caching.Roster.AwaitsRepair) {
		return false
	}
	limited, cancel := context.WithTimeout(ctx, s.tb.Slowdown.Real(s.Plan.Scenario.Timeouts.Repair))
	defer cancel()
	switch wrong := s.awaitRing(limited, overlay.Neighbours); {
	case wrong == nil:
		s.tb.SetMetric(cachemetrics.RingRepair, s.tb.Slowdown.Since(lastFault).Seconds())
	case ctx.Err() == nil:
		s.tb.Warn("%s", s.Plan.Unrepaired(wrong))
	}
	return s.tb.Slowdown.Since(lastFault) >= caching.PollPeriod
}

// AwaitRing waits until the nodes that are up form correct rings. If ctx ends
// first, the error says what is still wrong.
func (s *System) AwaitRing(ctx context.Context) error {
	ctx, cancel := s.tb.Within(ctx)
	defer cancel()
	if wrong := s.awaitRing(ctx, overlay.Neighbours); wrong != nil {
		return fmt.Errorf("the ring is not correct: %w: %w", wrong, context.Cause(ctx))
	}
	return nil
}

// awaitRing returns nil after a whole round of the nodes has found nothing wrong.
func (s *System) awaitRing(ctx context.Context, strictness overlay.Strictness) (wrong error) {
	watch := withRoster(s.tb, s.Plan, func(r caching.Roster) *caching.RingWatch { return r.WatchRing(strictness) })
	for {
		err := watch.CheckTogether(4*s.tb.Runtime.Cores(), func(node int) (overlay.View, error) { return s.nodes.view(ctx, node) })
		if err == nil {
			return nil
		}
		if wrong == nil || ctx.Err() == nil { // a request that was cut short says nothing of the ring
			wrong = err
		}
		if s.tb.Sleep(ctx, caching.PollPeriod) != nil {
			return wrong
		}
	}
}

// withRoster asks the roster something, while no fault changes it.
func withRoster[T any](tb *testbed.Testbed, p *caching.Plan, ask func(caching.Roster) T) (reply T) {
	tb.Faults.Inspect(func(in *inject.Injector) { reply = ask(caching.Roster{Plan: p, Faults: in}) })
	return reply
}

// Finish kills the nodes, and compares what they reported with what was seen.
func (s *System) Finish(final testbed.Reading, r *result.Result) error {
	ctx := context.Background()
	sent := s.nodes.kill(ctx)
	if s.tb.Context().Err() != nil {
		return nil // orders are no longer carried out, so some nodes live
	}
	seen, err := s.tb.Runtime.Observe(ctx)
	if err != nil {
		return err
	}
	if s.measurer != nil {
		r.Checks = append(r.Checks, s.audit.checkMisses(s.tracker.LateFetches()))
	}
	r.Checks = append(r.Checks, checkMessages(sent, seen.Network.Watched, final.Overflows))
	return nil
}

// Close implements [testbed.System].
func (s *System) Close() { s.nodes.close() }
