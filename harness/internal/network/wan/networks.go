package wan

import "slices"

// Networks is a set of networks, with a bit for each. Zero stands for all of them.
type Networks uint64

// Meets reports whether two sets have a network in common.
func (n Networks) Meets(other Networks) bool { return n&other != 0 || n == 0 || other == 0 }

// Reaches reports whether two hosts share a network. No fault changes that.
func (c Config) Reaches(from, to int) bool { return c.Hosts[from].Networks.Meets(c.Hosts[to].Networks) }

// Divided reports whether any host is kept to some of the networks.
func (c Config) Divided() bool {
	return slices.ContainsFunc(c.Hosts, func(h Host) bool { return h.Networks != 0 })
}

// exists reports whether there is such a receiver on one of the sender's networks. It
// is asked before any impairment, so that none counts a packet which had no way.
func (m *Model) exists(from, to int) bool {
	return to >= 0 && to < len(m.hosts) && (!m.divided || m.hosts[from].networks.Meets(m.hosts[to].networks))
}
