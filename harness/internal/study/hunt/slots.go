package hunt

import (
	"context"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/study/hunt/record"
	"github.com/ringlab/ringlab/harness/internal/study/memory"
)

const (
	// MaxParallel is the most runs that a hunt has at once.
	MaxParallel = 64
	// Testbeds mostly wait, so several share a core, until the CPU is about this busy.
	perCore    = 4
	targetBusy = 0.65
	// Beyond these, even a run that judges no timing meets time-outs that no fault caused.
	tooBusy = 0.9
	tooLate = 0.05
	// smallShare of the CPU is the hunt's even if the rest is taken.
	smallShare = 0.2
	// wholeMachine is divided among the runs.
	wholeMachine = 1 << 30
)

// slots decide how many runs go on at once. They are safe for concurrent use.
type slots struct {
	// Each run takes its share by the limit of the moment, so that a new limit needs no new queue.
	shares *semaphore.Weighted
	adapts bool
	// cores and memory are what the machine has for runs.
	cores  int
	memory int64

	mu          sync.Mutex
	limit, most int
	// changed is when the limit last did. A run that began earlier says nothing about it.
	changed time.Time
	// usual is a moving mean of the time that a run takes.
	usual time.Duration
}

// newSlots keeps to a fixed number, unless that is zero.
func newSlots(p *plan.Plan, on run.Runtime, fixed int) *slots {
	s := &slots{shares: semaphore.NewWeighted(wholeMachine), limit: max(fixed, 1), cores: runtime.NumCPU(), memory: memory.Budget()}
	switch {
	case fixed > 0 || on == run.Swarm:
	case on == run.Sim:
		s.limit = max(1, min(runtime.GOMAXPROCS(0), MaxParallel, int(s.memory/memory.OfSimulation(p))))
	default:
		s.adapts = true
		s.most = min(perCore*s.cores, MaxParallel)
	}
	return s
}

func (s *slots) count() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.limit
}

// acquire waits for a slot, first come first served. It fails only if ctx ends.
func (s *slots) acquire(ctx context.Context) (release func(), err error) {
	share := int64(wholeMachine / s.count())
	return func() { s.shares.Release(share) }, s.shares.Acquire(ctx, share)
}

// timeFor estimates how long some runs take.
func (s *slots) timeFor(runs int) time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.usual * time.Duration((runs+s.limit-1)/s.limit)
}

// learn adapts the limit to how well the machine kept up with a run.
func (s *slots) learn(t *trial, began time.Time) {
	if t.outcome == "" {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.usual == 0 {
		s.usual = t.took
	}
	s.usual += (t.took - s.usual) / 4
	if !s.adapts || began.Before(s.changed) {
		return
	}
	if limit := max(1, min(s.suited(t), s.most)); limit != s.limit {
		s.limit = limit
		s.changed = time.Now()
	}
}

// suited returns the limit that a run speaks for.
func (s *slots) suited(t *trial) int {
	limit := s.limit
	fewer := min(limit-1, limit*3/4)
	switch busy := t.trust.CPUBusy; {
	case t.outcome == record.Broken, t.outcome == record.Inconclusive && t.trust.Overloaded():
		limit = fewer
	case busy > tooBusy, t.trust.WANLateP99 > tooLate:
		// If other work keeps the machine busy, giving up a small share of it relieves nothing.
		limit = fewer
		if t.cores > 0 {
			limit = max(fewer, min(int(smallShare*float64(s.cores)/t.cores), s.most/2))
		}
	case busy > 0:
		// At most fourfold, since faults make more work than a calm run shows.
		limit = max(limit, min(int(float64(limit)*targetBusy/busy), 4*limit))
	}
	if t.memory > 0 {
		limit = min(limit, int(s.memory/t.memory))
	}
	return limit
}
