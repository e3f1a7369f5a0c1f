package proxy

import (
	"errors"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"syscall"
)

var errLocal = errors.New("loopback and link-local addresses are out of bounds; see --allow-local-targets")

func (p *Proxy) allows(r *http.Request) bool {
	client, err := netip.ParseAddrPort(r.RemoteAddr)
	return err == nil && p.allowsClient(client.Addr())
}

func (p *Proxy) allowsClient(ip netip.Addr) bool {
	ip = ip.Unmap().WithZone("")
	return ip.IsLoopback() || slices.ContainsFunc(p.Clients, func(network netip.Prefix) bool { return network.Contains(ip) })
}

// isLocal reports whether ip means this machine or its link. Connecting to the
// unspecified address reaches loopback.
func isLocal(ip netip.Addr) bool {
	ip = ip.Unmap().WithZone("")
	return ip.IsLoopback() || ip.IsUnspecified() || ip.IsLinkLocalUnicast() || ip.IsMulticast()
}

// isLocalName is isLocal for what can be told without a resolver.
func isLocalName(host string) bool {
	if ip, err := netip.ParseAddr(host); err == nil {
		return isLocal(ip)
	}
	host = strings.TrimSuffix(strings.ToLower(host), ".")
	return host == "localhost" || strings.HasSuffix(host, ".localhost")
}

// refuseLocal sees the very address that is about to be dialled, so no name can
// resolve its way past it.
func refuseLocal(_, address string, _ syscall.RawConn) error {
	if to, err := netip.ParseAddrPort(address); err != nil || isLocal(to.Addr()) {
		return errLocal
	}
	return nil
}
