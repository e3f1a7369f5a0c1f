package load

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/load/check"
	"github.com/ringlab/ringlab/harness/internal/load/history"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/result"
)

const (
	// leastTimeout is the least time-out for what is not measured.
	leastTimeout = 5 * time.Second
	roundPause   = 250 * time.Millisecond
)

// needsFinalReads reports whether anything looks at them.
func (r *runner) needsFinalReads() bool {
	return !ReadsOnly(r.Load) &&
		(r.Check != nil || slices.ContainsFunc(r.tb.Plan.Layout.Watched, func(s metrics.Selector) bool { return s.Name == metrics.OpsLost }))
}

// settle reads all keys, in rounds, until nothing is amiss. The system has until
// timeouts.repair to answer a whole round, and from then the load's settle to get it
// right. Only the last whole round is kept, or else the last of all.
func (r *runner) settle(ctx context.Context) {
	giveUp := r.tb.Now() + r.tb.Plan.Scenario.Timeouts.Repair
	var kept []history.Op
	answered := false
	for turn := 0; ; turn++ {
		round := r.readRound(ctx, turn)
		whole := !slices.ContainsFunc(round, func(op history.Op) bool { return op.Outcome != result.OK })
		if whole && !answered {
			answered = true
			giveUp = r.tb.Now() + r.Settle
		}
		if whole || !answered {
			kept = round
		}
		if whole && r.settled(ctx, round) || r.tb.Now() >= giveUp || r.tb.Sleep(ctx, roundPause) != nil {
			break
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.finals = kept
}

func (r *runner) settled(ctx context.Context, round []history.Op) bool {
	h := r.history(round)
	lost, _ := check.Lost(h)
	return len(lost) == 0 && check.Converges(ctx, h).Verdict != expect.Fail
}

// readRound reads all keys as a client would, with the clients taking turns since a
// fault may keep one from its server for good. For converges, it also reads each
// running server's own copy.
func (r *runner) readRound(ctx context.Context, turn int) []history.Op {
	readers := []session{*r.sessions[turn%len(r.sessions)]}
	for _, server := range r.Servers {
		var up bool
		r.tb.Faults.Inspect(func(in *inject.Injector) { up = in.Up(server) })
		if !up || !slices.Contains(r.Check, converges) {
			continue
		}
		nearest := max(0, slices.IndexFunc(r.Clients, func(c plan.Client) bool { return c.Server == server }))
		direct := *r.sessions[nearest]
		direct.endpoint.Server = server
		direct.endpoint.Direct = true
		readers = append(readers, direct)
	}
	reads := make([][]history.Op, len(readers))
	var reading sync.WaitGroup
	for i := range readers {
		reading.Go(func() { reads[i] = r.readAll(ctx, &readers[i]) })
	}
	reading.Wait()
	return slices.Concat(reads...)
}

// readAll stops at the first read that does not succeed.
func (r *runner) readAll(ctx context.Context, s *session) (reads []history.Op) {
	defer s.close()
	s.timeout = max(s.timeout, r.tb.Slowdown.Real(leastTimeout))
	for _, key := range r.keys {
		op := s.do(ctx, history.Request{Kind: history.Read, Key: key}, r.tb.Now())
		op.Final = true
		if op.Direct = s.endpoint.Direct; op.Direct {
			op.Host = s.endpoint.Name(s.endpoint.Server)
		}
		if reads = append(reads, op); op.Outcome != result.OK {
			break
		}
	}
	return reads
}

// history returns the operations so far, followed by final reads.
func (r *runner) history(finals []history.Op) *history.History {
	ops, _ := r.recorded()
	h := &history.History{Load: r.Name, Model: r.Model, Ops: slices.Concat(ops, finals)}
	slices.SortFunc(h.Ops, func(a, b history.Op) int { return cmp.Compare(a.Call, b.Call) })
	return h
}
