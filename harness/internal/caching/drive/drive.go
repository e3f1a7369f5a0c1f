// Package drive puts real caches under a workload, be they ringnodes or a user's
// program: it serves the origin, makes the requests, checks the bodies and measures.
package drive

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ringlab/ringlab/harness/internal/caching"
	"github.com/ringlab/ringlab/harness/internal/caching/cachemetrics"
	"github.com/ringlab/ringlab/harness/internal/caching/origin"
	"github.com/ringlab/ringlab/harness/internal/network/tunnel"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

const (
	// maxOpen bounds the open requests of a paced workload. Past it the
	// driver falls behind, which makes the run's timings inconclusive.
	maxOpen = 10_000
	// quotedFailures is how many failed requests a result explains.
	quotedFailures = 3
)

// An Answer is a request that has ended.
type Answer struct {
	cachemetrics.Request
	Object uint64
	// ID is zero unless the request carried one.
	ID origin.RequestID
	// Late is how long after its due time it was sent.
	Late time.Duration
	// Measured is false during the warm-up.
	Measured bool
	// Abandoned is true if the end of the run cut it short.
	Abandoned bool
	// Streamed is true for a ringnode's hit on another request's fetch that was still under way.
	Streamed bool
}

// A Sink takes what comes of a workload.
type Sink struct {
	// WarmedUp is called before the first measured request.
	WarmedUp func(context.Context)
	Take     func(Answer)
}

// A Cache is what differs between the kinds of cache. Its methods may add to the answer.
type Cache interface {
	// Get has the client on a.Node ask a host for an object.
	Get(ctx context.Context, host int, o origin.Object, a *Answer) (*http.Response, error)
	// ReadHeader takes the header that came with the right bytes.
	ReadHeader(header http.Header, a *Answer) error
}

// A Driver makes the requests of the clients on this machine.
type Driver struct {
	Plan    *caching.Plan
	Testbed *testbed.Testbed
	Hosts   *testbed.Local
	Cache   Cache
	// Ledger is nil unless the origin stamps its answers.
	Ledger *origin.Ledger
	// Tunnel is nil unless other machines have some of the hosts.
	Tunnel *tunnel.Config

	// failures counts the errors and wrong bodies.
	failures atomic.Int64
}

// Run makes those requests of p's workload that are due on this machine,
// until ctx ends. Their times count from start.
func (d *Driver) Run(ctx context.Context, p *plan.Plan, start time.Duration, to Sink) {
	w := p.Scenario.Workload
	slots := make(chan struct{}, maxOpen)
	if !w.Paced() {
		slots = make(chan struct{}, d.Portion(w.Concurrency))
	}
	var outage caching.OutageWait
	var open sync.WaitGroup
	defer open.Wait()
	source := p.Requests()
	for index := int64(0); ; index++ {
		request, ok := source.Next()
		if !ok {
			break
		}
		own := d.Tunnel.Has(request.Node)
		if own {
			slots <- struct{}{}
		} else if index != w.Warmup {
			continue
		}
		for own && !w.Paced() && outage.Waits(d.Testbed.Now(), w.Timeout, d.anyServes(request.Node)) {
			if d.Testbed.Sleep(ctx, caching.PollPeriod) != nil {
				return
			}
		}
		if request.Due += start; !w.Paced() {
			request.Due = d.Testbed.Now()
		}
		if d.Testbed.SleepUntil(ctx, request.Due) != nil {
			return
		}
		if index == w.Warmup {
			to.WarmedUp(ctx)
		}
		if !own {
			continue
		}
		open.Go(func() {
			defer func() { <-slots }()
			a := d.Ask(ctx, request, index, w.Timeout)
			a.Measured = index >= w.Warmup
			a.Abandoned = ctx.Err() != nil
			to.Take(a)
		})
	}
	if err := source.Err(); err != nil {
		d.Testbed.AbortOn(fmt.Errorf("replay the trace: %w", err))
	}
}

// Portion returns this machine's part of something that the clients share, and at
// least one.
func (d *Driver) Portion(whole int) int {
	here := 0
	for host := range d.Plan.Clients.All {
		if d.Tunnel.Has(host) {
			here++
		}
	}
	all := d.Plan.Clients.Count
	return max(1, (whole*here+all/2)/all)
}
