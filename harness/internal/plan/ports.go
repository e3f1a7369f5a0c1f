package plan

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// A Port is one port of one host that is published on the machine's loopback.
type Port struct {
	// Key is its place in the scenario.
	Key      string
	Host     int
	Protocol faults.Protocol
	Target   uint16
	// Address is zero for both 127.0.0.1 and ::1, and Choices for any free port.
	Address netip.Addr
	Choices scenario.PortRange
	// Published is where clients find it. Its port is zero but in a plan from [Plan.Publishing].
	Published netip.AddrPort
}

// Outside returns the number of the host that the clients of Ports come from, if there are any.
func (p *Plan) Outside() int { return p.byName[scenario.OutsideName] }

// Publishing returns a plan that knows where each of its Ports is published.
func (p *Plan) Publishing(addresses []netip.AddrPort) *Plan {
	own := *p
	own.Ports = slices.Clone(p.Ports)
	for i, address := range addresses {
		own.Ports[i].Published = address
	}
	return &own
}

// Published returns the machine's address for a host's port, which is written as 80 or 53/udp.
func (p *Plan) Published(name, port string) (netip.AddrPort, error) {
	host, err := p.Lookup(name)
	if err != nil {
		return netip.AddrPort{}, err
	}
	var others []string
	for _, published := range p.Ports {
		if published.Host != host {
			continue
		}
		if port == published.Name() || port+"/tcp" == published.Name() {
			return published.Published, nil
		}
		others = append(others, published.Name())
	}
	return netip.AddrPort{}, fmt.Errorf("%s does not publish %s; its ports are: %.200s", name, port, cmp.Or(strings.Join(others, ", "), "none"))
}

// Name returns the host's port with its protocol, as in 80/tcp.
func (p Port) Name() string { return strconv.Itoa(int(p.Target)) + "/" + string(p.Protocol) }

// ports adds its host after all others, so that it changes no address.
func (p planner) ports() {
	if !p.Scenario.Publishes() {
		return
	}
	site := cmp.Or(p.Scenario.Outside.Site, p.Topology.Sites()[0])
	p.checkSite("outside.site", site)
	for i, program := range p.Scenario.Programs {
		if strings.EqualFold(program.Name, scenario.OutsideName) {
			p.problems.Add(fmt.Sprint("programs.", i, ".name"), "%q is the host that the clients of published ports come from; choose another name", program.Name)
		}
		for j, written := range program.Ports {
			for _, host := range p.hostsOfProgram(program.Name) {
				p.addPorts(fmt.Sprint("programs.", i, ".ports.", j), host, written)
			}
		}
	}
	p.add(Host{Name: scenario.OutsideName, Role: faults.RoleOutside, Site: site})
}

func (p planner) addPorts(key string, host int, written scenario.Port) {
	address := cmp.Or(written.Address, netip.AddrFrom4([4]byte{127, 0, 0, 1}))
	for i := range uint16(written.Target.Len()) {
		port := Port{
			Key: key, Host: host, Protocol: written.Protocol, Target: written.Target.First + i,
			Address: written.Address, Choices: written.Machine, Published: netip.AddrPortFrom(address, 0),
		}
		if written.Machine.Len() == written.Target.Len() {
			port.Choices = scenario.PortRange{First: written.Machine.First + i, Last: written.Machine.First + i}
		}
		if other := slices.IndexFunc(p.Ports, port.collides); other >= 0 {
			p.problems.Add(key, "the machine's port %s/%s is already published for %s", port.Choices, port.Protocol, p.Hosts[p.Ports[other].Host].Name)
			return
		}
		p.Ports = append(p.Ports, port)
	}
}

func (p Port) collides(other Port) bool {
	return p.Choices.Len() == 1 && p.Choices == other.Choices && p.Protocol == other.Protocol && p.Published == other.Published
}
