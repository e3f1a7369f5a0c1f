package netns

import (
	"context"
	"net"
	"net/netip"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/nsinit"
)

const localhost = "localhost"

// Dial connects from a host, like net.Dial. The network is tcp or udp, and the
// address may name a host of the machine.
func (m *Machine) Dial(ctx context.Context, host int, network, address string) (net.Conn, error) {
	e, err := m.endpoint(host, network, address)
	if err != nil {
		return nil, &net.OpError{Op: "dial", Net: network, Err: err}
	}
	dialer := net.Dialer{Control: e.control(ctx, false), KeepAliveConfig: m.keepAlive()}
	return dialer.DialContext(ctx, e.network, e.address)
}

// Listen listens for TCP connections on a host, like net.Listen.
func (m *Machine) Listen(ctx context.Context, host int, network, address string) (net.Listener, error) {
	e, err := m.endpoint(host, network, address)
	if err != nil {
		return nil, &net.OpError{Op: "listen", Net: network, Err: err}
	}
	config := net.ListenConfig{Control: e.control(ctx, true), KeepAliveConfig: m.keepAlive()}
	return config.Listen(ctx, e.network, e.address)
}

// keepAlive is package net's default, in the scenario's time.
func (m *Machine) keepAlive() net.KeepAliveConfig {
	period := m.network.Slowdown.Real(15 * time.Second)
	return net.KeepAliveConfig{Enable: true, Idle: period, Interval: period}
}

// ListenPacket opens a UDP socket on a host, like net.ListenPacket.
func (m *Machine) ListenPacket(ctx context.Context, host int, network, address string) (net.PacketConn, error) {
	e, err := m.endpoint(host, network, address)
	if err != nil {
		return nil, &net.OpError{Op: "listen", Net: network, Err: err}
	}
	config := net.ListenConfig{Control: e.control(ctx, false)}
	return config.ListenPacket(ctx, e.network, e.address)
}

// Namespace returns a host's network namespace, for a process that the machine
// did not start to join. The host lasts as long as the file or such a process.
func (m *Machine) Namespace(ctx context.Context, host int) (*os.File, error) {
	if err := m.checkHost(host); err != nil {
		return nil, err
	}
	_, files, err := nsinit.Namespace.CallFiles(ctx, m.init.client, host, nil)
	if err != nil {
		return nil, m.init.cause(err)
	}
	return files[0], nil
}

// An endpoint is a socket to be made on a host. Its network names the IP version and its
// address is numeric, so that package net has nothing to look up outside.
type endpoint struct {
	init             *initProcess
	host             int
	network, address string
}

func (m *Machine) endpoint(host int, network, address string) (endpoint, error) {
	if err := m.checkHost(host); err != nil {
		return endpoint{}, err
	}
	protocol := strings.TrimRight(network, "46")
	if protocol != "tcp" && protocol != "udp" {
		return endpoint{}, net.UnknownNetworkError(network)
	}
	name, port, err := net.SplitHostPort(address)
	if err != nil {
		return endpoint{}, err
	}
	ip, err := m.lookUp(host, name, m.network.Stack.NoIPv4 && protocol == network || strings.HasSuffix(network, "6"))
	if err != nil {
		return endpoint{}, err
	}
	version := "4"
	if ip.Unmap().Is6() {
		version = "6"
	}
	return endpoint{m.init, host, protocol + version, net.JoinHostPort(ip.String(), port)}, nil
}

func (m *Machine) lookUp(from int, name string, ipv6 bool) (netip.Addr, error) {
	key := strings.ToLower(name)
	host, isHost := m.hosts[key]
	isHost = isHost && m.network.Reaches(from, host)
	switch {
	case isHost && ipv6:
		return wan.Address6(host), nil
	case isHost:
		return wan.Address(host), nil
	case key == "" && ipv6:
		return netip.IPv6Unspecified(), nil
	case key == "":
		return netip.IPv4Unspecified(), nil
	case key == localhost && ipv6:
		return netip.IPv6Loopback(), nil
	case key == localhost:
		return netip.AddrFrom4([4]byte{127, 0, 0, 1}), nil
	}
	ip, err := netip.ParseAddr(name)
	if err != nil {
		return ip, &net.DNSError{Err: "no such host", Name: name, IsNotFound: true}
	}
	return ip, nil
}

// control returns a hook for package net, which calls it with a socket that
// is not yet bound, connected or polled. The hook swaps in one from the host's
// namespace, and leaves deadlines, options and errors to package net.
func (e endpoint) control(ctx context.Context, reuseAddress bool) func(_, _ string, raw syscall.RawConn) error {
	return func(_, _ string, raw syscall.RawConn) error {
		request := nsinit.SocketRequest{Host: e.host, Datagram: strings.HasPrefix(e.network, "udp"), IPv6: strings.HasSuffix(e.network, "6")}
		_, files, err := nsinit.Socket.CallFiles(ctx, e.init.client, request, nil)
		if err != nil {
			return e.init.cause(err)
		}
		defer files.Close()
		if failure := raw.Control(func(fd uintptr) { err = replaceSocket(fd, files[0], reuseAddress) }); failure != nil {
			return failure
		}
		return err
	}
}
