package overlay

import (
	"maps"
	"slices"
)

// A Scheme is a way to decide where objects are sought and kept.
type Scheme string

// The schemes that a node can run.
const (
	SchemeChord     Scheme = "chord"
	SchemeGroup     Scheme = "group"
	SchemeGroupCopy Scheme = "group-copy"
)

// A policy is what sets one scheme apart from the others.
type policy interface {
	// usesGroups reports whether members form a ring of their own, and ask
	// it first.
	usesGroups() bool
	// read returns what the store has for a lookup on the given ring.
	read(s *store, on Level, key Key) (Object, bool)
	// copies says on which rings the requester stores the object after a
	// lookup has ended in a.
	copies(a Answer, member bool) (outer, group bool)
}

var policies = map[Scheme]policy{
	SchemeChord:     chordPolicy{},
	SchemeGroup:     groupPolicy{},
	SchemeGroupCopy: groupCopyPolicy{},
}

// Schemes lists every scheme, in alphabetical order.
func Schemes() []Scheme { return slices.Sorted(maps.Keys(policies)) }

// UsesGroups reports whether the members of a group form a ring under s.
func (s Scheme) UsesGroups() bool {
	p, ok := policies[s]
	return ok && p.usesGroups()
}
