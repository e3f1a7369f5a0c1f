package hunt

import (
	"slices"
	"time"
)

// A reduction lists schedules that are smaller than one in some respect, the smallest first.
// They may be unfair.
type reduction func(*space, schedule) []schedule

// fewer removes faults. It begins with none at all, since a system that fails now and
// then by itself should not have a fault blamed for it.
func fewer(_ *space, s schedule) []schedule {
	n := len(s.Faults)
	smaller := []schedule{s.withFaults()}
	for _, f := range s.Faults {
		smaller = append(smaller, s.withFaults(f))
	}
	for size := n / 2; size > 0; size /= 2 {
		for i := 0; i < n; i += size {
			smaller = append(smaller, s.without(i, min(i+size, n)))
		}
	}
	return smaller
}

// sooner moves the faults to the start, and ends the run as soon after them as is fair.
func sooner(sp *space, s schedule) []schedule {
	if len(s.Faults) == 0 {
		return nil
	}
	moved := s.withFaults(s.Faults...)
	for i := range moved.Faults {
		moved.Faults[i].At -= s.Faults[0].At - sp.start
	}
	return []schedule{sp.cutShort(moved), sp.cutShort(s)}
}

func (sp *space) cutShort(s schedule) schedule {
	last := sp.start + tick
	for _, f := range s.Faults {
		last = max(last, sp.latestEnd(f))
	}
	s.Cut = sp.healed - last
	return s
}

// narrower hits fewer hosts.
func narrower(sp *space, s schedule) (smaller []schedule) {
	for i, f := range s.Faults {
		if f.Target.Label != "" {
			continue
		}
		hosts := sp.possibleHosts(f.Target)
		for _, part := range partsOf(hosts) {
			smaller = append(smaller, s.changing(i, func(f *fault) { f.Target = target{Hosts: part} }))
		}
	}
	return smaller
}

// partsOf returns each host alone if they are few, and then all but a half, all but a
// quarter and so on.
func partsOf(hosts []string) (parts [][]string) {
	const few = 4
	n := len(hosts)
	if n > 1 && n <= few {
		parts = slices.Collect(slices.Chunk(hosts, 1))
	}
	for size := n / 2; size > 0; size /= 2 {
		for i := 0; i < n; i += size {
			parts = append(parts, slices.Concat(hosts[:i], hosts[min(i+size, n):]))
		}
	}
	return parts
}

// shorter leaves some share of a fault's length.
func shorter(shares ...float64) reduction {
	return func(sp *space, s schedule) (smaller []schedule) {
		for _, share := range shares {
			for i, f := range s.Faults {
				length := max(sp.shortest, roundUp(time.Duration(share*float64(f.For))))
				if length >= f.For {
					continue
				}
				smaller = append(smaller, s.changing(i, func(f *fault) { f.For = length }))
				if len(s.Faults) > 1 { // its end may be what meets another fault
					smaller = append(smaller, s.changing(i, func(f *fault) {
						f.At = f.end() - length
						f.For = length
					}))
				}
			}
		}
		return smaller
	}
}

// plainer makes faults simpler or milder, and partitions ordinary ones.
func plainer(sp *space, s schedule) (smaller []schedule) {
	for i, f := range s.Faults {
		if name := kindNamed(f.Kind).plainer; slices.ContainsFunc(sp.kinds, func(k *kind) bool { return k.name == name }) {
			smaller = append(smaller, s.changing(i, func(f *fault) {
				f.Kind = name
				f.Level = 0
			}))
		}
		for level := range f.Level {
			smaller = append(smaller, s.changing(i, func(f *fault) { f.Level = level }))
		}
		if f.Reach == allButOne {
			smaller = append(smaller, s.changing(i, func(f *fault) {
				f.Reach = everyone
				f.Other = ""
			}))
		}
		if f.Kind == "partition" && f.Way != bothWays {
			smaller = append(smaller, s.changing(i, func(f *fault) { f.Way = bothWays }))
		}
	}
	return smaller
}
