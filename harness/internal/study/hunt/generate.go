package hunt

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ringlab/ringlab/harness/internal/plan"
)

const (
	// attempts is how often a draw that turns out unfair is repeated.
	attempts = 30
	// mutatedShare of the tries start from a schedule that brought something new. At first
	// all is new and breadth pays more, so the share rises to this over rampTries.
	mutatedShare = 0.4
	rampTries    = 100
)

// A guide is what earlier runs say about where to look.
type guide struct {
	// Corpus has the latest schedules that brought a new behaviour.
	Corpus []schedule `json:"corpus"`
	// Traffic is what hosts sent in the run without faults. It tells a leader or a primary
	// that has no label.
	Traffic map[string]float64 `json:"traffic"`
}

// A generator makes up the schedule of one try.
type generator struct {
	*space
	guide
	*rand.Rand
}

// generate returns the schedule of a try, which follows from its arguments alone. It is
// empty only if no fair fault was found.
func (sp *space) generate(seed uint64, try int, by guide) schedule {
	g := generator{sp, by, rand.New(rand.NewPCG(seed, uint64(try)))}
	var s schedule
	for range attempts {
		if len(g.Corpus) > 0 && g.chance(mutatedShare*min(1, float64(try)/rampTries)) {
			s = g.mutate()
		} else {
			s = g.fresh()
		}
		if len(s.Faults) > 0 {
			break
		}
	}
	return s
}

func (g generator) chance(p float64) bool { return g.Float64() < p }

func oneOf[T any](g generator, list []T) T { return list[g.IntN(len(list))] }

// between returns a multiple of tick, where both ends are.
func (g generator) between(low, high time.Duration) time.Duration {
	return low + tick*time.Duration(g.Int64N(int64(max(high-low, 0)/tick)+1))
}

// fresh leaves out about half of the kinds altogether. That is swarm testing (Groce et al.,
// 2012): a bug that takes three faults of one kind is seldom met if each is drawn from all.
func (g generator) fresh() schedule {
	enabled := slices.DeleteFunc(slices.Clone(g.kinds), func(*kind) bool { return g.chance(0.5) })
	if len(enabled) == 0 {
		enabled = []*kind{oneOf(g, g.kinds)}
	}
	var s schedule
	// A run costs the same however many faults it has, so more are likelier than few.
	for range 1 + max(g.IntN(g.maxFaults), g.IntN(g.maxFaults)) {
		s = g.extend(s, g.kind(enabled))
	}
	return s
}

func (g generator) kind(among []*kind) *kind {
	return weighted(g, among, func(k *kind) float64 { return float64(k.weight) })
}

func weighted[T any](g generator, list []T, weight func(T) float64) T {
	var total float64
	for _, item := range list {
		total += weight(item)
	}
	left := total * g.Float64()
	for _, item := range list {
		if left -= weight(item); left < 0 {
			return item
		}
	}
	return list[len(list)-1]
}

// extend adds a fault of a kind, if it finds room for one.
func (g generator) extend(s schedule, k *kind) schedule {
	for range attempts {
		f := fault{Kind: k.name, Level: g.IntN(max(k.levels, 1))}
		g.aim(&f)
		g.place(&f, s)
		if longer := s.adding(f); g.fair(longer) {
			return longer
		}
	}
	return s
}

// place gives a fault its time, often near another's start or end, when the system is
// still busy with that one.
func (g generator) place(f *fault, among schedule) {
	if !kindNamed(f.Kind).instant {
		// A system has to notice a fault before it can react to it, so most are long.
		f.For = max(g.between(g.shortest, g.longest), g.between(g.shortest, g.longest))
		if g.chance(0.3) { // as many in each order of magnitude
			ratio := math.Pow(float64(g.longest)/float64(g.shortest), g.Float64())
			f.For = time.Duration(float64(g.shortest) * ratio).Round(tick)
		}
	}
	f.At = g.between(g.start, g.healed-f.For)
	if len(among.Faults) > 0 && g.chance(0.5) {
		other := oneOf(g, among.Faults)
		f.At = oneOf(g, []time.Duration{other.At, g.latestEnd(other)}) + g.between(0, 2*time.Second)
	}
}

