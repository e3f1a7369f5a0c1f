package faults

import (
	"cmp"
	"math"
	"slices"

	"github.com/ringlab/ringlab/internal/suggest"
)

// A Host is what a fault needs to know of one machine of the testbed. Events
// name a host by its index.
type Host struct {
	Name, Site string
	// Group and Program are empty for a host that belongs to none.
	Group, Program string
	// Role says which faults can befall it.
	Role Role
	// RingID is a cache node's place on the ring.
	RingID uint64
	// BehindNAT is true if it has a NAT, of its own or shared.
	BehindNAT bool
	// HasDisk is true if its program has a folder that can fail.
	HasDisk bool
}

// A Role is what a host runs.
type Role string

// The roles of hosts.
const (
	RoleNode    Role = "node"    // a cache node
	RoleProgram Role = "program" // a command of the user's
	RoleBare    Role = "bare"    // nothing but what steps start
	RoleOrigin  Role = "origin"  // the origin server, which is a target only by name
	RoleClient  Role = "client"  // a client of a load, whose name stands for its Program
	RoleOutside Role = "outside" // the clients of published ports, which are never picked at random
)

// Targets selects hosts. A host must match every list that is given, and Count
// or Share then picks among the matches at random. The zero value selects every
// host that the fault can befall, except the origin. A list that is empty but
// not nil is refused, so that a search that found nothing does not select all.
type Targets struct {
	// Hosts are names of hosts, or of programs for all of theirs.
	Hosts    []string `key:"hosts,short"`
	Sites    []string `key:"site"`
	Groups   []string `key:"group"`
	Programs []string `key:"program"`
	// Labels selects the hosts that have one of them when the fault begins.
	Labels []string `key:"label"`
	// Count is how many to pick.
	Count int `key:"count,positive"`
	// Share is the part to pick, rounded to the nearest host but at least one.
	Share float64 `key:"share,positive" unit:"share"`
	// Neighbours picks cache nodes that follow each other on the ring.
	Neighbours bool `key:"neighbours"`
}

// restName stands in a list of hosts for [Rest].
const restName = "rest"

// Rest stands for all hosts but the origin that the other sides of a
// [Partition], or the other end of [Traffic], leave over.
func Rest() Targets { return Targets{Hosts: []string{restName}} }

func (t Targets) isRest() bool { return slices.Equal(t.Hosts, []string{restName}) }

// unrestricted reports whether t says nothing but perhaps the names of hosts.
func (t Targets) unrestricted() bool {
	return len(t.Sites)+len(t.Groups)+len(t.Programs)+len(t.Labels) == 0 && t.Count == 0 && t.Share == 0 && !t.Neighbours
}

func (t Targets) isZero() bool { return len(t.Hosts) == 0 && t.unrestricted() }

func (t Targets) matches(h Host) bool {
	allows := func(list []string, name string) bool { return len(list) == 0 || slices.Contains(list, name) }
	return (allows(t.Hosts, h.Name) || allows(t.Hosts, h.Program)) && allows(t.Sites, h.Site) &&
		allows(t.Groups, h.Group) && allows(t.Programs, h.Program) &&
		(h.Role != RoleOrigin || len(t.Hosts) > 0) &&
		(h.Role != RoleOutside || len(t.Hosts) > 0 || t.Count == 0 && t.Share == 0) &&
		(h.Role == RoleNode || !t.Neighbours)
}

// processes picks among the hosts that have a process to stop. A bare host has only
// what steps left there, so it is picked only if it is asked for alone or by name.
func (b *builder) processes(key string, t Targets) []int {
	takesBare := len(t.Hosts)+len(t.Labels) > 0 ||
		len(t.Programs) > 0 && !slices.ContainsFunc(b.hosts, func(h Host) bool { return h.Role != RoleBare && t.matches(h) })
	without := map[int]string{}
	for i, h := range b.hosts {
		if h.Role == RoleBare && !takesBare || h.Role == RoleOrigin || h.Role == RoleClient || h.Role == RoleOutside {
			without[i] = "has no process that a fault can stop"
		}
	}
	return b.pick(key, t, without)
}

