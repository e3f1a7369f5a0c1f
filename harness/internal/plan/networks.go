package plan

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// networkSet returns the set of the named networks. Where there is only one network,
// that is the set of all, which costs the forwarder nothing.
func (p *Plan) networkSet(names ...string) (set wan.Networks) {
	if len(p.networks) == 1 {
		return 0
	}
	for _, name := range names {
		set |= 1 << slices.Index(p.networks, name)
	}
	return set
}

// networksOf puts the hosts that ringlab adds on every network, as the machine is
// under Docker. None of them forwards a packet.
func (p *Plan) networksOf(h Host) wan.Networks {
	switch {
	case h.Program != "":
		return p.networkSet(p.Scenario.Programs[h.program].NetworkNames()...)
	case h.Role == faults.RoleNode:
		return p.networkSet(scenario.DefaultNetwork)
	default:
		return 0
	}
}

var errNoTraffic = errors.New("selects only traffic between hosts that share no network, so it would test nothing")

// checkTraffic refuses the events of one fault if they impair only paths that no packet can take.
func (p *Plan) checkTraffic(events []faults.Event) (err error) {
	if len(p.networks) == 1 {
		return nil
	}
	for _, e := range events {
		if im := e.Impairment; im != nil {
			if im.Lookups != "" || slices.ContainsFunc(im.Paths, p.passable) {
				return nil
			}
			err = errNoTraffic
		}
	}
	return err
}

func (p *Plan) passable(path faults.Path) bool {
	all := make([]int, len(p.Hosts))
	for host := range all {
		all[host] = host
	}
	orAll := func(hosts []int) []int {
		if hosts == nil {
			return all
		}
		return hosts
	}
	for _, from := range orAll(path.From) {
		if slices.ContainsFunc(orAll(path.To), func(to int) bool { return to != from && p.WAN.Reaches(from, to) }) {
			return true
		}
	}
	return false
}

// checkPaths leaves out the faults with labels or triggers, whose hosts are not known
// yet. If one of those touches no packet, the result says so.
func (p planner) checkPaths() {
	byFault := map[int][]faults.Event{}
	for _, e := range p.Timeline {
		if e.Impairment != nil {
			byFault[e.Fault] = append(byFault[e.Fault], e)
		}
	}
	for i, f := range p.Scenario.Faults {
		if err := p.checkTraffic(byFault[i]); err != nil {
			p.problems.Add(fmt.Sprint("faults.", i, ".", f.Kind()), "%v", err)
		}
	}
}
