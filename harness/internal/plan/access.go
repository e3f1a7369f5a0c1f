package plan

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/network/mahimahi"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// access returns a host's own link to the network.
func (p planner) access(h Host) wan.Access {
	common := p.Scenario.Network.Access
	switch h.Role {
	case faults.RoleOrigin, faults.RoleOutside:
		return wan.Access{}
	case faults.RoleNode, faults.RoleClient:
		return overlaid(scenario.Access{}, common)
	default:
		return overlaid(p.Scenario.Programs[h.program].Network, common)
	}
}

// overlaid takes from common the keys that own leaves out.
func overlaid(own, common scenario.Access) wan.Access {
	up := cmp.Or(own.Up, common.Up, new(scenario.Capacity))
	down := cmp.Or(own.Down, common.Down, new(scenario.Capacity))
	return wan.Access{
		Up:        valueOf(up.BitsPerSecond),
		Down:      valueOf(down.BitsPerSecond),
		UpTrace:   up.Trace,
		DownTrace: down.Trace,
		Queue:     valueOf(cmp.Or(own.Queue, common.Queue)),
		CoDel:     cmp.Or(own.Discipline, common.Discipline) == faults.CoDel,
	}
}

func (p planner) uplinks() {
	sites := p.Topology.Sites()
	for _, uplink := range p.Scenario.Topology.Uplinks {
		key := "topology.uplinks." + uplink.Site
		link := uplink.Link
		p.checkSite(key, uplink.Site)
		p.readTraces(key, link.Access)
		if link.Limit == nil && link.Access.Up == nil && link.Access.Down == nil {
			p.problems.Add(key, "needs a bandwidth: limit, up or down")
		}
		if p.WAN.Uplinks == nil {
			p.WAN.Uplinks = make([]wan.Access, len(sites))
		}
		if site := slices.Index(sites, uplink.Site); site >= 0 {
			both := &scenario.Capacity{BitsPerSecond: link.Limit}
			p.WAN.Uplinks[site] = overlaid(link.Access, scenario.Access{Up: both, Down: both})
		}
	}
}

// hostTraces reads the traces that hosts' links follow.
func (p planner) hostTraces() {
	p.readTraces("network", p.Scenario.Network.Access)
	for i, program := range p.Scenario.Programs {
		p.readTraces(fmt.Sprint("programs.", i, ".network"), program.Network)
	}
}

func (p planner) readTraces(key string, a scenario.Access) {
	p.readTrace(key+".up", a.Up)
	p.readTrace(key+".down", a.Down)
}

func (p planner) readTrace(key string, c *scenario.Capacity) {
	switch {
	case c == nil || c.BitsPerSecond != nil || p.WAN.Traces[c.Trace] != nil:
		return
	case c.Trace == "":
		p.problems.Add(key, "want a bandwidth such as 10Mbit, or {trace: FILE}")
		return
	}
	trace, err := mahimahi.Read(c.Trace)
	if err != nil {
		p.problems.Add(key+".trace", "%v", err)
		return
	}
	if p.WAN.Traces == nil {
		p.WAN.Traces = map[string]wan.Trace{}
	}
	p.WAN.Traces[c.Trace] = trace
}
