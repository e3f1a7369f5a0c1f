package conduct

import (
	"net/netip"

	"github.com/ringlab/ringlab/faults"
)

func (c *Conductor) enlist(host int) {
	if c.plan.Hosts[host].Role == faults.RoleNode {
		c.seniority = append(c.seniority, host)
	}
}

// Up reports whether no fault keeps a host down or frozen.
func (c *Conductor) Up(host int) bool { return c.hosts[host] == holds{} }

// Running returns the number of cache nodes that no fault keeps down.
func (c *Conductor) Running() int { return len(c.seniority) }

// Live returns the number of nodes and programs that no fault keeps down or frozen.
func (c *Conductor) Live() (n int) {
	for i := range c.plan.Hosts {
		if role := c.plan.Hosts[i].Role; c.Up(i) && (role == faults.RoleNode || role == faults.RoleProgram) {
			n++
		}
	}
	return n
}

// Seeds returns the one address that a starting node is told: that of the node
// which has been up longest. That node itself gets none.
func (c *Conductor) Seeds(node int) []netip.AddrPort {
	for _, senior := range c.seniority {
		if senior == node {
			break
		}
		if c.Up(senior) {
			return []netip.AddrPort{c.plan.Member(senior).Addr}
		}
	}
	return nil
}

// StandIn returns the node that takes a request which is due at the given one:
// itself if it serves, else another member of its group, else the next node
// that is no member of another. So the offered load survives a crash. It
// returns false if no node serves.
func (c *Conductor) StandIn(node int, serves func(node int) bool) (int, bool) {
	hosts, fallback := c.plan.Hosts, -1
	for step := range c.plan.Nodes {
		other := (node + step) % c.plan.Nodes
		if !c.Up(other) || !serves(other) {
			continue
		}
		if hosts[other].Group == hosts[node].Group {
			return other, true
		}
		if fallback < 0 || hosts[fallback].Group != "" && hosts[other].Group == "" {
			fallback = other
		}
	}
	return fallback, fallback >= 0
}
