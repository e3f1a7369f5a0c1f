package overlay

import (
	"fmt"
	"math"
	"math/bits"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// The slides' addLookup visits every key at every query.
func TestDemandAgreesWithTheSlides(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		o := CommunityOptions{Alpha: 0.1, DRemove: 0.03, Demand: rapid.SampledFrom([]DemandRule{DemandAdditive, DemandMultiplicative}).Draw(t, "rule")}
		d, want := newDemand(o), map[int]float64{}
		for _, asked := range rapid.SliceOfN(rapid.IntRange(0, 30), 100, 300).Draw(t, "queries") {
			before, tracked := want[asked]
			for k := range want {
				if want[k] *= 1 - o.Alpha; want[k] < o.DRemove {
					delete(want, k)
				}
			}
			if want[asked] = min(before+o.Alpha, 1); tracked && o.Demand == DemandMultiplicative {
				want[asked] = min(before*(1+o.Alpha), 1)
			}
			d.count(numbered(asked))
			for k := range 31 {
				if got := math.Exp(float64(d.of(numbered(k)) - d.one)); math.Abs(got-want[k]) > 1e-9 {
					t.Fatalf("the demand for %d is %v, want %v", k, got, want[k])
				}
			}
		}
	})
}

func TestDemandIsBounded(t *testing.T) {
	d := newDemand(CommunityOptions{Alpha: 1e-9, DRemove: 1e-12})
	for i := range 2 * maxTracked {
		d.count(Key{Place: ID(i)})
	}
	if len(d.scores) > maxTracked || d.of(Key{Place: 2*maxTracked - 1}) == noScore {
		t.Errorf("%d keys are tracked, and the latest should be one", len(d.scores))
	}
}

func TestNodesOnThePathAskForCopies(t *testing.T) {
	n := figure3(t, SchemeCommunity)
	n[1].get(at(54))
	n[8].get(at(54))
	n[8].get(at(54))
	if held := n[8].world.holders(at(54)); !slices.Contains(held, n[8]) || !slices.Contains(held, n[42]) || slices.Contains(held, n[1]) {
		t.Errorf("%d nodes hold it; want N8 and N42, which have seen it twice, and not N1", len(held))
	}
	if a := n[8].get(at(54)); !a.Hit() || a.Hops[Outer] != 0 {
		t.Errorf("got %+v, want a hit at N8 itself", a)
	}
}

func TestCopiesFollowAShiftInDemand(t *testing.T) {
	w := running(t, SchemeCommunity, "community.keys=2,community.alpha=0.05,community.d_cache=0.06", 30, ungrouped)
	for _, name := range []string{"before", "after"} {
		w.load(500, 10*time.Second, w.skewed(name))
		if held := len(w.holders(KeyOf(name + "0"))); held < len(w.hosts)/2 {
			t.Errorf("%d nodes hold the favourite %s the shift", held, name)
		}
	}
	if held, copies := len(w.holders(KeyOf("before0"))), w.total(CommunityCopies); held != 1 || copies != 2*30 {
		t.Errorf("%d nodes hold the old favourite, and there are %d copies; want the home, and 2 a node", held, copies)
	}
}

func TestMembersFindAndPreferEachOther(t *testing.T) {
	const nodes = 128
	// Every eighth node is in two communities.
	w := running(t, SchemeCommunity, "community.keys=0", nodes, func(node int) string {
		if node%8 == 0 {
			return fmt.Sprint(node%5, ",", "extra")
		}
		return fmt.Sprint(node % 5)
	})
	w.hosts[1].crash()
	w.run(2 * relaxedPeriod)
	fellowsOf := func(h *host) *fellows { return &h.node.policy.(*community).fellows }
	possible, found, throughMember, throughExtra := 0, 0, 0, 0
	for _, h := range w.live() {
		f, levels := fellowsOf(h), map[int]bool{}
		for _, other := range w.live() {
			if other != h && share(f.communities, fellowsOf(other).communities) {
				levels[f.level(other.ID)] = true
			}
		}
		possible, found = possible+len(levels), found+len(f.links)
		for _, link := range f.links {
			other := w.byAddr[link.Addr]
			if other.node == nil || !share(f.communities, fellowsOf(other).communities) {
				t.Fatalf("%v links to %v, which is dead or a stranger", h.Peer, link)
			}
			if other.Group[0] != h.Group[0] {
				throughExtra++
			}
		}
		key := Key{Place: ID(w.random.Uint64())}
		if next, _ := h.node.policy.nextHop(&Message{Kind: kindGet, Key: key}); slices.Contains(f.links, next) {
			throughMember++
		}
		if a := h.get(key); a.Hops[Outer] > 2*bits.Len(nodes) {
			t.Errorf("a lookup took %d hops", a.Hops[Outer])
		}
	}
	if found < possible*9/10 || throughMember < nodes/2 || throughExtra == 0 {
		t.Errorf("%d of %d links were found, %d by a second community; %d of %d lookups begin with one", found, possible, throughExtra, throughMember, nodes)
	}
}
