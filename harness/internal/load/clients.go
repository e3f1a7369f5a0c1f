package load

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ringlab/ringlab/harness/internal/load/history"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

// pauseAfterError keeps a closed loop from spinning on a server that refuses at once.
const pauseAfterError = 50 * time.Millisecond

// A runner runs one load.
type runner struct {
	*plan.Load
	tb *testbed.Testbed
	// sessions has one for each client.
	sessions []*session
	keys     []string
	mix      []history.Kind
	// issued counts the requests, and so gives each a value of its own.
	issued atomic.Int64
	// latest has the value that each key was last known to hold.
	latest []atomic.Int64
	// done is closed when the clients have stopped.
	done chan struct{}

	mu  sync.Mutex
	ops []history.Op
	// finals are nil until the final reads are over.
	finals []history.Op
}

func newRunner(tb *testbed.Testbed, l *plan.Load, d Driver) *runner {
	r := &runner{Load: l, tb: tb, mix: mixOf(l, d), latest: make([]atomic.Int64, l.Keys), done: make(chan struct{})}
	for i := range l.Keys {
		r.keys = append(r.keys, fmt.Sprint(l.Name, ":", i))
	}
	return r
}

func mixOf(l *plan.Load, d Driver) (mix []history.Kind) {
	switch {
	case l.Model == scenario.Set:
		return []history.Kind{history.Add}
	case l.Mix == nil && d.NoCAS:
		return []history.Kind{history.Read, history.Write}
	case l.Mix == nil:
		return []history.Kind{history.Read, history.Read, history.Write, history.CAS}
	}
	for _, kind := range l.Mix {
		mix = append(mix, history.Kind(kind))
	}
	return mix
}

// connect opens the clients ahead of time zero, as far as the system lets them. The
// first goes alone, since it may have to create what all of them use.
func (r *runner) connect(ctx context.Context) {
	open := func(s *session) {
		ctx, cancel := context.WithTimeout(ctx, max(s.timeout, r.tb.Slowdown.Real(leastTimeout)))
		defer cancel()
		_ = s.open(ctx) // its first operation tries again, and records the error
	}
	open(r.sessions[0])
	var others sync.WaitGroup
	for _, s := range r.sessions[1:] {
		others.Go(func() { open(s) })
	}
	others.Wait()
}

func (r *runner) run(ctx context.Context) {
	defer close(r.done)
	var clients sync.WaitGroup
	for i := range r.sessions {
		clients.Go(func() { r.runClient(ctx, i) })
	}
	clients.Wait()
	if r.Rate == 0 && r.issued.Load() > scenario.MaxOperations {
		r.tb.Warn("the load %s stopped early, at the limit of %d operations; give it a rate", r.Name, scenario.MaxOperations)
	}
}

// runClient makes one client's requests, one after the other.
func (r *runner) runClient(ctx context.Context, client int) {
	s := r.sessions[client]
	defer s.close()
	random := rand.New(rand.NewPCG(r.tb.Plan.Seed("load "+r.Name), uint64(client)))
	var last history.Op
	for turn := client; ; turn += len(r.sessions) {
		due := r.due(turn, &last)
		if due >= r.End || r.tb.SleepUntil(ctx, due) != nil {
			return
		}
		key := random.IntN(len(r.keys))
		request, ok := r.request(r.mix[random.IntN(len(r.mix))], key)
		if !ok {
			return
		}
		// Waiting for the system's last answer is not the machine's lateness.
		free := max(due, time.Duration(last.Return))
		r.tb.Meter.RecordLateness(r.tb.Now() - free)
		if free-due > r.Timeout {
			last = s.begin(request, due)
			last.Outcome = result.Failed
			last.Error = "never sent: the client was still waiting for earlier answers"
		} else {
			last = s.do(ctx, request, due)
		}
		r.record(&last, key)
	}
}

// due returns when a client's next operation is: at a rate, the clients take turns.
func (r *runner) due(turn int, last *history.Op) time.Duration {
	switch {
	case r.Rate > 0:
		return r.At + time.Duration(min(float64(turn)/r.Rate*float64(time.Second), float64(r.End)))
	case last.Error != "":
		return r.tb.Now() + pauseAfterError
	default:
		return max(r.At, r.tb.Now())
	}
}

// request returns false once the load has made all that it may.
func (r *runner) request(kind history.Kind, key int) (request history.Request, ok bool) {
	request = history.Request{Kind: kind, Key: r.keys[key]}
	if kind == history.CAS {
		if request.Old = r.latest[key].Load(); request.Old == 0 {
			request.Kind = history.Write
		}
	}
	number := r.issued.Add(1) // after Old was read, so it is the greater
	if kind != history.Read {
		request.Value = number
	}
	return request, number <= scenario.MaxOperations
}

func (r *runner) record(op *history.Op, key int) {
	if op.Acknowledged() {
		r.latest[key].Store(op.Value)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ops = append(r.ops, *op)
}

// recorded returns the operations so far, which nobody may change.
func (r *runner) recorded() (ops, finals []history.Op) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.ops, r.finals
}
