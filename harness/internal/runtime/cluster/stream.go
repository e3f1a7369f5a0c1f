package cluster

import (
	"context"
	"errors"
	"io"
	"maps"
	"os"
	"slices"
	"sync"

	"github.com/ringlab/ringlab/harness/internal/ipc"
)

// pieceSize is the most that one call reads of a stream.
const pieceSize = 32 << 10

var (
	// The reply to readCall is empty at the stream's end.
	readCall  = ipc.Method[handle, []byte]("read")
	writeCall = ipc.Method[piece, ipc.None]("write")
	closeCall = ipc.Method[handle, ipc.None]("close")
)

// A handle names something that an agent holds for the harness. Zero names nothing.
type handle uint64

type piece struct {
	To    handle
	Bytes []byte
}

// A table holds things by their handles. It is safe for concurrent use.
type table[T any] struct {
	mu   sync.Mutex
	last handle
	held map[handle]T
}

func (t *table[T]) add(v T) handle {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.held == nil {
		t.held = map[handle]T{}
	}
	t.last++
	t.held[t.last] = v
	return t.last
}

func (t *table[T]) get(h handle) (T, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	v, ok := t.held[h]
	return v, ok
}

func (t *table[T]) remove(h handle) (T, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	v, ok := t.held[h]
	delete(t.held, h)
	return v, ok
}

func (t *table[T]) all() []T {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Collect(maps.Values(t.held))
}

// A stream is a socket or a pipe of an agent's. It has one read and one write under
// way at most, which keeps its bytes in order and makes a fast writer wait.
type stream struct {
	io.Reader
	io.Writer
	io.Closer
	buffer [pieceSize]byte
}

func (a *agent) serveStreams(server *ipc.Server) {
	readCall.Handle(server, func(_ context.Context, h handle) ([]byte, error) {
		s, ok := a.streams.get(h)
		if !ok {
			return nil, os.ErrClosed
		}
		n, err := io.ReadAtLeast(s, s.buffer[:], 1)
		if errors.Is(err, io.EOF) {
			err = nil
		}
		return s.buffer[:n], err
	})
	writeCall.Handle(server, func(_ context.Context, p piece) (none ipc.None, err error) {
		s, ok := a.streams.get(p.To)
		if !ok {
			return none, os.ErrClosed
		}
		_, err = s.Write(p.Bytes)
		return none, err
	})
	closeCall.Handle(server, func(_ context.Context, h handle) (ipc.None, error) { return ipc.None{}, a.closeStream(h) })
}

func (a *agent) closeStream(h handle) error {
	if s, ok := a.streams.remove(h); ok {
		return s.Close()
	}
	return nil
}

// A remoteStream is the harness's end of a stream.
type remoteStream struct {
	agent  *Agent
	handle handle
}

// WriteTo copies the stream to its end. It asks for a piece only when it has written
// the one before.
func (s remoteStream) WriteTo(w io.Writer) (written int64, _ error) {
	for {
		b, err := Call(context.Background(), s.agent, readCall, s.handle)
		if len(b) == 0 {
			return written, err
		}
		n, err := w.Write(b)
		if written += int64(n); err != nil {
			return written, err
		}
	}
}

func (s remoteStream) Write(b []byte) (int, error) {
	if _, err := Call(context.Background(), s.agent, writeCall, piece{s.handle, b}); err != nil {
		return 0, err
	}
	return len(b), nil
}

func (s remoteStream) Close() error {
	_, err := Call(context.Background(), s.agent, closeCall, s.handle)
	return err
}

// produce returns a reader of what write writes, which ends with its error.
func produce(write func(io.Writer) error) io.ReadCloser {
	r, w := io.Pipe()
	go func() { w.CloseWithError(write(w)) }()
	return r
}

// consume returns a stream that passes what is written on to read. Closing it waits
// for that, and returns its error.
func consume(read func(io.Reader) error) *stream {
	r, w := io.Pipe()
	result := sync.OnceValue(func() error {
		err := read(io.NopCloser(r)) // an HTTP client closes the body that it has sent
		if err == nil {
			_, err = io.Copy(io.Discard, r) // an archive may have padding after its end
		}
		r.CloseWithError(err)
		return err
	})
	go result() //nolint:errcheck // Close returns it
	return &stream{Writer: w, Closer: closer(func() error { return errors.Join(w.Close(), result()) })}
}

type closer func() error

func (c closer) Close() error { return c() }
