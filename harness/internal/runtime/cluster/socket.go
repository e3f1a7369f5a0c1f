package cluster

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"time"

	"github.com/ringlab/ringlab/harness/internal/ipc"
)

var (
	dialCall     = ipc.Method[socketRequest, socket]("dial")
	listenCall   = ipc.Method[socketRequest, socket]("listen")
	acceptCall   = ipc.Method[handle, socket]("accept")
	unlistenCall = ipc.Method[handle, ipc.None]("stop-listening")
)

var errOnlyTCP = errors.New("on several machines, the harness's own sockets have only TCP")

type socketRequest struct {
	Host             int
	Network, Address string
	// Timeout, unless zero, is when the harness will have stopped waiting.
	Timeout time.Duration
}

// A socket is a connection or a listener on a host.
type socket struct {
	Handle        handle
	Local, Remote netip.AddrPort
}

func (a *agent) serveSockets(s *ipc.Server) {
	dialCall.Handle(s, func(ctx context.Context, r socketRequest) (socket, error) {
		if r.Timeout != 0 {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(ctx, r.Timeout)
			defer cancel()
		}
		return a.hold(a.machine().Dial(ctx, r.Host, r.Network, r.Address))
	})
	listenCall.Handle(s, func(ctx context.Context, r socketRequest) (socket, error) {
		l, err := a.machine().Listen(ctx, r.Host, r.Network, r.Address)
		if err != nil {
			return socket{}, err
		}
		context.AfterFunc(ctx, func() { l.Close() })
		return socket{Handle: a.listeners.add(l), Local: addrPort(l.Addr())}, nil
	})
	acceptCall.Handle(s, func(_ context.Context, h handle) (socket, error) {
		l, ok := a.listeners.get(h)
		if !ok {
			return socket{}, net.ErrClosed
		}
		return a.hold(l.Accept())
	})
	unlistenCall.Handle(s, func(_ context.Context, h handle) (none ipc.None, err error) {
		if l, ok := a.listeners.remove(h); ok {
			err = l.Close()
		}
		return none, err
	})
}

func (a *agent) hold(c net.Conn, err error) (socket, error) {
	if err != nil {
		return socket{}, err
	}
	return socket{a.streams.add(&stream{Reader: c, Writer: c, Closer: c}), addrPort(c.LocalAddr()), addrPort(c.RemoteAddr())}, nil
}

func addrPort(a net.Addr) netip.AddrPort { return a.(*net.TCPAddr).AddrPort() }

// Dial makes a TCP connection from a host. The host's kernel has the socket, and the
// agent relays its bytes.
func (c *Cluster) Dial(ctx context.Context, host int, network, address string) (net.Conn, error) {
	if !strings.HasPrefix(network, "tcp") {
		return nil, errOnlyTCP
	}
	r := socketRequest{Host: host, Network: network, Address: address}
	if deadline, ok := ctx.Deadline(); ok {
		r.Timeout = time.Until(deadline)
	}
	a := c.AgentOf(host)
	s, err := create(ctx, a, dialCall, r, func(s socket) { _ = remoteStream{a, s.Handle}.Close() })
	if err != nil {
		return nil, err
	}
	return relay(a, s), nil
}

// Listen listens for TCP connections on a host.
func (c *Cluster) Listen(ctx context.Context, host int, network, address string) (net.Listener, error) {
	a := c.AgentOf(host)
	s, err := create(ctx, a, listenCall, socketRequest{Host: host, Network: network, Address: address}, func(s socket) { _ = listener{a, s}.Close() })
	if err != nil {
		return nil, err
	}
	return listener{a, s}, nil
}

// ListenPacket fails: only published ports need it.
func (*Cluster) ListenPacket(context.Context, int, string, string) (net.PacketConn, error) {
	return nil, errOnlyTCP
}

type listener struct {
	agent *Agent
	socket
}

func (l listener) Accept() (net.Conn, error) {
	s, err := Call(context.Background(), l.agent, acceptCall, l.Handle)
	if err != nil {
		return nil, err
	}
	return relay(l.agent, s), nil
}

func (l listener) Close() error {
	_, err := Call(context.Background(), l.agent, unlistenCall, l.Handle)
	return err
}

func (l listener) Addr() net.Addr { return net.TCPAddrFromAddrPort(l.Local) }

// A conn is one end of a [net.Pipe], which gives it deadlines. The other is joined to
// a socket of an agent's.
type conn struct {
	net.Conn
	socket
	// broken is why the socket can be read no further, unless it ended in order.
	broken atomic.Pointer[error]
}

func relay(a *Agent, s socket) net.Conn {
	near, far := net.Pipe()
	c := &conn{Conn: near, socket: s}
	remote := remoteStream{a, s.Handle}
	go func() {
		defer far.Close()
		if _, err := remote.WriteTo(far); err != nil {
			c.broken.CompareAndSwap(nil, &err)
		}
	}()
	go func() {
		defer remote.Close()
		if _, err := io.Copy(remote, far); err != nil && !errors.Is(err, io.ErrClosedPipe) {
			// The kernel tells of a reset only once, so the reader may see a plain end.
			c.broken.CompareAndSwap(nil, &err)
			_, _ = io.Copy(io.Discard, far)
		}
	}()
	return c
}

// Read tells a reset from an orderly end, which would make half a body look whole.
func (c *conn) Read(b []byte) (int, error) {
	n, err := c.Conn.Read(b)
	if errors.Is(err, io.EOF) {
		err = *cmp.Or(c.broken.Load(), &err)
	}
	return n, err
}

func (c *conn) LocalAddr() net.Addr  { return net.TCPAddrFromAddrPort(c.Local) }
func (c *conn) RemoteAddr() net.Addr { return net.TCPAddrFromAddrPort(c.Remote) }
