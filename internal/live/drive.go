package live

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/ringlab/ringlab/internal/metrics"
	"github.com/ringlab/ringlab/internal/nodeapi"
	"github.com/ringlab/ringlab/internal/origin"
	"github.com/ringlab/ringlab/internal/plan"
	"github.com/ringlab/ringlab/internal/workload"
)

// maxOpen bounds the open requests of a paced workload. Past it the
// driver falls behind, which makes the run's timings inconclusive.
const maxOpen = 10_000

// drive makes the requests of p's workload. It starts the first meter when the
// warm-up is over, and gives all meters the records from then on.
func (tb *Testbed) drive(ctx context.Context, p *plan.Plan, start time.Duration, meters ...*meter) error {
	w, source := p.Scenario.Workload, p.Requests()
	slots := make(chan struct{}, maxOpen)
	if !w.Paced() {
		slots = make(chan struct{}, w.Concurrency)
	}
	var open sync.WaitGroup
	defer open.Wait()
	ended := tb.enter("warming up", w.Warmup)
	for index := int64(0); ; index++ {
		request, ok := source.Next()
		if !ok {
			if err := source.Err(); err != nil {
				tb.cancel(fmt.Errorf("replay the trace: %w", err))
			}
			return source.Err()
		}
		slots <- struct{}{}
		due := tb.now()
		if w.Paced() {
			due = start + request.Due
		}
		if err := sleep(ctx, due-tb.now()); err != nil {
			return err
		}
		if index == w.Warmup {
			ended = tb.enter("measuring", p.Workload.Requests-w.Warmup)
			meters[0].begin(ctx)
		}
		ended := ended
		open.Go(func() {
			defer func() { <-slots }()
			late := tb.now() - due
			record := tb.request(ctx, request, due, w.Timeout)
			ended.Add(1)
			if ctx.Err() == nil {
				tb.record(record, request, index >= w.Warmup)
			}
			if index >= w.Warmup && ctx.Err() == nil {
				for _, m := range meters {
					m.record(record, late)
				}
			}
		})
	}
}

// request asks a node for an object as an ordinary client does, and believes
// nothing that it can check.
func (tb *Testbed) request(ctx context.Context, r workload.Request, due, timeout time.Duration) metrics.Request {
	record := metrics.Request{Node: r.Node, Due: due, Bytes: r.Size, Server: -1, Outcome: metrics.Interrupted}
	node, calm, ok := tb.pick(r.Node)
	if !ok {
		record.Done = tb.now()
		return record
	}
	record.Node, record.Moved = node, node != r.Node

	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	defer context.AfterFunc(calm, cancel)()
	object, ticket := origin.Object{Number: r.Object, Size: r.Size}, tb.origin.Issue()
	status, err := tb.hosts[node].fetch(limited, object, ticket)
	record.Done = tb.now()
	record.ReachedOrigin = tb.origin.Redeem(ticket, err == nil)

	switch {
	case err == nil:
		record.Outcome = metrics.Miss
		if status.Hit() {
			record.Outcome = metrics.Hit
		}
		record.RingHops, record.GroupHops = status.RingHops, status.GroupHops
		if status.Server != nil {
			if server, known := tb.nodeByID[*status.Server]; known {
				record.Server = server
			}
		}
		tb.audit.answer(status.Hit(), record.ReachedOrigin)
		return record
	case errors.Is(err, origin.ErrWrongBytes):
		record.Outcome = metrics.Corrupt
	case calm.Err() != nil || ctx.Err() != nil:
		return record
	default:
		record.Outcome = metrics.Error
	}
	if tb.audit.failures.Add(1) <= quotedFailures {
		tb.warn(fmt.Sprintf("at %v, object %d through %s: %v", due.Round(time.Millisecond), r.Object, tb.hosts[node].Name, err))
	}
	return record
}

// quotedFailures is how many failed requests a result explains.
const quotedFailures = 3

// pick returns the node that takes a request which is due at the given one.
func (tb *Testbed) pick(due int) (node int, calm context.Context, ok bool) {
	tb.mu.Lock()
	defer tb.mu.Unlock()
	node, ok = tb.conductor.StandIn(due, func(node int) bool {
		_, serves := tb.hosts[node].serving()
		return serves
	})
	if ok {
		calm, ok = tb.hosts[node].serving()
	}
	return node, calm, ok
}

func (h *host) fetch(ctx context.Context, object origin.Object, ticket origin.Ticket) (nodeapi.Status, error) {
	at, _ := h.tb.Plan.Origin()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, object.URL(h.tb.hosts[at].Address), nil)
	if err != nil {
		return nodeapi.Status{}, err
	}
	request.Header.Set(origin.RequestHeader, ticket.String())
	response, err := h.client.RoundTrip(request)
	if err != nil {
		return nodeapi.Status{}, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nodeapi.Status{}, errors.New("the answer is " + response.Status)
	}
	if err := object.Verify(response.Body); err != nil {
		return nodeapi.Status{}, err
	}
	return nodeapi.ParseStatus(response.Header.Get(nodeapi.StatusHeader))
}
