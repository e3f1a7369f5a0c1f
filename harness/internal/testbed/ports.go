package testbed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"slices"
	"syscall"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/network/publish"
	"github.com/ringlab/ringlab/harness/internal/plan"
)

// Ports holds the machine's ports that a plan publishes.
type Ports struct {
	planned []plan.Port
	// held has those for each planned one: first the machine's, and then its copies.
	held [][]*publish.Port
}

func request(p plan.Port) publish.Request {
	return publish.Request{Protocol: p.Protocol, Address: p.Address, First: p.Choices.First, Last: p.Choices.Last}
}

// ReservePorts binds the ports of a plan, or free ones in place of those that it names.
func ReservePorts(ctx context.Context, p *plan.Plan, free bool) (*Ports, error) {
	ports := &Ports{planned: p.Ports, held: make([][]*publish.Port, len(p.Ports))}
	problems := p.Scenario.Problems()
	for _, i := range ports.narrowestFirst() {
		r := request(p.Ports[i])
		if free {
			r = publish.Request{Protocol: r.Protocol, Address: r.Address}
		}
		port, err := publish.Reserve(ctx, new(net.ListenConfig), r)
		if err != nil {
			problems.Add(p.Ports[i].Key, "%s", whyUnbound(p.Ports[i], err))
			continue
		}
		ports.held[i] = append(ports.held[i], port)
	}
	if err := problems.Err(); err != nil {
		ports.Close()
		return nil, err
	}
	return ports, nil
}

// narrowestFirst orders the ports so that none takes another's only choice.
func (ps *Ports) narrowestFirst() (order []int) {
	for i := range ps.planned {
		order = append(order, i)
	}
	choices := func(i int) int { return cmp.Or(ps.planned[i].Choices.Len(), math.MaxInt) }
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(choices(a), choices(b)) })
	return order
}

func whyUnbound(p plan.Port, err error) string {
	const remedy = "choose another, or take free ones with --free-ports"
	switch {
	case errors.Is(err, syscall.EADDRINUSE) && p.Choices.Len() > 0:
		return fmt.Sprintf("the machine's port %s/%s is taken; stop what has it (`ss -tulp` tells), %s", p.Choices, p.Protocol, remedy)
	case errors.Is(err, syscall.EACCES):
		return fmt.Sprintf("only root may bind the machine's port %s; %s", p.Choices, remedy)
	default:
		return err.Error()
	}
}

// Addresses returns where each of the plan's ports is published.
func (ps *Ports) Addresses() (addresses []netip.AddrPort) {
	for _, held := range ps.held {
		addresses = append(addresses, held[0].Address())
	}
	return addresses
}

// Serve relays the ports through the host outside, before SetUp. As with a container,
// each is open while its program runs.
func (ps *Ports) Serve(ctx context.Context, hosts *Local) error {
	p := hosts.env.Plan
	outside := hostNetwork{hosts.Machine, p.Outside()}
	if err := ps.copyTo(ctx, outside); err != nil {
		return fmt.Errorf("publish ports for the steps outside: %w", err)
	}
	for i, planned := range ps.planned {
		h := p.Hosts[planned.Host]
		server := netip.AddrPortFrom(h.Address, planned.Target).String()
		for _, port := range ps.held[i] {
			port.Serve(func(ctx context.Context) (net.Conn, error) {
				return hosts.Machine.Dial(ctx, outside.host, string(planned.Protocol), server)
			})
			setOpen := func(open bool) { hosts.env.AbortOn(port.SetOpen(open)) }
			if h.Role == faults.RoleBare {
				setOpen(true) // for whatever a step starts there
			} else {
				hosts.Host(planned.Host).watch(setOpen)
			}
		}
	}
	return nil
}

// copyTo gives a host's loopback the same ports, so that a step there is a client like
// any on the machine. Where a free port stands in, the host has the named one too.
func (ps *Ports) copyTo(ctx context.Context, on publish.Network) error {
	for i, address := range ps.Addresses() {
		r := request(ps.planned[i])
		r.First = address.Port()
		r.Last = address.Port()
		port, err := publish.Reserve(ctx, on, r)
		if err != nil {
			return err
		}
		ps.held[i] = append(ps.held[i], port)
	}
	for _, i := range ps.narrowestFirst() {
		r := request(ps.planned[i])
		if got := ps.held[i][0].Address().Port(); r.First == 0 || r.First <= got && got <= r.Last {
			continue
		}
		port, err := publish.Reserve(ctx, on, r)
		if err != nil {
			return err
		}
		ps.held[i] = append(ps.held[i], port)
	}
	return nil
}

// Close frees the ports. It can be called twice, and on nil.
func (ps *Ports) Close() {
	if ps == nil {
		return
	}
	for _, port := range slices.Concat(ps.held...) {
		port.Close()
	}
}

// A hostNetwork is the [publish.Network] of a host.
type hostNetwork struct {
	machine Machine
	host    int
}

func (n hostNetwork) Listen(ctx context.Context, network, address string) (net.Listener, error) {
	return n.machine.Listen(ctx, n.host, network, address)
}

func (n hostNetwork) ListenPacket(ctx context.Context, network, address string) (net.PacketConn, error) {
	return n.machine.ListenPacket(ctx, n.host, network, address)
}
