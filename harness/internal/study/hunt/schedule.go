package hunt

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/ringlab/ringlab/faults"
)

// tick divides all times of a schedule, so that they are easy to read.
const tick = 100 * time.Millisecond

// A schedule is the faults of one run. Schedules share memory, and are never changed in place.
type schedule struct {
	Faults []fault `json:"faults"`
	// Cut is how much shorter than the scenario the run is.
	Cut time.Duration `json:"cut,omitempty"`
}

// A fault has the same few fields whatever its kind, so that one piece of code can draw,
// bound and shrink them all. Its kind turns it into a [faults.Fault].
type fault struct {
	Kind   string        `json:"kind"`
	At     time.Duration `json:"at"`
	For    time.Duration `json:"for,omitempty"`
	Target target        `json:"target"`
	// Level picks among the kind's settings, of which 0 is the mildest.
	Level int       `json:"level,omitempty"`
	Way   direction `json:"way,omitempty"`
	// Reach says whom a partition cuts the target off from. Other is the host that it names.
	Reach reach  `json:"reach,omitempty"`
	Other string `json:"other,omitempty"`
}

// A target has one of its fields set, unless the fault is of the origin.
type target struct {
	Hosts []string `json:"hosts,omitempty"`
	// Site takes in the clients there, which a partition then leaves with their servers.
	Site string `json:"site,omitempty"`
	// Label stands for one of the hosts that have it, since the bounds need a number.
	Label string `json:"label,omitempty"`
}

// A direction selects among the packets of a target.
type direction int

const (
	bothWays direction = iota
	outgoing
	incoming
)

type reach int

const (
	everyone  reach = iota
	servers         // clients reach both sides
	oneHost         // only the link to Other is cut
	allButOne       // Other is a bridge
)

func (f fault) end() time.Duration { return f.At + f.For }

// key is the same for equal schedules.
func (s schedule) key() string { return fmt.Sprint(s) }

// withFaults returns a schedule of the same length with other faults, in the order of their starts.
func (s schedule) withFaults(list ...fault) schedule {
	s.Faults = slices.Clone(list)
	slices.SortStableFunc(s.Faults, func(a, b fault) int { return cmp.Compare(a.At, b.At) })
	return s
}

func (s schedule) adding(f fault) schedule { return s.withFaults(append(slices.Clip(s.Faults), f)...) }

// without leaves out the faults from i up to j.
func (s schedule) without(i, j int) schedule {
	return s.withFaults(slices.Concat(s.Faults[:i], s.Faults[j:])...)
}

// changing returns a schedule in which change was applied to one fault.
func (s schedule) changing(i int, change func(*fault)) schedule {
	list := slices.Clone(s.Faults)
	change(&list[i])
	return s.withFaults(list...)
}

// describe returns a schedule's faults as a scenario has them.
func (sp *space) describe(s schedule) []faults.Fault {
	var all []faults.Fault
	for _, f := range s.Faults {
		described := kindNamed(f.Kind).describe(resolved{f, sp.targets(f.Target), sp})
		described.At = f.At
		described.For = f.For
		all = append(all, described)
	}
	return all
}

func (sp *space) targets(t target) faults.Targets {
	switch {
	case t.Label != "":
		return faults.Targets{Labels: []string{t.Label}, Count: 1}
	case t.Site != "":
		return faults.Targets{Sites: []string{t.Site}}
	}
	for _, program := range sp.programs {
		if len(t.Hosts) > 1 && slices.Equal(t.Hosts, sp.byProgram[program]) {
			return faults.Targets{Programs: []string{program}}
		}
	}
	return faults.Targets{Hosts: t.Hosts}
}

// A resolved fault has what a kind needs to describe it.
type resolved struct {
	fault
	targets faults.Targets
	space   *space
}

func (r resolved) traffic() faults.Traffic {
	switch r.Way {
	case outgoing:
		return faults.Traffic{From: &r.targets}
	case incoming:
		return faults.Traffic{To: &r.targets}
	default:
		return faults.Traffic{Of: r.targets}
	}
}

func (r resolved) partition() *faults.Partition {
	p := &faults.Partition{Sides: []faults.Targets{r.targets, faults.Rest()}, OneWay: r.Way != bothWays}
	other := faults.Targets{Hosts: []string{r.Other}}
	switch r.Reach {
	case servers:
		p.Sides[1] = faults.Targets{Programs: r.space.programs}
	case oneHost:
		p.Sides[1] = other
	case allButOne:
		p.Bridge = &other
	case everyone:
	}
	if r.Way == incoming {
		slices.Reverse(p.Sides)
	}
	return p
}