// aim gives a fault its target.
func (g generator) aim(f *fault) {
	k := kindNamed(f.Kind)
	if k.harm == hitsOrigin {
		return
	}
	f.Target = g.target(k)
	f.Way = bothWays
	if k.directed && g.chance(0.3) {
		f.Way = oneOf(g, []direction{outgoing, incoming})
	}
	if k.name != "partition" {
		return
	}
	f.Other = ""
	f.Reach = everyone
	switch n := g.IntN(10); {
	case n < 4 && g.hasClients():
		f.Reach = servers
	case n >= 8 && f.Target.Hosts != nil:
		f.Reach = oneOf(g, []reach{oneHost, allButOne})
		f.Other = oneOf(g, g.hosts)
	}
}

func (g generator) target(k *kind) target {
	hosts := g.suiting(k)
	first := oneOf(g, hosts)
	if g.chance(0.5) {
		// Squared, so that the busiest stands out.
		first = weighted(g, hosts, func(host string) float64 { return 1 + g.Traffic[host]*g.Traffic[host] })
	}
	switch site := g.host(first).Site; {
	case len(g.labels) > 0 && k.harm != stopsInTurn && g.chance(0.3):
		return target{Label: oneOf(g, g.labels)}
	case slices.Contains(g.sites, site) && g.chance(0.3):
		return target{Site: site}
	case k.harm != stopsInTurn && g.chance(0.4):
		return target{Hosts: []string{first}}
	}
	own := g.pools[slices.IndexFunc(g.pools, func(p pool) bool { return p.hosts[first] })]
	related := g.related(g.host(first), hosts)
	most := len(related)
	if k.harm == stops || k.harm == cutsOff {
		most = min(most, own.maxDown)
	}
	if g.chance(0.6) {
		most = 1 + g.IntN(most)
	}
	picked := setOf(related[:most])
	return target{Hosts: slices.DeleteFunc(slices.Clone(hosts), func(host string) bool { return !picked[host] })}
}

// related returns a host, and then some that may well fail with it: its successors on the
// ring, its group, its program, or any.
func (g generator) related(first plan.Host, hosts []string) []string {
	hosts = slices.Clone(hosts)
	g.Shuffle(len(hosts), func(i, j int) { hosts[i], hosts[j] = hosts[j], hosts[i] })
	own := slices.Index(hosts, first.Name)
	hosts[0], hosts[own] = hosts[own], hosts[0]
	if g.chance(0.2) {
		return hosts
	}
	hosts = slices.DeleteFunc(hosts, func(name string) bool { return g.host(name).Program != first.Program })
	switch {
	case first.Group != "" && g.chance(0.3):
		return slices.DeleteFunc(hosts, func(name string) bool { return g.host(name).Group != first.Group })
	case first.Program == "" && g.chance(0.5):
		// The difference wraps around, as the ring does.
		slices.SortFunc(hosts, func(a, b string) int {
			return cmp.Compare(g.host(a).RingID-first.RingID, g.host(b).RingID-first.RingID)
		})
	}
	return hosts
}

// mutate changes a schedule of the corpus in a few ways. Later ones are likelier, since
// what they brought was harder to reach. It returns an empty one if nothing came of that.
func (g generator) mutate() schedule {
	s := g.Corpus[max(g.IntN(len(g.Corpus)), g.IntN(len(g.Corpus)))]
	wanted := 1 + g.IntN(4)
	for range attempts {
		if next := g.mutation(s); g.fair(next) && next.key() != s.key() {
			if s = next; wanted == 1 {
				return s
			}
			wanted--
		}
	}
	return schedule{}
}

func (g generator) mutation(s schedule) schedule {
	i := g.IntN(len(s.Faults))
	switch n := g.IntN(6); {
	case n == 0 && len(s.Faults) > 1:
		return s.without(i, i+1)
	case n == 1:
		return s.changing(i, g.aim)
	case n == 2:
		return s.changing(i, func(f *fault) { g.place(f, s.without(i, i+1)) })
	case n == 3:
		return s.adding(oneOf(g, oneOf(g, g.Corpus).Faults))
	case n == 4:
		again := s.Faults[i]
		g.place(&again, s)
		return s.adding(again)
	default:
		return g.extend(s, g.kind(g.kinds))
	}
}
