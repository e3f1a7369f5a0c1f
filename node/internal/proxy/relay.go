package proxy

import (
	"errors"
	"io"
	"maps"
	"net/http"
	"strings"
	"sync"
	"time"
)

const bufferSize = 32 << 10

var buffers = sync.Pool{New: func() any { return new([bufferSize]byte) }}

// errClientGone says that a body could not be written, as opposed to read.
var errClientGone = errors.New("the client has gone")

// relay streams a reply that nobody else can use, at the client's pace.
func (x *exchange) relay(r reply) {
	x.relayHeader(r)
	if r.ContentLength < 0 {
		x.flush() // it may be a stream of events, with none for a while
	}
	x.relayBody(r)
}

func (x *exchange) relayHeader(r reply) {
	maps.Copy(x.w.Header(), r.Header)
	if len(r.codings) > 0 {
		x.w.Header().Set("Transfer-Encoding", strings.Join(r.codings, ", ")) // net/http adds "chunked"
	}
	x.writeHeader(r.StatusCode, r.ProtoMinor)
}

func (x *exchange) relayBody(r reply) {
	timeout := x.Peer.Slowdown.Real(originTimeout)
	body := &timedBody{Reader: r.Body, timeout: timeout, silence: time.AfterFunc(timeout, func() { _ = r.Body.Close() })}
	if err := x.stream(body); err != nil && !errors.Is(err, errClientGone) {
		x.countOriginError(err)
		x.abort()
	}
}

// A timedBody runs its timer only while it waits for the origin.
type timedBody struct {
	io.Reader
	timeout time.Duration
	silence *time.Timer
}

func (t *timedBody) Read(b []byte) (int, error) {
	t.silence.Reset(t.timeout)
	defer t.silence.Stop()
	return t.Reader.Read(b)
}

// stream sends the client each piece of body as soon as it has been read.
func (x *exchange) stream(body io.Reader) error {
	buffer := buffers.Get().(*[bufferSize]byte)
	defer buffers.Put(buffer)
	for {
		n, err := body.Read(buffer[:])
		if _, err := x.w.Write(buffer[:n]); err != nil {
			return errClientGone
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		x.flush()
		if err != nil {
			return err
		}
	}
}

func (x *exchange) flush() { x.w.(http.Flusher).Flush() }

// abort breaks the connection, which is the only way left to tell the client of a
// failure once it has the header.
func (x *exchange) abort() {
	if !x.r.ProtoAtLeast(1, 1) {
		// This client would take an orderly close for the end of a whole body.
		_ = clientOf(x.r).SetLinger(0)
	}
	panic(http.ErrAbortHandler)
}
