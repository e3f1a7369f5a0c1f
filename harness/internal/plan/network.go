package plan

import (
	"fmt"
	"time"

	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/topologies"
)

func (p planner) topology() {
	var err error
	switch t := p.Scenario.Topology; {
	case t.Matrix != "":
		if p.Topology, err = topologies.ReadMatrix(t.Matrix); err != nil {
			p.problems.Add("topology.matrix", "%v", err)
		} else {
			p.Notes = append(p.Notes, p.Topology.Notes()...)
		}
	case t.Sites != nil:
		if p.Topology, err = topologies.New(t.Sites, p.links(t.Links)); err != nil {
			p.problems.Add("topology", "%v", err)
		}
	case t.BuiltIn == "world":
		p.Topology = topologies.World()
	default:
		p.Topology = topologies.LAN()
	}
}

func (p planner) links(written []scenario.Link) map[topologies.Pair]topologies.Link {
	links := map[topologies.Pair]topologies.Link{}
	for i, l := range written {
		link := topologies.Link{Delay: valueOf(l.Delay) + valueOf(l.RTT)/2, Jitter: l.Jitter, Loss: l.Loss}
		pairs := []topologies.Pair{{From: l.From, To: l.To}}
		if l.Between != nil {
			pairs = []topologies.Pair{{From: l.Between[0], To: l.Between[1]}, {From: l.Between[1], To: l.Between[0]}}
		}
		for _, pair := range pairs {
			if _, given := links[pair]; given {
				p.problems.Add(fmt.Sprint("topology.links.", i), "there is already a link from %q to %q", pair.From, pair.To)
				break
			}
		}
		for _, pair := range pairs {
			links[pair] = link
		}
	}
	return links
}

// valueOf returns zero for what is not given.
func valueOf[T int64 | float64 | time.Duration](given *T) T {
	if given == nil {
		return 0
	}
	return *given
}

func (p planner) network() {
	network, sites := p.Scenario.Network, p.Topology.Sites()
	p.WAN = wan.Config{Seed: p.Seed("wan"), Reorder: network.Reorder, Stack: p.stack(), Naming: p.naming(), Slowdown: p.Scenario.Slowdown}
	siteNumbers := map[string]int{}
	for from, site := range sites {
		siteNumbers[site] = from
		row := make([]topologies.Link, len(sites))
		for to := range row {
			link := p.Topology.Link(from, to)
			link.Jitter += network.Jitter
			link.Loss = min(1, link.Loss+(1-link.Loss)*network.Loss)
			row[to] = link
		}
		p.WAN.Links = append(p.WAN.Links, row)
	}
	for _, h := range p.Hosts {
		p.WAN.Hosts = append(p.WAN.Hosts, wan.Host{Site: siteNumbers[h.Site], Networks: p.networksOf(h), Access: p.access(h)})
	}
	p.hostTraces()
	p.uplinks()
}
