package proxy

import (
	"errors"
	"hash/maphash"
	"io"
	"net/http"

	"github.com/ringlab/ringlab/internal/nodeapi"
	"github.com/ringlab/ringlab/node/internal/object"
	"github.com/ringlab/ringlab/node/internal/peer"
)

var errChanged = errors.New("the response is not the one that the client has begun to get")

// follow sends length bytes, or all if that is negative, of a body that another
// request is fetching. If that fetch fails, the client need not: see resume.
func (x *exchange) follow(status int, offset, length int64) {
	x.flush()
	var body io.Reader = &object.FeedReader{Feed: &x.found.Download.Feed, Context: x.r.Context(), Offset: offset, StallTimeout: x.Peer.Slowdown.Real(peer.StallTimeout)}
	if length >= 0 {
		body = io.LimitReader(body, length)
	}
	sent := new(prefix)
	err := x.stream(io.TeeReader(body, sent))
	if err == nil {
		return
	}
	x.found.Drop()
	if errors.Is(err, errClientGone) || x.r.Context().Err() != nil || !x.resume(status, sent) {
		x.abort()
	}
}

// resume makes the request again, and reports whether that gave the client the rest
// of its response. The first time it goes through the cache, so that all who followed
// one fetch can share the next. The second time it goes straight to the origin.
func (x *exchange) resume(status int, sent *prefix) bool {
	w := &resumedWriter{client: x.w, header: http.Header{}, status: status, sent: sent}
	w.skipped.hash.SetSeed(sent.hash.Seed())
	again := &exchange{Proxy: x.Proxy, w: w, r: x.r, target: x.target, request: x.request, resumes: x.resumes + 1}
	if x.resumes == 0 {
		again.get()
	} else {
		again.pass(nodeapi.ForwardBypass)
	}
	return w.err == nil && w.skipped.length == sent.length
}

// A prefix stands for the first bytes of a body.
type prefix struct {
	length int64
	hash   maphash.Hash
}

func (p *prefix) Write(b []byte) (int, error) {
	p.length += int64(len(b))
	return p.hash.Write(b)
}

// A resumedWriter takes a whole response, and passes on what the client lacks. It
// fails unless the header and the bytes before that are those that the client has.
type resumedWriter struct {
	client  http.ResponseWriter
	header  http.Header
	status  int
	sent    *prefix
	skipped prefix
	err     error
}

func (w *resumedWriter) Header() http.Header { return w.header }
func (w *resumedWriter) Flush()              { w.client.(http.Flusher).Flush() }

func (w *resumedWriter) WriteHeader(status int) {
	first := w.client.Header()
	same := status == w.status
	for _, name := range []string{"Etag", "Last-Modified", "Content-Encoding", "Content-Range", "Transfer-Encoding"} {
		same = same && w.header.Get(name) == first.Get(name)
	}
	if length := first.Get("Content-Length"); !same || length != "" && length != w.header.Get("Content-Length") {
		w.err = errChanged
	}
}

func (w *resumedWriter) Write(b []byte) (int, error) {
	n := int(min(int64(len(b)), w.sent.length-w.skipped.length))
	_, _ = w.skipped.Write(b[:n])
	if n > 0 && w.skipped.length == w.sent.length && w.skipped.hash.Sum64() != w.sent.hash.Sum64() {
		w.err = errChanged
	}
	if w.err == nil {
		_, w.err = w.client.Write(b[n:])
	}
	if w.err != nil {
		return 0, w.err
	}
	return len(b), nil
}
