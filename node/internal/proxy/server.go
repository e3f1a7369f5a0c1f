package proxy

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/ringlab/ringlab/internal/rawio"
)

const (
	// maxHeader bounds the header of a request or a response.
	maxHeader = 64 << 10
	// maxClients bounds open connections. Further ones wait to be accepted.
	maxClients = 4096

	headerTimeout = 30 * time.Second
	idleTimeout   = 5 * time.Minute
	// clientWriteTimeout is how long a client may take none of its response, at most.
	// It is allowed half of that at least.
	clientWriteTimeout = 2 * time.Minute
)

// NewServer returns a server with the node's limits.
func (p *Proxy) NewServer(h http.Handler) *http.Server {
	return &http.Server{
		Handler: h, MaxHeaderBytes: maxHeader,
		ReadHeaderTimeout: p.Peer.Slowdown.Real(headerTimeout), IdleTimeout: p.Peer.Slowdown.Real(idleTimeout),
		ConnContext: func(ctx context.Context, c net.Conn) context.Context { return context.WithValue(ctx, clientKey{}, c) },
		ErrorLog:    slog.NewLogLogger(slog.Default().Handler(), slog.LevelWarn),
	}
}

// Limit returns a listener that keeps to maxClients, and drops stalled ones.
func (p *Proxy) Limit(l *net.TCPListener) net.Listener {
	return &listener{TCPListener: l, proxy: p, slots: make(chan struct{}, maxClients), closed: make(chan struct{})}
}

type listener struct {
	*net.TCPListener
	proxy   *Proxy
	slots   chan struct{}
	closed  chan struct{}
	closing sync.Once
}

func (l *listener) Accept() (net.Conn, error) {
	select {
	case l.slots <- struct{}{}:
	case <-l.closed:
		return nil, net.ErrClosed
	}
	conn, err := l.AcceptTCP()
	if err != nil {
		<-l.slots
		return nil, err
	}
	open := &l.proxy.Peer.Stats.Clients
	open.Add(1)
	if from, err := netip.ParseAddrPort(conn.RemoteAddr().String()); err != nil || !l.proxy.allowsClient(from.Addr()) {
		// A client that is not allowed gets just enough time to read its refusal.
		time.AfterFunc(l.proxy.Peer.Slowdown.Real(time.Second), func() { _ = conn.Close() })
	}
	return &client{TCP: rawio.NewTCP(conn), writeTimeout: l.proxy.Peer.Slowdown.Real(clientWriteTimeout), release: sync.OnceFunc(func() {
		open.Add(-1)
		<-l.slots
	})}, nil
}

func (l *listener) Close() error {
	l.closing.Do(func() { close(l.closed) })
	return l.TCPListener.Close()
}

type client struct {
	*rawio.TCP
	release      func()
	writeTimeout time.Duration
	deadline     time.Time
	// held, unless nil, gathers what is written.
	held []byte
}

// clientKey finds a request's client in its context.
type clientKey struct{}

func clientOf(r *http.Request) *client { return r.Context().Value(clientKey{}).(*client) }

// inOneWrite sends as one piece all that write does to w, if it fits a buffer.
// By itself net/http would send every 4 KiB, at a system call and a packet each.
func inOneWrite(w http.ResponseWriter, r *http.Request, write func() error) error {
	c := clientOf(r)
	buffer := buffers.Get().(*[bufferSize]byte)
	defer buffers.Put(buffer)
	c.held = buffer[:0]
	err := write()
	w.(http.Flusher).Flush()
	return errors.Join(err, c.sendHeld())
}

func (c *client) sendHeld() (err error) {
	held := c.held
	if c.held = nil; len(held) > 0 {
		_, err = c.Write(held)
	}
	return err
}

func (c *client) Write(b []byte) (int, error) {
	if len(b) <= cap(c.held)-len(c.held) {
		c.held = append(c.held, b...)
		return len(b), nil
	}
	if err := c.sendHeld(); err != nil {
		return 0, err
	}
	if now := time.Now(); c.deadline.Sub(now) < c.writeTimeout/2 {
		c.deadline = now.Add(c.writeTimeout)
		_ = c.TCP.SetWriteDeadline(c.deadline)
	}
	return c.TCP.Write(b)
}

// SetWriteDeadline keeps net/http from lifting the deadline that Write has set.
func (c *client) SetWriteDeadline(time.Time) error { return nil }

// ReadFrom hides the socket's own, which would bypass Write and its deadline.
func (c *client) ReadFrom(r io.Reader) (int64, error) { return io.Copy(struct{ io.Writer }{c}, r) }

func (c *client) Close() error {
	c.release()
	return c.TCP.Close()
}
