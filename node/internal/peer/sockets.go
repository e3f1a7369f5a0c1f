package peer

import (
	"errors"
	"net"
	"net/netip"
)

// Sockets are a UDP socket and a TCP listener on one port.
type Sockets struct {
	udp *net.UDPConn
	tcp *net.TCPListener
}

// Listen opens both sockets. With port 0, it finds one that is free for both.
func Listen(address netip.AddrPort) (s Sockets, err error) {
	const attempts = 10
	for range attempts {
		if s.tcp, err = net.ListenTCP("tcp", net.TCPAddrFromAddrPort(address)); err != nil {
			return Sockets{}, err
		}
		if s.udp, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(s.Addr())); err == nil {
			return s, nil
		}
		_ = s.tcp.Close()
		if address.Port() != 0 {
			break
		}
	}
	return Sockets{}, err
}

// Addr returns where the sockets listen.
func (s Sockets) Addr() netip.AddrPort {
	address := s.tcp.Addr().(*net.TCPAddr).AddrPort()
	return netip.AddrPortFrom(address.Addr().Unmap(), address.Port())
}

// Close closes both sockets.
func (s Sockets) Close() error { return errors.Join(s.udp.Close(), s.tcp.Close()) }
