package compose

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/compose-spec/compose-go/v2/types"

	"github.com/ringlab/ringlab/harness/internal/scenario"
)

func (s *service) networks() {
	switch s.NetworkMode {
	case "":
	case "none":
		s.program.Networks = []scenario.Attachment{{Network: s.name + "-alone"}}
	case "bridge", "default":
		s.program.Networks = []scenario.Attachment{{Network: "engine-bridge"}}
	case "host":
		s.refuse(s.at("network_mode"), "cannot be honoured: the service would be outside the emulated network; publish its ports instead")
	default:
		s.refuse(s.at("network_mode"), "cannot be honoured: %s", noNamespaces)
	}
	for _, name := range inWrittenOrder(s.project, s.Networks, "services", s.name, "networks") {
		a := scenario.Attachment{Network: firstAlike(s.loaded.Networks, name, func(n types.NetworkConfig) string { return n.Name })}
		if options := s.Networks[name]; options != nil {
			a.Options.Aliases = s.otherNames(options.Aliases...)
		}
		s.program.Networks = append(s.program.Networks, a)
	}
	if n := s.program.Networks; len(n) == 1 && n[0].Network == scenario.DefaultNetwork && n[0].Options.Aliases == nil {
		s.program.Networks = nil
	}
}

// otherNames returns those names, each once, that the program does not have anyway.
func (s *service) otherNames(names ...string) (others []string) {
	for _, name := range names {
		if name != "" && !strings.EqualFold(name, s.program.Name) && !slices.Contains(others, name) {
			others = append(others, name)
		}
	}
	return others
}

// names gives the program those by which the engine's name server would know the service.
func (s *service) names() {
	const maxLabel = 63
	container := s.ContainerName
	if usual := s.loaded.Name + "-" + s.name + "-1"; container == "" && s.GetScale() == 1 && len(usual) <= maxLabel && !strings.Contains(usual, ".") {
		container = usual
	}
	s.program.Aliases = s.otherNames(s.name, container)
	s.program.Hostname = s.Hostname

	for _, name := range sortedKeys(s.ExtraHosts) {
		if addresses := s.ExtraHosts[name]; slices.Contains(addresses, "host-gateway") {
			s.note(s.at("extra_hosts", name), "has no effect: hosts cannot reach the machine itself")
		} else {
			s.program.ExtraHosts = append(s.program.ExtraHosts, scenario.ExtraHost{Name: name, Addresses: literals(addresses)})
			s.origins["extra_hosts."+name] = s.at("extra_hosts", name)
		}
	}
	// A link's name is for this service alone, unlike an alias.
	for _, link := range s.Links {
		other, name, _ := strings.Cut(link, ":")
		if name != "" && name != other && slices.Contains(s.running, other) {
			s.program.ExtraHosts = append(s.program.ExtraHosts, scenario.ExtraHost{Name: name, Addresses: s.addressesOf(other)})
			s.origins["extra_hosts."+name] = s.at("links", link)
		}
	}
}

// addressesOf returns a template for the address of each replica of a service.
func (p *project) addressesOf(name string) (templates []string) {
	const most = 1000 // a program with more is refused later
	service := p.loaded.Services[name]
	for i := range min(service.GetScale(), most) {
		host := programName(name)
		if service.GetScale() > 1 {
			host = fmt.Sprint(host, "-", i)
		}
		templates = append(templates, fmt.Sprintf("{{address %q}}", host))
	}
	return templates
}

func (s *service) ports() {
	for _, p := range s.Ports {
		at := s.at("ports", fmt.Sprint(p.Target))
		if address, err := netip.ParseAddr(p.HostIP); err == nil && !address.IsLoopback() {
			s.note(at, "is published on the machine's loopback, not on %s", address)
			p.HostIP = ""
		}
		var port scenario.Port
		if err := port.UnmarshalText(fmt.Appendf(nil, "%s:%s:%d/%s", p.HostIP, p.Published, p.Target, p.Protocol)); err != nil {
			s.refuse(at, "%v", err)
		} else if !slices.Contains(s.program.Ports, port) {
			s.origins[fmt.Sprint("ports.", len(s.program.Ports))] = at
			s.program.Ports = append(s.program.Ports, port)
		}
	}
}
