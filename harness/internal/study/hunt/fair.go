package hunt

import (
	"slices"
	"time"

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
		(k.suits == nil || within(hosts, sp.suiting(k))) &&
		!slices.Contains(hosts, f.Other) &&
		// Sides are picked in turn, so the servers cannot come first.
		(f.Reach != servers || f.Way != incoming) &&
		(k.harm != cutsOff || f.Target.Label != "" || sp.leavesOtherSide(f, hosts))
}

// leavesOtherSide reports whether a partition has anyone to cut its hosts off from.
func (sp *space) leavesOtherSide(f fault, hosts []string) bool {
	return f.Kind != "partition" || slices.ContainsFunc(sp.layout.Hosts, func(h plan.Host) bool {
		return h.Name != plan.OriginName && (f.Reach != servers || h.HasProcess() && h.Program != "") &&
			(f.Reach != allButOne || h.Name != f.Other) && h.Site != f.Target.Site && !slices.Contains(hosts, h.Name)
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
	named := map[string]bool{}
	unnamed := 0
	for _, f := range s.Faults {
		harm := kindNamed(f.Kind).harm
		if harm == degrades || at < f.At || at > sp.latestEnd(f) {
			continue
		}
		hit := slices.DeleteFunc(slices.Clone(sp.possibleHosts(f.Target)), func(host string) bool { return !slices.Contains(p.hosts, host) })
		if f.Target.Label != "" || harm == stopsInTurn {
			unnamed += min(len(hit), 1)
			continue
		}
		for _, host := range hit {
			named[host] = true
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
