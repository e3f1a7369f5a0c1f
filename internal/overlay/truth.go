package overlay

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"
)

// A Member is a live node, as an outside observer knows it.
type Member struct {
	Peer
	// Group is empty unless the node is on a group's ring.
	Group string
}

// A Truth is what the rings should be for a set of live nodes. Observers check
// the nodes against it; no node ever sees it.
type Truth struct {
	outer  sortedRing
	groups map[string]sortedRing
}

// A sortedRing is the nodes of one ring, in order.
type sortedRing []Peer

// NewTruth returns the rings that members should form.
func NewTruth(members []Member) *Truth {
	t := &Truth{groups: map[string]sortedRing{}}
	byID := func(a, b Member) int { return cmp.Compare(a.ID, b.ID) }
	for _, m := range slices.SortedFunc(slices.Values(members), byID) {
		t.outer = append(t.outer, m.Peer)
		if m.Group != "" {
			t.groups[m.Group] = append(t.groups[m.Group], m.Peer)
		}
	}
	return t
}

// View returns the tables that m should have.
func (t *Truth) View(m Member) View {
	v := View{Self: m.Peer, Outer: t.outer.neighbours(m.ID)}
	// The fingers before this one are the successor.
	first := bits.Len64(uint64(v.Outer.Successor().ID - m.ID))
	for bit := first; bit < IDBits; bit++ {
		if f := t.outer[t.outer.home(m.ID+1<<bit)]; f != m.Peer {
			v.Outer.Fingers = append(v.Outer.Fingers, Finger{bit, f})
		}
	}
	if m.Group != "" {
		v.Group = new(t.groups[m.Group].neighbours(m.ID))
	}
	return v
}

// Homes returns the home of a place on each ring that m is on.
func (t *Truth) Homes(m Member, place ID) (homes [levels]Peer) {
	homes[Outer] = t.outer[t.outer.home(place)]
	if group := t.groups[m.Group]; group != nil {
		homes[Group] = group[group.home(place)]
	}
	return homes
}

// A Strictness says how much of a view has to be right.
type Strictness uint8

const (
	// Neighbours asks for the right successor and predecessor on every ring,
	// with which each lookup finds its home.
	Neighbours Strictness = iota
	// Everything also asks for every finger, with which it takes the fewest
	// hops, and for a full successor list, with which it survives failures.
	Everything
	// EverythingInGroups also asks for a full successor list in each group.
	EverythingInGroups
)

// Check returns the first thing that is wrong in the view of m, or nil.
func (t *Truth) Check(m Member, got View, s Strictness) error {
	want := t.View(m)
	if err := checkNeighbours(got.Outer, want.Outer); err != nil {
		return err
	}
	if want.Group != nil {
		if err := checkNeighbours(*cmp.Or(got.Group, &RingView{}), *want.Group); err != nil {
			return fmt.Errorf("in its group, %w", err)
		}
	}
	if s == Neighbours {
		return nil
	}
	if !slices.Equal(got.Outer.Successors, want.Outer.Successors) {
		return fmt.Errorf("its successors are %v and should be %v", got.Outer.Successors, want.Outer.Successors)
	}
	if !slices.Equal(got.Outer.Fingers, want.Outer.Fingers) {
		return fmt.Errorf("its fingers are %v and should be %v", got.Outer.Fingers, want.Outer.Fingers)
	}
	if s == EverythingInGroups && got.Group != nil && want.Group != nil && !slices.Equal(got.Group.Successors, want.Group.Successors) {
		return fmt.Errorf("in its group, its successors are %v and should be %v", got.Group.Successors, want.Group.Successors)
	}
	return nil
}

func checkNeighbours(got, want RingView) error {
	if got.Successor() != want.Successor() {
		return fmt.Errorf("its successor is %v and should be %v", got.Successor(), want.Successor())
	}
	if got.Predecessor != want.Predecessor {
		return fmt.Errorf("its predecessor is %v and should be %v", got.Predecessor, want.Predecessor)
	}
	return nil
}

// home returns the index of the first node at or after id.
func (c sortedRing) home(id ID) int {
	i, _ := slices.BinarySearchFunc(c, id, func(p Peer, id ID) int { return cmp.Compare(p.ID, id) })
	return i % len(c)
}

func (c sortedRing) neighbours(id ID) RingView {
	if len(c) == 1 {
		return RingView{}
	}
	i := c.home(id)
	v := RingView{Predecessor: c[(i+len(c)-1)%len(c)], Successors: make([]Peer, min(len(c)-1, SuccessorCount))}
	for step := range v.Successors {
		v.Successors[step] = c[(i+1+step)%len(c)]
	}
	return v
}