// pick returns the indexes of the targets in ascending order. The hosts in
// barred are passed over; naming one is an error, for the reason given there.
func (b *builder) pick(key string, t Targets, barred map[int]string) []int {
	guess := b.guesses(t)
	if t = b.bindTrigger(t); !b.namesExist(key, t) {
		return nil
	}
	var free []int
	for i, h := range b.hosts {
		if !t.matches(h) || !b.hasLabel(t, i) {
			continue
		}
		if reason, is := barred[i]; !is {
			free = append(free, i)
		} else if len(t.Hosts) > 0 && !guess {
			b.fail(key+".hosts", "%s %s", h.Name, reason)
			return nil
		}
	}
	n := len(free)
	switch {
	case n == 0:
		b.fail(key, "selects no host")
		return nil
	case t.Count > n:
		b.fail(key+".count", "%d is more than the %d to choose from", t.Count, n)
		return nil
	case t.Count > 0:
		n = t.Count
	case guess:
		n = 1
	case t.Share > 0:
		n = min(n, max(1, int(math.Round(t.Share*float64(b.population(t, barred))))))
	}
	if t.Neighbours {
		slices.SortFunc(free, func(i, j int) int { return cmp.Compare(b.hosts[i].RingID, b.hosts[j].RingID) })
		first := b.rand.IntN(len(free))
		free = slices.Concat(free[first:], free[:first])
	} else {
		b.rand.Shuffle(len(free), func(i, j int) { free[i], free[j] = free[j], free[i] })
	}
	return slices.Sorted(slices.Values(free[:n]))
}

// population counts the hosts that a share is a share of. Those that another
// side has taken count, so that three sides of a third each are equal.
func (b *builder) population(t Targets, barred map[int]string) int {
	n := 0
	for i, h := range b.hosts {
		if reason := barred[i]; t.matches(h) && b.hasLabel(t, i) && (reason == "" || reason == alreadyTaken) {
			n++
		}
	}
	return n
}

const alreadyTaken = "is already on a side or the bridge"

// namesExist checks the names in t against the testbed.
func (b *builder) namesExist(key string, t Targets) bool {
	before := len(b.errs)
	check := func(field, problem string, names []string, of func(Host) string) {
		if len(names) == 0 {
			return
		}
		var valid []string
		exists := map[string]bool{}
		for _, h := range b.hosts {
			if name := of(h); name != "" && !exists[name] {
				valid = append(valid, name)
				exists[name] = true
			}
		}
		if i := slices.IndexFunc(names, func(name string) bool { return !exists[name] }); i >= 0 {
			b.fail(key+"."+field, "%s %q%s", problem, names[i], suggest.Hint(names[i], valid))
		}
	}
	programs := func(name string) bool {
		return name != "" && slices.ContainsFunc(b.hosts, func(h Host) bool { return h.Program == name })
	}
	if slices.Contains(t.Hosts, triggerName) && !programs(triggerName) {
		b.fail(key+".hosts", `only a fault with "when" has a trigger`)
		return false
	}
	b.checkLabels(key, t)
	check("hosts", "there is no host", slices.DeleteFunc(slices.Clone(t.Hosts), programs), func(h Host) string { return h.Name })
	check("site", "no host stands at site", t.Sites, func(h Host) string { return h.Site })
	check("group", "there is no group", t.Groups, func(h Host) string { return h.Group })
	check("program", "there is no program", t.Programs, func(h Host) string { return h.Program })
	return len(b.errs) == before
}

// rest returns the hosts, other than the origin, that are in none of the sets.
func (b *builder) rest(key string, sets ...[]int) []int {
	used := make([]bool, len(b.hosts))
	for _, i := range slices.Concat(sets...) {
		used[i] = true
	}
	var rest []int
	for i, h := range b.hosts {
		if !used[i] && h.Role != RoleOrigin {
			rest = append(rest, i)
		}
	}
	if rest == nil {
		b.fail(key, "no host is left for the rest")
	}
	return rest
}
