package proxy

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/http"
	"sync"
	"time"

	"github.com/ringlab/ringlab/node/internal/httpcache"
	"github.com/ringlab/ringlab/node/internal/object"
	"github.com/ringlab/ringlab/node/internal/peer"
)

// sendDelay is how long a body may take before its client is sent the start of it.
// Most come whole in less, and need no second goroutine.
const sendDelay = 2 * time.Millisecond

// fetchContext is for a request to the origin whose answer others may come to read.
func (x *exchange) fetchContext() context.Context {
	ctx, stop := context.WithCancel(context.Background())
	x.stopFetch = stop
	x.detach = context.AfterFunc(x.r.Context(), stop)
	return ctx
}

func (x *exchange) newHead(status int, h http.Header, generated time.Time) (head object.Head, storable bool) {
	response, storable := httpcache.Shareable(&x.request, status, h)
	return object.Head{URL: x.name, Response: response, Variant: response.Variant(&x.request, ""), VariantSalt: rand.Uint64(), Generated: generated}, storable
}

// beginDownload returns nil, and tells those who wait, if r will not be stored.
func (x *exchange) beginDownload(r reply) *peer.Download {
	head, storable := x.newHead(r.StatusCode, r.Header, r.generated)
	if storable && r.StatusCode == http.StatusPartialContent {
		if part, total := head.Extent(r.ContentLength); part.Length == total && total == r.ContentLength {
			delete(head.Header, "Content-Range")
			head.Response = httpcache.NewResponse(http.StatusOK, head.Header)
		}
	}
	if slot := x.slotFor(head.Status); slot != nil && storable && r.delimited && len(r.codings) == 0 && x.r.Method == http.MethodGet {
		if d, err := slot.Begin(head, r.ContentLength, x.stopFetch); err == nil {
			return d
		}
	}
	x.found.Pass()
	return nil
}

// slotFor returns the lookup under whose key a response belongs, if there is one.
func (x *exchange) slotFor(status int) *peer.Result {
	if partial := status == http.StatusPartialContent; partial != (x.whole != nil) {
		return x.whole
	}
	return x.found
}

// A sender gives a download to the client that caused it.
type sender struct {
	*exchange
	download *peer.Download
	reader   object.FeedReader
	running  sync.WaitGroup
	err      error
}

func (s *sender) send() {
	defer s.download.Leave()
	s.err = s.stream(&s.reader)
}

// sendMeanwhile is for a body that takes long. From here on the client is only one
// of its readers, and may leave without ending it.
func (s *sender) sendMeanwhile() {
	defer s.running.Done()
	s.detach()
	s.download.Share(originTimeout)
	s.flush()
	s.send()
}

// fill reads a reply into d at the origin's pace, and sends it to the client at the
// client's. The object is stored before the client has the last byte and can ask
// again. Without d, the reply is only relayed.
func (x *exchange) fill(r reply, d *peer.Download) {
	if d == nil {
		x.relay(r)
		return
	}
	x.relayHeader(r)
	s := &sender{exchange: x, download: d, reader: object.FeedReader{Feed: &d.Feed, Context: x.r.Context()}}
	s.running.Add(1)
	slow := time.AfterFunc(s.Peer.Slowdown.Real(sendDelay), s.sendMeanwhile)
	buffer := buffers.Get().(*[bufferSize]byte)
	defer buffers.Put(buffer)
	refused, err := d.Fill(r.Body, buffer[:])
	if slow.Stop() {
		s.send()
	} else {
		s.running.Wait()
	}
	switch {
	case s.err == nil || errors.Is(s.err, errClientGone):
	case refused != nil && errors.Is(s.err, err):
		// The client has all that there was room for, and gets the rest at its own pace.
		defer context.AfterFunc(x.r.Context(), x.stopFetch)()
		if _, err := x.w.Write(refused); err == nil {
			x.flush()
			x.relayBody(r)
		}
	default:
		x.countOriginError(s.err)
		x.abort()
	}
}
