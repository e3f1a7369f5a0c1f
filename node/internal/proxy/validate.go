package proxy

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/ringlab/ringlab/internal/nodeapi"
	"github.com/ringlab/ringlab/node/internal/httpcache"
	"github.com/ringlab/ringlab/node/internal/object"
	"github.com/ringlab/ringlab/node/internal/peer"
)

const (
	// maxRefreshes and refreshTimeout bound validations that no client waits for.
	maxRefreshes   = 64
	refreshTimeout = 5 * time.Minute
)

// validate asks the origin whether the stored response still holds.
func (x *exchange) validate(why nodeapi.Forward) {
	if !x.mayForward() {
		return
	}
	x.status.Forward = why
	x.count(&x.Peer.Stats.Validations)
	stored := x.found.Object
	reply, confirmed, err := x.askAboutStored()
	if err == nil {
		defer reply.Body.Close()
		x.status.ForwardStatus = reply.StatusCode
	}
	switch {
	case confirmed:
		x.serve(x.freshen(reply), reply.Header)
	case err == nil && httpcache.IsError(reply.StatusCode) && stored.CoversError(&x.request, stored.Age(time.Now())),
		err != nil && !errors.Is(err, errLocal) && stored.CoversOutage(&x.request, stored.Age(time.Now())):
		x.serve(stored, nil)
	case err != nil && stored.NeverStale(&x.request):
		x.fail(http.StatusGatewayTimeout, "the origin did not answer, and forbids a stale response: "+err.Error())
	case err != nil:
		x.originFailed(err)
	default:
		x.fill(reply, x.supersede(reply))
	}
}

// askAboutStored sends a conditional request, and reports whether the reply
// confirms the stored response.
func (x *exchange) askAboutStored() (r reply, confirmed bool, err error) {
	stored := x.found.Object
	ctx := x.fetchContext()
	out := x.outgoing(ctx)
	stored.Precondition(out.Header)
	if r, err = x.ask(out); err != nil {
		return r, false, err
	}
	if r.StatusCode != http.StatusNotModified {
		head := out.Method == http.MethodHead && r.StatusCode == http.StatusOK
		return r, head && stored.DescribedBy(r.Header, stored.Body.Length), nil
	}
	if stored.ConfirmedBy(r.Header) {
		return r, true, nil
	}
	// That 304 is about something else, and no answer to the client.
	_ = r.Body.Close()
	r, err = x.ask(x.outgoing(ctx))
	return r, false, err
}

// freshen returns the stored object as a reply has updated it, and stores that.
func (x *exchange) freshen(r reply) *object.Object {
	stored := x.found.Object
	updated := stored.Updated(r.Header)
	head, storable := x.newHead(stored.Status, updated, r.generated)
	// The keys of the other variants depend on both.
	head.VariantSalt = stored.VariantSalt
	head.Variant = head.Response.Variant(&x.request, stored.Variant)
	o := x.Peer.Spooler.Assemble(head, stored.Body)
	switch {
	case !storable:
		// If only this request stands in the way, what is stored is still good for others.
		if _, forOthers := httpcache.Shareable(&httpcache.Request{Reverse: x.request.Reverse}, stored.Status, updated); !forOthers {
			x.Peer.Invalidate(x.found.Answer.Key)
		}
	case !o.Repeats(&x.request, stored.Response):
		x.found.Store(o)
	}
	return o
}

// supersede begins to store a reply in place of the stored response, or else
// removes that. An error says nothing about the resource, and changes nothing.
func (x *exchange) supersede(r reply) *peer.Download {
	if r.StatusCode >= http.StatusInternalServerError {
		return nil
	}
	d := x.beginDownload(r)
	if d == nil || x.whole != nil && r.StatusCode != http.StatusPartialContent {
		x.Peer.Invalidate(x.found.Answer.Key)
	}
	return d
}

// refreshLater validates the stored response in the background.
func (x *exchange) refreshLater() {
	key := x.found.Answer.Key
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.refreshing[key] || len(x.refreshing) == maxRefreshes || x.request.OnlyIfCached() {
		return
	}
	x.refreshing[key] = true
	ctx, cancel := context.WithTimeout(context.Background(), x.Peer.Slowdown.Real(refreshTimeout))
	r := x.r.Clone(ctx)
	r.Method = http.MethodGet
	for _, name := range []string{"If-Range", "If-None-Match", "If-Modified-Since", "Cache-Control"} {
		delete(r.Header, name)
	}
	later := &exchange{Proxy: x.Proxy, r: r, target: x.target, request: httpcache.ParseRequest(r.Header), name: x.name, found: new(*x.found)}
	later.request.Reverse = x.request.Reverse
	if x.whole != nil {
		later.whole = new(*x.whole)
	} else {
		delete(r.Header, "Range")
	}
	go func() {
		defer cancel()
		later.refresh()
		later.mu.Lock()
		defer later.mu.Unlock()
		delete(later.refreshing, key)
	}()
}

func (x *exchange) refresh() {
	reply, confirmed, err := x.askAboutStored()
	if err != nil {
		return
	}
	defer reply.Body.Close()
	if confirmed {
		x.freshen(reply)
	} else if d := x.supersede(reply); d != nil {
		defer d.Leave()
		_, _ = d.Fill(reply.Body, make([]byte, bufferSize)) // a later request tries again
	}
}
