package scenario

import (
	"slices"

	"github.com/ringlab/ringlab/faults"
)

// IP holds the keys of a network that concern addresses, packets and names.
type IP struct {
	// IPv4 is nil unless it is given; see [IP.HasIPv4].
	IPv4 *bool `key:"ipv4"`
	IPv6 bool  `key:"ipv6"`
	// MTU is the size of the largest packet. Zero means 1,500 bytes.
	MTU int `key:"mtu,positive" max:"9000"`
	// HostsFile is nil unless it is given; see [Scenario.HasHostsFile].
	HostsFile *bool `key:"hosts_file"`
}

// HasIPv4 reports whether hosts have IPv4 addresses.
func (ip IP) HasIPv4() bool { return ip.IPv4 == nil || *ip.IPv4 }

// HasHostsFile reports whether /etc/hosts lists the hosts. By default it does, unless
// that would keep a dns fault from having an effect, or networks give hosts different views.
func (s *Scenario) HasHostsFile() bool {
	if given := s.Network.IP.HostsFile; given != nil {
		return *given
	}
	return len(s.NetworkNames()) == 1 && !slices.ContainsFunc(s.Faults, func(f faults.Fault) bool { return f.DNS != nil })
}

func (c checker) ip() {
	const leastMTU, leastMTU6 = 576, 1280
	ip := c.s.Network.IP
	switch {
	case ip.HasIPv4():
	case !ip.IPv6:
		c.Add("network.ipv4", `hosts need some address; add "ipv6: true"`)
	case c.s.Nodes > 0 || slices.ContainsFunc(c.s.Programs, func(p Program) bool { return p.Cache != nil }):
		c.Add("network.ipv4", "caches reach the testbed's origin only over IPv4")
	}
	switch {
	case ip.MTU == 0:
	case ip.IPv6 && ip.MTU < leastMTU6:
		c.Add("network.mtu", "must be at least %d with IPv6", leastMTU6)
	case ip.MTU < leastMTU:
		c.Add("network.mtu", "must be at least %d", leastMTU)
	}
}
