package inject

import (
	"slices"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/result"
)

// An impairer is a target whose network can mistreat packets.
type impairer interface {
	Impair(fault int, im faults.Impairment)
	Lift(fault int)
}

func init() {
	effects[faults.EffectImpair] = effect{supported: implements[impairer], apply: impair}
}

// impair counts nothing, since only the network knows which packets it touched.
func impair(in *Injector, e faults.Event, _ result.Effects) (changed bool) {
	if network := in.target.(impairer); e.End {
		network.Lift(e.Fault)
	} else {
		network.Impair(e.Fault, *e.Impairment)
	}
	return true
}

func countPackets(did result.Effects, packets wan.Effects) {
	did.Set("packets_dropped", packets.Dropped)
	did.Set("packets_delayed", packets.Delayed)
	did.Set("packets_duplicated", packets.Duplicated)
	did.Set("packets_reordered", packets.Reordered)
	did.Set("packets_corrupted", packets.Corrupted)
	did.Set("packets_fragmented", packets.Fragmented)
	did.Set("queries_failed", packets.FailedLookups)
	did.Set("packets_rejected", packets.Rejected)
}

// Blocking reports whether some fault now blocks a path altogether.
func (in *Injector) Blocking() bool {
	return slices.ContainsFunc(in.faults, func(f fault) bool {
		return slices.ContainsFunc(f.open, func(e faults.Event) bool { return e.Impairment != nil && blocks(e.Impairment) })
	})
}

// Impairing reports whether any fault of the network is under way.
func (in *Injector) Impairing() bool {
	return slices.ContainsFunc(in.faults, func(f fault) bool {
		return slices.ContainsFunc(f.open, func(e faults.Event) bool { return e.Impairment != nil })
	})
}

func blocks(im *faults.Impairment) bool { return im.Block || im.Reject }

// traffic says, by the hosts' names, which packets an impairment hits.
func (in *Injector) traffic(im *faults.Impairment) *result.Traffic {
	t := &result.Traffic{Blocked: blocks(im), Protocol: im.Only.Protocol, Ports: im.Only.Ports}
	for _, side := range im.Sides {
		t.Sides = append(t.Sides, in.names(side))
	}
	if t.Sides != nil {
		t.OneWay = len(im.Paths) < len(im.Sides) // the last side is then blocked from nobody
		return t
	}
	for _, p := range im.Paths {
		t.Paths = append(t.Paths, result.Path{From: in.names(p.From), To: in.names(p.To)})
	}
	return t
}

func (in *Injector) names(hosts []int) (names []string) {
	for _, host := range hosts {
		names = append(names, in.plan.Hosts[host].Name)
	}
	return names
}
