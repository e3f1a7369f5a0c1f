package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/ringlab/ringlab/harness/internal/caching"
	"github.com/ringlab/ringlab/harness/internal/caching/cachemetrics"
	"github.com/ringlab/ringlab/harness/internal/caching/workload"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/internal/overlay"
)

// A load is the state of the workload.
type load struct {
	sim *simulation
	// source is nil when there are no more requests to make.
	source *plan.Requests
	next   workload.Request
	issued int64
	open   int
	outage caching.OutageWait
	// measuredFrom is when the warm-up ended.
	measuredFrom time.Duration
}

func (l *load) busy() bool { return l.source != nil || l.open > 0 }

// awaitLoad runs until the workload is over. A client gives up only on a lookup
// that has ended, so one that never does would keep the run going for ever.
func (s *simulation) awaitLoad() {
	for s.load.busy() {
		if host, stuck := s.stuckNode(); stuck {
			s.findings.Checks = append(s.findings.Checks, result.Check{
				Name: "no request is left open", Detail: fmt.Sprintf("a lookup of %s has not ended after %v", host, lookupLimit),
			})
			return
		}
		next := s.now + lookupLimit
		s.runWhile(func() bool { return s.load.busy() && s.now < next })
		if s.err != nil || s.ctx.Err() != nil {
			return
		}
	}
}

func (s *simulation) stuckNode() (host string, stuck bool) {
	for i := range s.nodes {
		if slices.ContainsFunc(s.nodes[i].open, func(r *request) bool { return !r.answered && s.elapsed()-r.Due > lookupLimit }) {
			return s.Plan.Hosts[i].Name, true
		}
	}
	return "", false
}

func (s *simulation) startLoad() {
	s.load.sim = s
	w := s.Plan.Scenario.Workload
	if w == nil {
		s.status.Stage = "running"
		s.beginMeasurement()
		return
	}
	s.load.source = s.Plan.Requests()
	s.status = progress.Status{Stage: "warming up", Total: w.Warmup}
	s.load.advance()
	if !w.Paced() {
		for range w.Concurrency {
			s.queue.Push(s.now, &s.load)
		}
	}
}

// advance draws the next request and, if it has a time, schedules it.
func (l *load) advance() {
	s := l.sim
	var more bool
	if l.next, more = l.source.Next(); !more {
		if err := l.source.Err(); err != nil {
			s.abortOn(fmt.Errorf("replay the trace: %w", err))
		}
		l.source = nil
	} else if s.Plan.Scenario.Workload.Paced() {
		s.queue.Push(s.zero+l.next.Due, l)
	}
}

// fire makes the next request.
func (l *load) fire() {
	s := l.sim
	w := s.Plan.Scenario.Workload
	if l.source == nil {
		return
	}
	if !w.Paced() && l.outage.Waits(s.now, w.Timeout, s.anyServes()) {
		s.queue.Push(s.now+caching.PollPeriod, l)
		return
	}
	if l.issued == w.Warmup {
		s.status = progress.Status{Stage: "measuring", Total: s.Plan.Workload.Requests - w.Warmup}
		s.beginMeasurement()
	}
	l.issued++
	l.open++
	s.status.Done++
	next := l.next
	l.advance()
	s.request(next)
}

func (s *simulation) anyServes() bool {
	_, ok := s.Plan.Substitute(s.load.next.Node, s.faults.Up)
	return ok
}

// ended counts a request as over. In a closed loop, its client makes the next.
func (l *load) ended() {
	l.open--
	if s := l.sim; !s.Plan.Scenario.Workload.Paced() {
		s.queue.Push(s.now, l)
	}
}

func (s *simulation) beginMeasurement() {
	s.measuring = true
	s.counting = true
	s.load.measuredFrom = s.now
	s.samplePhases()
}

func (s *simulation) samplePhases() {
	if !s.counting {
		return
	}
	s.sample()
	if at, ok := s.collector.NextSample(); ok {
		s.after(at-s.elapsed(), s.samplePhases)
	}
}

func (s *simulation) endMeasurement() {
	if s.measuring {
		s.measuring = false
		s.collector.Set(metrics.Duration, (s.now - s.load.measuredFrom).Seconds())
	}
}

// endCounting comes after the ring's repair, whose messages count too.
func (s *simulation) endCounting() {
	if s.counting {
		s.counting = false
		s.sample()
	}
}

func (s *simulation) sample() {
	s.collector.SampleTraffic(s.elapsed(), s.network.Stats())
	all := make([]cachemetrics.Counters, len(s.Plan.Hosts))
	for i := range s.nodes {
		all[i].SetMessages(func(class overlay.Class) int64 { return s.nodes[i].sent[class] })
		all[i].Scheme = s.nodes[i].counters.Read()
	}
	s.cache.Add(s.elapsed(), all)
}
