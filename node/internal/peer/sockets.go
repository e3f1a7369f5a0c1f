package peer

import (
	"context"
	"net"
	"net/netip"
	"time"

	"github.com/ringlab/ringlab/internal/rawio"
)

// Sockets are a UDP socket and a TCP listener on one address and port.
type Sockets struct {
	UDP *rawio.UDP
	TCP *net.TCPListener
}

// Listen opens both sockets. With port 0, it finds one that is free for both.
func Listen(address netip.AddrPort) (s Sockets, err error) {
	const attempts = 10
	for range attempts {
		if s.TCP, err = net.ListenTCP("tcp", net.TCPAddrFromAddrPort(address)); err != nil {
			return Sockets{}, err
		}
		var udp *net.UDPConn
		if udp, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(s.Addr())); err == nil {
			// A crowd's lookups reach one home all at once.
			_ = udp.SetReadBuffer(1 << 20)
			s.UDP = rawio.NewUDP(udp)
			return s, nil
		}
		_ = s.TCP.Close()
		if address.Port() != 0 {
			break
		}
	}
	return Sockets{}, err
}

// Addr returns where the sockets listen.
func (s Sockets) Addr() netip.AddrPort {
	address := s.TCP.Addr().(*net.TCPAddr).AddrPort()
	return netip.AddrPortFrom(address.Addr().Unmap(), address.Port())
}

// dial connects from the address by which peers know this node.
func (s Sockets) dial(ctx context.Context, to netip.AddrPort, timeout time.Duration) (*net.TCPConn, error) {
	dialer := net.Dialer{Timeout: timeout, KeepAlive: -1}
	return dialer.DialTCP(ctx, "tcp", netip.AddrPortFrom(s.Addr().Addr(), 0), to)
}

// Close closes both sockets.
func (s Sockets) Close() {
	_ = s.UDP.Close()
	_ = s.TCP.Close()
}
