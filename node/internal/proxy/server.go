package proxy

import (
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/ringlab/ringlab/node/internal/rawio"
)

const (
	// maxHeader bounds the header of a request or a response.
	maxHeader = 64 << 10
	// maxClients bounds open connections. Further ones wait to be accepted.
	maxClients = 4096

	headerTimeout = 30 * time.Second
	idleTimeout   = 5 * time.Minute
	// clientStall is how long a client may take none of its response, at most.
	// It is allowed half of that at least.
	clientStall = 2 * time.Minute
)

// NewServer returns a server with the node's limits.
func NewServer(h http.Handler) *http.Server {
	return &http.Server{
		Handler: h, MaxHeaderBytes: maxHeader, ReadHeaderTimeout: headerTimeout, IdleTimeout: idleTimeout,
		ErrorLog: slog.NewLogLogger(slog.Default().Handler(), slog.LevelWarn),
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
		// A stranger gets time to hear its refusal, and none to hold a slot.
		time.AfterFunc(time.Second, func() { _ = conn.Close() })
	}
	return &client{TCP: rawio.NewTCP(conn), release: sync.OnceFunc(func() {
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
	release  func()
	deadline time.Time
}

func (c *client) Write(b []byte) (int, error) {
	if now := time.Now(); c.deadline.Sub(now) < clientStall/2 {
		c.deadline = now.Add(clientStall)
		_ = c.TCP.SetWriteDeadline(c.deadline)
	}
	return c.TCP.Write(b)
}

// SetWriteDeadline keeps net/http from lifting the deadline that Write has set.
func (c *client) SetWriteDeadline(time.Time) error { return nil }

// ReadFrom hides that of the socket, which would go round Write.
func (c *client) ReadFrom(r io.Reader) (int64, error) { return io.Copy(struct{ io.Writer }{c}, r) }

func (c *client) Close() error {
	c.release()
	return c.TCP.Close()
}
