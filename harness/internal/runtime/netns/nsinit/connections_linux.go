package nsinit

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/containernetworking/plugins/pkg/ns"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/network/forward"
)

// reset breaks the TCP connections that im selects, and lists them.
func (m *machine) reset(im faults.Impairment) ([]forward.ConnectionKey, error) {
	var open []forward.Connection
	for number, ask := range namedHosts(im.Paths, len(m.hosts)) {
		if !ask || m.hosts[number] == nil {
			continue
		}
		own, err := m.hosts[number].connections(number)
		if err != nil {
			return nil, fmt.Errorf("list the TCP connections of %s, which needs the kernel module tcp_diag: %w", m.hosts[number].name, err)
		}
		open = append(open, own...)
	}
	return m.forwarder.Reset(im, open)
}

// namedHosts marks the hosts that the paths name. Each connection on the paths has
// an end on one of them.
func namedHosts(paths []faults.Path, hosts int) []bool {
	marked := make([]bool, hosts)
	for _, path := range paths {
		if path.From == nil && path.To == nil {
			return slices.Repeat([]bool{true}, hosts)
		}
		for _, host := range slices.Concat(path.From, path.To) {
			marked[host] = true
		}
	}
	return marked
}

func (h *host) connections(number int) (open []forward.Connection, err error) {
	err = h.netns.Do(func(ns.NetNS) error {
		for _, family := range []uint8{unix.AF_INET, unix.AF_INET6} {
			sockets, err := netlink.SocketDiagTCP(family)
			if err != nil && !errors.Is(err, netlink.ErrDumpInterrupted) {
				return err
			}
			for _, s := range sockets {
				if isOpen(s) {
					id := s.ID
					open = append(open, forward.Connection{
						Host: number, Local: addrPort(id.Source, id.SourcePort), Remote: addrPort(id.Destination, id.DestinationPort),
					})
				}
			}
		}
		return nil
	})
	return open, err
}

// isOpen reports whether a socket has finished its handshake, and a program has
// it or has yet to accept it.
func isOpen(s *netlink.Socket) bool {
	switch s.State {
	case netlink.TCP_ESTABLISHED, netlink.TCP_CLOSE_WAIT:
		return true
	case netlink.TCP_FIN_WAIT1, netlink.TCP_FIN_WAIT2:
		return s.INode != 0
	default:
		return false
	}
}

func addrPort(ip net.IP, port uint16) netip.AddrPort {
	address, _ := netip.AddrFromSlice(ip)
	return netip.AddrPortFrom(address.Unmap(), port)
}
