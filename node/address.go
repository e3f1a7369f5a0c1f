package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/ringlab/ringlab/internal/nodeapi"
)

// An endpoint is a host's name or address, which may be empty, and a port.
type endpoint struct {
	host string
	port uint16
}

func parseEndpoint(text string) (endpoint, error) {
	host, digits, err := net.SplitHostPort(text)
	port, portErr := strconv.ParseUint(digits, 10, 16)
	if err != nil || portErr != nil {
		return endpoint{}, fmt.Errorf("%q is not HOST:PORT", text)
	}
	return endpoint{host, uint16(port)}, nil
}

// parsePeer is parseEndpoint with the port optional, and the host not.
func parsePeer(text string) (endpoint, error) {
	bare := strings.Trim(text, "[]")
	if _, err := netip.ParseAddr(bare); err == nil || !strings.Contains(text, ":") {
		return endpoint{bare, nodeapi.PeerPort}, nil
	}
	e, err := parseEndpoint(text)
	if err != nil || e.host == "" || e.port == 0 {
		return endpoint{}, fmt.Errorf("%q is not HOST or HOST:PORT", text)
	}
	return e, nil
}

func (e endpoint) isLoopback() bool {
	ip, _ := netip.ParseAddr(e.host)
	return ip.IsLoopback() || e.host == "localhost"
}

func (e endpoint) resolve(ctx context.Context) (addresses []netip.AddrPort, err error) {
	ip, err := netip.ParseAddr(e.host)
	ips := []netip.Addr{ip}
	if err != nil {
		ips, err = net.DefaultResolver.LookupNetIP(ctx, "ip", e.host)
	}
	for _, ip := range ips {
		addresses = append(addresses, netip.AddrPortFrom(ip.Unmap(), e.port))
	}
	// IPv4 comes first, so that all nodes choose alike.
	slices.SortStableFunc(addresses, func(a, b netip.AddrPort) int { return a.Addr().BitLen() - b.Addr().BitLen() })
	return addresses, err
}

// peerAddresses returns the one address by which the ring will know this node,
// and those of its seeds.
func peerAddresses(ctx context.Context, listen endpoint, peers []endpoint) (own netip.AddrPort, seeds []netip.AddrPort, err error) {
	for _, p := range peers {
		var addresses []netip.AddrPort
		if addresses, err = p.resolve(ctx); err != nil {
			slog.Warn("a peer's name does not resolve", "error", err)
		}
		seeds = append(seeds, addresses...)
	}
	if len(seeds) == 0 && err != nil {
		return own, nil, fmt.Errorf("--peer: %w", err)
	}
	if own, err = ownAddress(ctx, listen, seeds); err != nil {
		return own, nil, fmt.Errorf("--peer-listen: %w", err)
	}
	seeds = slices.DeleteFunc(seeds, func(seed netip.AddrPort) bool {
		return seed.Addr().Is4() != own.Addr().Is4() || own.Addr().IsLoopback() && !seed.Addr().IsLoopback()
	})
	if len(seeds) == 0 && len(peers) > 0 {
		return own, nil, fmt.Errorf("no --peer can be reached from %s; set RINGNODE_KEY, or choose another --peer-listen", own.Addr())
	}
	return own, seeds, nil
}

func ownAddress(ctx context.Context, listen endpoint, seeds []netip.AddrPort) (netip.AddrPort, error) {
	if ip, _ := netip.ParseAddr(listen.host); listen.host != "" && !ip.IsUnspecified() {
		addresses, err := listen.resolve(ctx)
		if err != nil {
			return netip.AddrPort{}, err
		}
		return addresses[0], nil
	}
	for _, seed := range seeds {
		// Connecting a UDP socket picks a route, and sends nothing.
		if conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(seed)); err == nil {
			ip := conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap()
			return netip.AddrPortFrom(ip, listen.port), conn.Close()
		}
	}
	addresses, err := net.InterfaceAddrs()
	for _, address := range addresses {
		if network, err := netip.ParsePrefix(address.String()); err == nil && network.Addr().Is4() && network.Addr().IsGlobalUnicast() {
			return netip.AddrPortFrom(network.Addr(), listen.port), nil
		}
	}
	return netip.AddrPort{}, errors.Join(errors.New("this machine has no IPv4 address but loopback; name the one to use"), err)
}
