package overlay

import (
	"fmt"
	"math"
	"testing"
	"time"
)

// figure3 is the network in figure 3 of Iwamaru et al. (2009), on 64 places.
func figure3(t *testing.T, scheme Scheme) map[int]*host {
	w := newWorld(t, 1, scheme)
	groups := map[int]string{1: "a", 14: "a", 32: "a", 48: "a", 21: "b", 38: "b", 56: "b"}
	nodes := map[int]*host{}
	for _, place := range []int{1, 8, 14, 21, 32, 38, 42, 48, 51, 56} {
		nodes[place] = w.add(at(place).Place, groups[place])
	}
	w.settle(Everything, time.Minute)
	return nodes
}

func at(place int) Key { return Key{Place: ID(place) << 58} }

// wantCopies compares who holds the key, and in which field.
func wantCopies(t *testing.T, nodes map[int]*host, key Key, want map[int]Level) {
	t.Helper()
	got := map[int]Level{}
	for place, h := range nodes {
		if e, ok := h.node.store.entries[key]; ok {
			got[place] = e.level
		}
	}
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("the copies are %v, want %v", got, want)
	}
}

func TestChordStoresAtTheHome(t *testing.T) {
	n := figure3(t, SchemeChord)
	if n[14].get(at(54)).Hit() {
		t.Error("an empty cache hit")
	}
	wantCopies(t, n, at(54), map[int]Level{56: Outer})
	// The example of Stoica et al.: N8, N42, N51, N56.
	if a := n[8].get(at(54)); !a.Hit() || a.Server != n[56].Peer || a.Hops != [levels]int{Outer: 3} {
		t.Errorf("got %+v, want a hit at N56 in three hops", a)
	}
	if a := n[56].get(at(54)); !a.Hit() || a.Hops != [levels]int{} {
		t.Errorf("got %+v, want a hit without a hop", a)
	}
}

func TestGroupKeepsAMembersMissInTheGroup(t *testing.T) {
	n := figure3(t, SchemeGroup)
	n[14].get(at(38))
	wantCopies(t, n, at(38), map[int]Level{48: Group})
	if a := n[1].get(at(38)); !a.Hit() || a.Hops != [levels]int{Group: 3} {
		t.Errorf("got %+v, want a hit after walking three members", a)
	}
	if n[8].get(at(38)).Hit() {
		t.Error("an outsider found the group's copy")
	}
	wantCopies(t, n, at(38), map[int]Level{48: Group, 38: Outer})
}

func TestGroupMovesAnObjectOutwardForAnOutsider(t *testing.T) {
	n := figure3(t, SchemeGroup)
	n[1].get(at(24))
	n[48].get(at(24))
	wantCopies(t, n, at(24), map[int]Level{32: Group})
	if !n[8].get(at(24)).Hit() {
		t.Error("the home did not answer from its group field")
	}
	wantCopies(t, n, at(24), map[int]Level{32: Outer})
}

func TestOnlyGroupCopyCopiesAnOuterHitIntoTheGroup(t *testing.T) {
	for scheme, want := range map[Scheme]map[int]Level{
		SchemeGroup:     {56: Outer},
		SchemeGroupCopy: {56: Outer, 1: Group},
	} {
		n := figure3(t, scheme)
		n[8].get(at(54))
		if a := n[14].get(at(54)); !a.Hit() || a.Ring != Outer {
			t.Errorf("%s: got %+v, want a hit on the outer ring", scheme, a)
		}
		wantCopies(t, n, at(54), want)
	}
}

func TestGroupCopyStoresAMembersMissOnBothRings(t *testing.T) {
	n := figure3(t, SchemeGroupCopy)
	n[14].get(at(38))
	wantCopies(t, n, at(38), map[int]Level{48: Group, 38: Outer})
	n[14].get(at(24))
	wantCopies(t, n, at(24), map[int]Level{32: Outer})
}

func TestARoutedPutTakesTheLookupsHops(t *testing.T) {
	n := figure3(t, SchemeChord)
	w := n[8].world
	n[8].node.routePuts = true
	n[8].get(at(54))
	w.run(time.Second)
	wantCopies(t, n, at(54), map[int]Level{56: Outer})
	if got := w.sent[ClassStoreRing]; got != 3 {
		t.Errorf("the put took %d messages, want 3", got)
	}
}

func TestALookupRoutesAroundDeadPeers(t *testing.T) {
	n := figure3(t, SchemeChord)
	n[8].get(at(54))
	n[42].crash()
	n[51].crash()
	if a := n[8].get(at(54)); !a.Hit() {
		t.Errorf("got %+v, want the copy at N56", a)
	}
}

func TestALookupEndsEvenIfNobodyAnswers(t *testing.T) {
	n := figure3(t, SchemeGroup)
	n[8].get(at(54))
	n[14].side = 1
	if a := n[14].get(at(54)); a.Hit() {
		t.Errorf("got %+v through a partition", a)
	}
}

func TestHopsAreHalfTheLogarithmPlusOne(t *testing.T) {
	const nodes, lookups = 128, 1000
	w := newWorld(t, 1, SchemeChord)
	w.delay = time.Millisecond
	w.populate(nodes, 0)
	w.settle(Everything, time.Minute)
	hops := 0
	for i := range lookups {
		hops += w.hosts[i%nodes].get(KeyOf(fmt.Sprint(i))).Hops[Outer]
	}
	if got, want := float64(hops)/lookups, math.Log2(nodes)/2+1; math.Abs(got-want) > 0.3 {
		t.Errorf("a lookup takes %.2f hops, want about %.2f", got, want)
	}
}
