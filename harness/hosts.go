package harness

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"strings"
)

// Address returns the IPv4 address of a host, or the IPv6 one if it has no other.
// Within the testbed, its name
// serves as well.
func (tb *Testbed) Address(host string) (netip.Addr, error) {
	index, err := tb.held.Plan.Lookup(host)
	if err != nil {
		return netip.Addr{}, err
	}
	return tb.held.Plan.Hosts[index].Address, nil
}

// Published returns the address on the machine's loopback at which a host's port is
// published. The port is written as "80" or "53/udp".
func (tb *Testbed) Published(host, port string) (netip.AddrPort, error) {
	return tb.held.Plan.Published(host, port)
}

// Dial connects from a host, like [net.Dial]. The network is "tcp" or "udp".
// Closing the connection is up to the caller.
func (tb *Testbed) Dial(ctx context.Context, host, network, address string) (net.Conn, error) {
	index, err := tb.held.Plan.Lookup(host)
	if err != nil {
		return nil, err
	}
	return tb.held.Machine.Dial(ctx, index, network, address)
}

// Listen listens on a host, like [net.Listen], so that the test can be a server
// on the network. The network is "tcp". Closing is up to the caller.
func (tb *Testbed) Listen(ctx context.Context, host, network, address string) (net.Listener, error) {
	index, err := tb.held.Plan.Lookup(host)
	if err != nil {
		return nil, err
	}
	return tb.held.Machine.Listen(ctx, index, network, address)
}

// Exec runs a command on a host, in the host's own folder, and returns what it
// printed on both streams (the last 4 MiB). If the command fails, the error is
// an [*ExitError]. If ctx ends first, the command is killed.
func (tb *Testbed) Exec(ctx context.Context, host string, command ...string) (string, error) {
	return tb.exec(ctx, false, host, command)
}

// ExecInside is like Exec for a host with an image, but the command runs in the
// program's own container, and not in a fresh one.
func (tb *Testbed) ExecInside(ctx context.Context, host string, command ...string) (string, error) {
	return tb.exec(ctx, true, host, command)
}

func (tb *Testbed) exec(ctx context.Context, inside bool, host string, command []string) (string, error) {
	index, err := tb.held.Plan.Lookup(host)
	if err != nil {
		return "", err
	}
	output, exit, err := tb.held.Inside(inside).Run(ctx, index, command)
	if err == nil && exit.Code != 0 {
		err = &ExitError{Code: exit.Code, text: fmt.Sprintf("%s on %s: %v", command[0], host, exit), output: output}
	}
	return output, err
}

// An ExitError is a command that ran and failed.
type ExitError struct {
	// Code is its exit status, or -1 if a signal ended it.
	Code         int
	text, output string
}

func (e *ExitError) Error() string {
	const quoted = 500
	return strings.TrimSpace(e.text + "\n" + e.output[max(len(e.output)-quoted, 0):])
}
