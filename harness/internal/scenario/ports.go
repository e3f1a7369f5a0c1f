package scenario

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/ringlab/ringlab/faults"
)

// OutsideName is the name of the host from which the clients of published ports come.
const OutsideName = "outside"

// maxPublished bounds the sockets that a run holds on the machine.
const maxPublished = 2000

// Outside is where the clients of published ports stand.
type Outside struct {
	// Site defaults to the topology's first.
	Site string `key:"site"`
}

// A Port publishes ports of a program on the machine's loopback. It is written as in
// Compose: [[ADDRESS:][MACHINE]:]TARGET[/PROTOCOL], with a port or a range for each.
type Port struct {
	// Address is on loopback, or zero for both 127.0.0.1 and ::1.
	Address netip.Addr
	// Machine is zero for any free port. It is as long as Target or else, for a single
	// target, has the ports to choose from.
	Machine  PortRange
	Target   PortRange
	Protocol faults.Protocol
}

// A PortRange has the ports from First to Last.
type PortRange struct{ First, Last uint16 }

// Len returns the number of ports, which is 0 for the zero range.
func (r PortRange) Len() int {
	if r.First == 0 {
		return 0
	}
	return int(r.Last-r.First) + 1
}

func (r PortRange) String() string {
	switch r.Len() {
	case 0:
		return ""
	case 1:
		return fmt.Sprint(r.First)
	default:
		return fmt.Sprint(r.First, "-", r.Last)
	}
}

func parsePortRange(text string) (PortRange, error) {
	low, high, isRange := strings.Cut(text, "-")
	if !isRange {
		high = low
	}
	first, lowErr := strconv.ParseUint(low, 10, 16)
	last, highErr := strconv.ParseUint(high, 10, 16)
	switch {
	case lowErr != nil || highErr != nil || first == 0:
		return PortRange{}, fmt.Errorf("want a port from 1 to 65535, or a range such as 8000-8009, got %.60q", text)
	case last < first:
		return PortRange{}, fmt.Errorf("the lower port must come first in %s", text)
	}
	return PortRange{uint16(first), uint16(last)}, nil
}

// cutLastColon returns all of text as after if it has no colon.
func cutLastColon(text string) (before, after string) {
	i := strings.LastIndexByte(text, ':')
	return text[:max(i, 0)], text[i+1:]
}

// UnmarshalText implements [encoding.TextUnmarshaler].
func (p *Port) UnmarshalText(text []byte) (err error) {
	*p = Port{Protocol: faults.TCP}
	rest, protocol, hasProtocol := strings.Cut(string(text), "/")
	if hasProtocol {
		p.Protocol = faults.Protocol(strings.ToLower(protocol))
	}
	if p.Protocol != faults.TCP && p.Protocol != faults.UDP {
		return fmt.Errorf("only tcp and udp can be published, not %.60q", protocol)
	}
	rest, target := cutLastColon(rest)
	address, machine := cutLastColon(rest)
	if p.Target, err = parsePortRange(target); err != nil {
		return err
	}
	if machine != "" && machine != "0" {
		if p.Machine, err = parsePortRange(machine); err != nil {
			return err
		}
	}
	if p.Machine.Len() > 0 && p.Target.Len() > 1 && p.Machine.Len() != p.Target.Len() {
		return errors.New("the machine's range and the program's must be equally long")
	}
	p.Address, err = parseLoopback(address)
	return err
}

// parseLoopback takes "all addresses" for all of loopback.
func parseLoopback(text string) (netip.Addr, error) {
	if text == "" {
		return netip.Addr{}, nil
	}
	address, err := netip.ParseAddr(strings.TrimSuffix(strings.TrimPrefix(text, "["), "]"))
	switch address = address.Unmap(); {
	case err != nil || address.Zone() != "":
		return netip.Addr{}, fmt.Errorf("%.60q is no IP address", text)
	case address.IsUnspecified():
		return netip.Addr{}, nil
	case !address.IsLoopback():
		return netip.Addr{}, fmt.Errorf("ports are published only on the machine's loopback; leave out %s", address)
	}
	return address, nil
}

// MarshalText implements [encoding.TextMarshaler].
func (p Port) MarshalText() ([]byte, error) {
	text := p.Target.String()
	switch {
	case p.Address.Is6():
		text = fmt.Sprintf("[%s]:%s:%s", p.Address, p.Machine, text)
	case p.Address.Is4():
		text = fmt.Sprintf("%s:%s:%s", p.Address, p.Machine, text)
	case p.Machine.Len() > 0:
		text = fmt.Sprintf("%s:%s", p.Machine, text)
	}
	if p.Protocol == faults.UDP {
		text += "/udp"
	}
	return []byte(text), nil
}

// Publishes reports whether any program has ports.
func (s *Scenario) Publishes() bool {
	return slices.ContainsFunc(s.Programs, func(p Program) bool { return len(p.Ports) > 0 })
}

func (c checker) ports() {
	published := 0
	for i, p := range c.s.Programs {
		key := child("programs", i) + ".ports"
		hosts := max(p.Count, 1)
		if len(p.Ports) > 0 && p.NAT != nil {
			c.Add(key, "nothing outside can connect to a host behind a NAT; leave out ports or nat")
		}
		for j, port := range p.Ports {
			published += hosts * port.Target.Len()
			if n := port.Machine.Len(); n > 0 && n < hosts*port.Target.Len() {
				c.Add(child(key, j), "%d hosts cannot share the machine's %s; give a range with a port for each, or only %s for free ones", hosts, port.Machine, port.Target)
			}
		}
	}
	if published > maxPublished {
		c.Add("programs", "%d published ports are more than the limit of %d", published, maxPublished)
	}
	if c.s.Outside.Site != "" && published == 0 {
		c.Add("outside", "is where the clients of published ports stand, and no program has ports")
	}
}
