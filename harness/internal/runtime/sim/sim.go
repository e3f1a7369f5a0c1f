// Package sim runs a plan in one goroutine, on a virtual clock. The nodes are
// the overlay's own state machines and the network is the WAN's own model; only
// TCP is approximated. The same plan always gives the same result.
package sim

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ringlab/ringlab/harness/internal/caching"
	"github.com/ringlab/ringlab/harness/internal/caching/cachemetrics"
	"github.com/ringlab/ringlab/harness/internal/caching/recorder"
	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/harness/internal/timequeue"
	"github.com/ringlab/ringlab/internal/overlay"
)

// A Config says what to simulate, and whom to tell.
type Config struct {
	Plan     *caching.Plan
	Journal  func(result.Entry)
	Progress func(progress.Status)
	// Recorder may be nil.
	Recorder *recorder.Recorder
}

type simulation struct {
	Config
	ctx   context.Context
	err   error
	began time.Time

	// now counts from the start of the nodes, and zero is when they were ready.
	now, zero   time.Duration
	queue       timequeue.Queue[event]
	random      *rand.Rand
	network     *wan.Model
	freePackets []*packet
	nodes       []node
	nodeByID    map[overlay.ID]int
	origin      int
	faults      *inject.Injector
	roster      caching.Roster
	collector   *metrics.Collector
	cache       *cachemetrics.Collector
	load        load
	sendLimit   sendLimit
	// measuredStats is nil unless the run went on after its measurement.
	measuredStats *wan.Stats
	// measuring is true from the end of the warm-up until the work is over, and
	// counting until the ring is repaired too.
	measuring, counting bool
	findings            result.Result
	status              progress.Status
}

// Run simulates a plan, and returns what it found, with the expectations
// judged. If ctx ends, that is what was measured until then.
func Run(ctx context.Context, c Config) (*result.Result, error) {
	s, err := newSimulation(ctx, c)
	if err != nil {
		return nil, err
	}
	s.playGuarded()
	return s.conclude(), s.err
}

func newSimulation(ctx context.Context, c Config) (*simulation, error) {
	network, err := wan.New(c.Plan.WAN)
	if err = errors.Join(err, c.Plan.Scenario.Within(Limits())); err != nil {
		return nil, err
	}
	s := &simulation{
		Config: c, ctx: ctx, began: time.Now(), network: network,
		collector: metrics.NewCollector(c.Plan.Layout), cache: cachemetrics.NewCollector(c.Plan.Layout, c.Plan.Subject()),
		random: rand.New(rand.NewPCG(c.Plan.Scenario.Seed, 0)), nodes: make([]node, c.Plan.Nodes), nodeByID: map[overlay.ID]int{},
	}
	for i := range s.nodes {
		s.nodes[i] = node{sim: s, index: i}
		s.nodeByID[c.Plan.Member(i).ID] = i
	}
	s.origin, _ = c.Plan.Origin()
	if s.faults, err = inject.New(c.Plan.Plan, (*faultTarget)(s), c.Journal); err != nil {
		return nil, err
	}
	s.roster = caching.Roster{Plan: c.Plan, Faults: s.faults}
	return s, nil
}

func (s *simulation) conclude() *result.Result {
	stats := s.finalStats()
	s.faults.Measure(s.collector)
	s.collector.SetDrops(stats.Drops, 0)
	s.collector.Set(metrics.WANLateP99, 0) // a virtual clock waits for the WAN
	r := &s.findings
	r.Metrics = s.collector.Values()
	for _, name := range withoutIP {
		delete(r.Metrics, string(name))
	}
	maps.Copy(r.Metrics, s.cache.Values())
	r.Faults = s.faults.Faults(stats)
	r.Expectations = expect.Judge(s.Plan.Expectations, r.Metrics, r.Trust)
	return r
}

func (s *simulation) play() {
	hosts, timeline := s.faults.Open()
	if !s.setUp(hosts) {
		return
	}
	s.zero = s.now
	s.placeReplicas(hosts)
	s.snapshot()
	s.startLoad()
	s.watchOutages(timeline)
	// The faults are scheduled one by one, to keep the queue short.
	for _, e := range timeline {
		if e.At > s.elapsed() && !s.runUntil(s.zero+e.At) {
			break
		}
		s.faults.Play(s.elapsed(), e)
	}
	recovery := s.watchRecovery()
	repairing := s.roster.AwaitsRepair()
	if repairing {
		s.awaitRing(overlay.Neighbours, s.Plan.Scenario.Timeouts.Repair, func(took time.Duration, wrong error) {
			repairing = false
			if wrong != nil {
				s.findings.Warnings = append(s.findings.Warnings, s.Plan.Unrepaired(wrong))
				return
			}
			s.collector.Set(cachemetrics.RingRepair, took.Seconds())
		})
	}
	s.runUntil(s.zero + s.Plan.Scenario.Duration)
	s.awaitLoad()
	s.endMeasurement()
	s.runWhile(func() bool { return repairing })
	s.endCounting()
	if recovery != nil && !s.load.busy() {
		s.measuredStats = new(s.network.Stats())
		recovery.check()
	}
}

