// Package publish relays ports of the machine's loopback to hosts of a testbed.
package publish

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"syscall"

	"github.com/ringlab/ringlab/faults"
)

// freeTries is how many free ports are tried. Another process may take one first, or
// have it on the other loopback address.
const freeTries = 20

var loopback4 = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// A Network is where ports are bound. The machine's own is a [net.ListenConfig].
type Network interface {
	Listen(ctx context.Context, network, address string) (net.Listener, error)
	ListenPacket(ctx context.Context, network, address string) (net.PacketConn, error)
}

// A Dialer connects to the server behind a port.
type Dialer func(context.Context) (net.Conn, error)

// A Request says which port to reserve.
type Request struct {
	Protocol faults.Protocol
	// Address is zero for 127.0.0.1 and, where there is one, ::1.
	Address netip.Addr
	// The first free port from First to Last is taken. Zero means any.
	First, Last uint16
}

// A socket is a port on one address.
type socket interface {
	// serve relays until the socket is closed, and ends what it relays when ctx does.
	serve(ctx context.Context, dial Dialer)
	setOpen(open bool) error
	port() uint16
	Close() error
}

// A Port is reserved until it is closed. Its methods are safe for concurrent use.
type Port struct {
	address netip.AddrPort
	sockets []socket
	ctx     context.Context
	cancel  context.CancelFunc

	mu   sync.Mutex
	open bool
}

// Reserve binds a port, which refuses clients until [Port.SetOpen].
func Reserve(ctx context.Context, on Network, r Request) (p *Port, err error) {
	tries := int(r.Last-r.First) + 1
	if r.First == 0 {
		tries = freeTries
	}
	for i := range tries {
		number := r.First + uint16(i)
		if r.First == 0 {
			if number, err = findFree(ctx, on, r); err != nil {
				return nil, err
			}
		}
		if p, err = reserve(ctx, on, r, number); !errors.Is(err, syscall.EADDRINUSE) {
			break
		}
	}
	return p, err
}

func (r Request) addresses() []netip.Addr {
	if r.Address.IsValid() {
		return []netip.Addr{r.Address}
	}
	return []netip.Addr{loopback4, netip.IPv6Loopback()} // "localhost" may mean either
}

// findFree does not keep its socket: one that was not bound to its port by number
// loses that when it stops listening.
func findFree(ctx context.Context, on Network, r Request) (uint16, error) {
	s, err := bind(ctx, on, r.Protocol, netip.AddrPortFrom(r.addresses()[0], 0))
	if err != nil {
		return 0, err
	}
	return s.port(), s.Close()
}

func reserve(ctx context.Context, on Network, r Request, number uint16) (*Port, error) {
	p := &Port{address: netip.AddrPortFrom(r.addresses()[0], number), open: true}
	p.ctx, p.cancel = context.WithCancel(context.Background())
	for i, address := range r.addresses() {
		s, err := bind(ctx, on, r.Protocol, netip.AddrPortFrom(address, number))
		switch {
		case err == nil:
			p.sockets = append(p.sockets, s)
		case i == 0 || errors.Is(err, syscall.EADDRINUSE): // or else there is no IPv6
			p.Close()
			return nil, err
		}
	}
	if err := p.SetOpen(false); err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

func bind(ctx context.Context, on Network, protocol faults.Protocol, address netip.AddrPort) (socket, error) {
	if protocol == faults.UDP {
		conn, err := on.ListenPacket(ctx, "udp", address.String())
		if err != nil {
			return nil, err
		}
		return &udpSocket{UDPConn: conn.(*net.UDPConn), flows: map[netip.AddrPort]*flow{}}, nil
	}
	listener, err := on.Listen(ctx, "tcp", address.String())
	if err != nil {
		return nil, err
	}
	return &tcpSocket{TCPListener: listener.(*net.TCPListener), reopened: make(chan struct{}, 1)}, nil
}

// Address returns where clients find the port.
func (p *Port) Address() netip.AddrPort { return p.address }

// Serve relays the port's clients in the background, until Close.
func (p *Port) Serve(dial Dialer) {
	for _, s := range p.sockets {
		go s.serve(p.ctx, dial)
	}
}

// SetOpen makes the port take new clients, or refuse them as one does that nobody has
// bound. Either way, no other process can take it.
func (p *Port) SetOpen(open bool) (err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.open == open || p.ctx.Err() != nil {
		return nil
	}
	p.open = open
	for _, s := range p.sockets {
		err = errors.Join(err, s.setOpen(open))
	}
	return err
}

// Close frees the port, and resets its connections. It can be called twice.
func (p *Port) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cancel()
	for _, s := range p.sockets {
		_ = s.Close() // it holds no data
	}
}
