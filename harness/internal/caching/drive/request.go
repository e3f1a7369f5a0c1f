package drive

import (
	"context"
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/ringlab/ringlab/harness/internal/caching"
	"github.com/ringlab/ringlab/harness/internal/caching/cachemetrics"
	"github.com/ringlab/ringlab/harness/internal/caching/origin"
	"github.com/ringlab/ringlab/harness/internal/caching/workload"
)

// pick returns the host that takes a client's request, and a context that ends if a
// fault stops or freezes that host. The context is nil if no host serves.
func (d *Driver) pick(client int, turn int64) (route caching.Route, undisturbed context.Context) {
	route, ok := d.Plan.Route(client, turn, func(host int) bool {
		_, serves := d.Hosts.Host(host).Serving()
		return serves
	})
	if ok {
		undisturbed, _ = d.Hosts.Host(route.Cache).Serving()
	}
	return route, undisturbed
}

func (d *Driver) anyServes(client int) bool {
	_, undisturbed := d.pick(client, 0)
	return undisturbed != nil
}

// Ask asks a cache for an object as an ordinary client does, and believes nothing that
// it can check. The request has its time since zero in Due, and turn is its position
// in the workload.
func (d *Driver) Ask(ctx context.Context, r workload.Request, turn int64, timeout time.Duration) Answer {
	a := Answer{Object: r.Object, Late: d.Testbed.Now() - r.Due}
	a.Request = cachemetrics.Request{Node: r.Node, Due: r.Due, Bytes: r.Size, Server: -1, Outcome: cachemetrics.Interrupted}
	route, undisturbed := d.pick(r.Node, turn)
	if undisturbed == nil {
		a.Done = d.Testbed.Now()
		return a
	}
	a.Node = route.Client
	a.Moved = route.Moved
	limited, cancel := context.WithTimeout(ctx, d.Testbed.Slowdown.Real(timeout))
	defer cancel()
	defer context.AfterFunc(undisturbed, cancel)()
	err := d.exchange(limited, route.Cache, origin.Object{Number: r.Object, Size: r.Size}, &a)
	a.Done = d.Testbed.Now()
	switch {
	case err == nil:
		return a
	case errors.Is(err, origin.ErrWrongBytes):
		a.Outcome = cachemetrics.Corrupt
	case undisturbed.Err() != nil || ctx.Err() != nil:
		a.Outcome = cachemetrics.Interrupted
		return a
	default:
		a.Outcome = cachemetrics.Error
	}
	if d.failures.Add(1) <= quotedFailures {
		d.Testbed.Warn("at %v, object %d through %s: %v", r.Due.Round(time.Millisecond), r.Object, d.Plan.Hosts[route.Cache].Name, err)
	}
	return a
}

func (d *Driver) exchange(ctx context.Context, host int, o origin.Object, a *Answer) error {
	var header http.Header
	var err error
	if d.Ledger == nil {
		header, err = d.fetch(ctx, host, o, a, o.Verify)
	} else {
		ticket := d.Ledger.Open(o)
		header, err = d.fetch(ctx, host, o, a, ticket.Verify)
		found := ticket.Close()
		a.ReachedOrigin = found.Reached
		a.Outdated = found.Outdated
		a.StaleAge = found.StaleAge
	}
	if err != nil {
		return err
	}
	return d.Cache.ReadHeader(header, a)
}

func (d *Driver) fetch(ctx context.Context, host int, o origin.Object, a *Answer, verify func(io.Reader) error) (http.Header, error) {
	response, err := d.Cache.Get(ctx, host, o, a)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, errors.New("the answer is " + response.Status)
	}
	return response.Header, verify(response.Body)
}