func (s *simulation) finalStats() wan.Stats {
	if s.measuredStats != nil {
		return *s.measuredStats
	}
	return s.network.Stats()
}

func (s *simulation) setUp(hosts []int) (ok bool) {
	s.status.Stage = "forming the ring"
	for _, host := range hosts {
		s.nodes[host].start()
	}
	if s.err != nil {
		return false
	}
	s.collector.Set(metrics.SetupStart, s.now.Seconds())
	if s.Plan.Scenario.Start == scenario.StartConverged {
		truth := s.roster.WatchRing(overlay.Everything).Truth
		for _, host := range hosts {
			n := &s.nodes[host]
			n.protocol.Assume(s.now, truth.View(s.Plan.Member(host)))
			n.rearm()
		}
		s.findings.Notes = append(s.findings.Notes, "the nodes started from a converged ring, and did not join by messages")
		return true
	}
	forming := true
	s.awaitRing(overlay.Everything, s.Plan.Scenario.Timeouts.Setup, func(took time.Duration, wrong error) {
		forming = false
		ok = wrong == nil
		if !ok {
			s.findings.Checks = append(s.findings.Checks, s.Plan.Unformed(wrong))
			return
		}
		s.collector.Set(cachemetrics.SetupConverge, took.Seconds())
	})
	s.runWhile(func() bool { return forming })
	return ok
}

// awaitRing calls done when the rings are correct, or with what is still wrong
// after limit.
func (s *simulation) awaitRing(strictness overlay.Strictness, limit time.Duration, done func(took time.Duration, wrong error)) {
	watch := s.roster.WatchRing(strictness)
	since := s.now
	var poll call
	poll = func() {
		wrong := watch.Check(s.view)
		if wrong == nil || s.now-since >= limit {
			done(s.now-since, wrong)
			return
		}
		s.queue.Push(s.now+caching.PollPeriod, poll)
	}
	poll()
}

func (s *simulation) view(node int) (overlay.View, error) { return s.nodes[node].protocol.View(), nil }

func (s *simulation) elapsed() time.Duration { return s.now - s.zero }

type event interface{ fire() }

// A call is an event as a closure. Frequent events have types of their own, which
// saves the allocation.
type call func()

func (c call) fire() { c() }

func (s *simulation) after(d time.Duration, do call) { s.queue.Push(s.now+d, do) }

// runUntil returns false if the run is over before then.
func (s *simulation) runUntil(t time.Duration) bool {
	reached := false
	s.after(max(t-s.now, 0), func() { reached = true })
	s.runWhile(func() bool { return !reached })
	return reached
}

func (s *simulation) runWhile(unfinished func() bool) {
	const eventsBetweenChecks = 1 << 14
	for count := 0; s.err == nil && unfinished(); count++ {
		if count%eventsBetweenChecks == 0 {
			if s.ctx.Err() != nil {
				return
			}
			s.showProgress()
		}
		var next event
		s.now, next = s.queue.Pop()
		next.fire()
	}
}

func (s *simulation) showProgress() {
	s.status.Elapsed = time.Since(s.began)
	s.status.Details = s.roster.Details(s.cache.Running())
	s.Progress(s.status)
}

func (s *simulation) abortOn(err error) {
	if err != nil && s.err == nil {
		s.err = fmt.Errorf("simulate: %w", err)
	}
}

// withoutIP are the drops that only real IP packets can suffer.
var withoutIP = []metrics.Name{metrics.WANDroppedOutside, metrics.WANDroppedTooBig, metrics.WANDroppedMalformed, metrics.WANDroppedNAT}

// Measures reports whether a metric means anything on the virtual clock.
func Measures(name metrics.Name) bool {
	return !slices.Contains(withoutIP, name) &&
		!slices.Contains([]metrics.Name{metrics.CPUBusy, metrics.DriverLateP99, metrics.HostCPU, metrics.HostMemoryPeak, metrics.HostRestarts}, name)
}
