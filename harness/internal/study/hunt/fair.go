package hunt

import (
	"slices"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/plan"
)

// stepMargin is how long before and after a step is due its host is left running.
const stepMargin = time.Second

// fair reports whether a schedule is within the bounds. No other is ever run.
func (sp *space) fair(s schedule) bool {
	if len(s.Faults) > sp.maxFaults {
		return false
	}
	for _, f := range s.Faults {
		if !sp.fits(f, sp.healed-s.Cut) || sp.stopsStep(f, s.Cut) {
			return false
		}
		// The number of hosts that are down rises only when a fault begins.
		if slices.ContainsFunc(sp.pools, func(p pool) bool { return sp.down(s, p, f.At) > p.maxDown }) {
			return false
		}
	}
	return true
}

func (sp *space) fits(f fault, healed time.Duration) bool {
	k := kindNamed(f.Kind)
	hosts := sp.possibleHosts(f.Target)
	return f.At >= sp.start && sp.latestEnd(f) <= healed &&
		(k.instant || f.For >= sp.shortest && f.For <= sp.longest) &&
		(k.suits == nil || setOf(sp.suiting(k)).count(hosts) == len(hosts)) &&
		!slices.Contains(hosts, f.Other) &&
		(f.Kind != "partition" || sp.hasOtherSide(f, setOf(hosts)))
}

// hasOtherSide reports whether a partition has anyone to cut its target off from.
func (sp *space) hasOtherSide(f fault, target hostSet) bool {
	if f.Reach == servers && f.Way == incoming {
		return false // sides are picked in turn, so the servers would take in the target
	}
	if f.Target.Label != "" && len(target) > 1 {
		return true // it hits only one of them
	}
	return slices.ContainsFunc(sp.layout.Hosts, func(h plan.Host) bool {
		return h.Role != faults.RoleOrigin && h.Site != f.Target.Site && !target[h.Name] &&
			(f.Reach != servers || h.Role == faults.RoleProgram) && (f.Reach != allButOne || h.Name != f.Other)
	})
}

// possibleHosts returns the hosts with a process that a target may turn out to be.
func (sp *space) possibleHosts(t target) []string {
	switch {
	case t.Label != "":
		return sp.byLabel[t.Label]
	case t.Site != "":
		return sp.bySite[t.Site]
	}
	return t.Hosts
}

// latestEnd allows for a fault with a label beginning only when all hosts have said
// whether they have it.
func (sp *space) latestEnd(f fault) time.Duration {
	if f.Target.Label != "" {
		return f.end() + roundUp(sp.layout.Scenario.Timeouts.ForLabel())
	}
	return f.end()
}

// down returns the most hosts of a pool that can be down at a time. A fault still counts
// at the moment of its end, when its hosts are only just starting.
func (sp *space) down(s schedule, p pool, at time.Duration) int {
	named := hostSet{}
	unnamed := 0
	for _, f := range s.Faults {
		harm := kindNamed(f.Kind).harm
		if harm == degrades || at < f.At || at > sp.latestEnd(f) {
			continue
		}
		hit := sp.possibleHosts(f.Target)
		if f.Target.Label != "" || harm == stopsInTurn {
			unnamed += min(p.hosts.count(hit), 1)
			continue
		}
		for _, host := range hit {
			if p.hosts[host] {
				named[host] = true
			}
		}
	}
	return min(len(named)+unnamed, len(p.hosts))
}

// stopsStep reports whether a fault may stop a host just when a step is due there, which
// would fail any system. A step that retries is prepared for that.
func (sp *space) stopsStep(f fault, cut time.Duration) bool {
	if harm := kindNamed(f.Kind).harm; harm != stops && harm != stopsInTurn {
		return false
	}
	hosts := sp.possibleHosts(f.Target)
	return slices.ContainsFunc(sp.layout.Steps, func(step plan.Step) bool {
		due := sp.afterCut(step.At, cut)
		return step.Retry == 0 && f.At < due+stepMargin && sp.latestEnd(f) > due-stepMargin &&
			slices.ContainsFunc(step.Hosts, func(host int) bool { return slices.Contains(hosts, sp.layout.Hosts[host].Name) })
	})
}
