package overlay

import (
	"fmt"
	"slices"
	"testing"
	"time"
)

// A crowd is hosts that all want one key, and an origin that takes its time.
type crowd struct {
	key   Key
	fetch time.Duration
	// end is what a host does when the origin has answered.
	end           func(h *host, a Answer)
	hits, fetches int
	last          time.Duration
}

func offer(h *host, a Answer) { h.node.Offer(h.world.now, a, Elsewhere(1)) }

func (c *crowd) ask(hosts ...*host) {
	for _, h := range hosts {
		w := h.world
		h.do(func(n *Node) {
			n.Lookup(w.now, c.key, func(a Answer) {
				c.last = w.now
				if a.Hit() {
					c.hits++
					w.at(w.now, func() { h.do(func(*Node) { offer(h, a) }) })
					return
				}
				c.fetches++
				w.at(w.now+c.fetch, func() { h.do(func(*Node) { c.end(h, a) }) })
			})
		})
	}
}

func (c *crowd) want(t *testing.T, hits, fetches int) {
	t.Helper()
	if c.hits != hits || c.fetches != fetches {
		t.Errorf("%d hits and %d fetches, want %d and %d", c.hits, c.fetches, hits, fetches)
	}
}

func TestAHundredNodesCauseOneFetch(t *testing.T) {
	for _, test := range []struct {
		scheme  Scheme
		members int
	}{{SchemeChord, 0}, {SchemeGroup, 25}, {SchemeGroup, 100}, {SchemeGroupCopy, 50}} {
		t.Run(fmt.Sprint(test), func(t *testing.T) {
			w := newWorld(t, 1, test.scheme)
			w.populate(100, test.members)
			w.settle(Everything, time.Minute)
			c := &crowd{key: KeyOf("cold"), fetch: 8 * time.Second, end: offer}
			c.ask(w.hosts...)
			w.run(longestWait)
			c.want(t, 99, 1)
			for _, h := range w.hosts {
				if mean := h.node.roundTrips.routed[Outer].mean; mean > 10*w.delay {
					t.Errorf("waiting raised a round trip to %v", mean)
				}
			}
		})
	}
}

func TestAnOrdinaryMissAndHitCostNothingExtra(t *testing.T) {
	n := figure3(t, SchemeGroup)
	w, want := n[8].world, 0
	for _, place := range []int{8, 14, 14, 42} {
		a := n[place].get(at(54))
		want += a.Hops[Outer] + 1
		if n[place].Group != "" {
			want += a.Hops[Group] + 1
		}
	}
	if got := w.sent[ClassLookup]; got != want {
		t.Errorf("the lookups took %d messages, want %d", got, want)
	}
}

func TestWaitersStoreWhereTheirOwnMissWould(t *testing.T) {
	for waiter, want := range map[int]map[int]Level{
		1:  {48: Group},
		21: {48: Group, 56: Group},
		8:  {48: Group, 42: Outer},
	} {
		n := figure3(t, SchemeGroup)
		w := n[14].world
		w.delay = time.Millisecond
		c := &crowd{key: at(40), fetch: time.Second, end: offer}
		c.ask(n[14])
		w.run(100 * time.Millisecond)
		c.ask(n[waiter])
		w.run(5 * time.Second)
		c.want(t, 1, 1)
		wantCopies(t, n, c.key, want)
	}
}

func TestWaitingEnds(t *testing.T) {
	for name, test := range map[string]struct {
		// mishap befalls the holder, N8, or the home, N56.
		mishap        func(n map[int]*host, a Answer)
		hits, fetches int
		within        time.Duration
	}{
		"the fetch fails":         {func(n map[int]*host, a Answer) { n[8].node.Abandon(n[8].world.now, a) }, 2, 1, 2 * time.Second},
		"it cannot be cached":     {func(n map[int]*host, a Answer) { n[8].node.Pass(n[8].world.now, a) }, 0, 3, time.Second},
		"the holder dies":         {func(n map[int]*host, _ Answer) { n[8].crash() }, 2, 1, 8 * time.Second},
		"the put is lost":         {func(n map[int]*host, a Answer) { n[8].node.unclaim(a) }, 2, 1, 4 * time.Second},
		"the home dies":           {func(n map[int]*host, _ Answer) { n[56].crash() }, 0, 3, 5 * time.Second},
		"the origin never speaks": {func(map[int]*host, Answer) {}, 0, 3, longestWait},
	} {
		t.Run(name, func(t *testing.T) {
			n := figure3(t, SchemeChord)
			w := n[8].world
			var held Answer
			(&crowd{key: at(54), end: func(_ *host, a Answer) { held = a }}).ask(n[8])
			w.run(time.Second)
			c := &crowd{key: at(54), fetch: time.Second, end: offer}
			c.ask(n[1], n[14], n[21])
			w.run(time.Second)
			start := w.now
			test.mishap(n, held)
			w.run(time.Minute)
			c.want(t, test.hits, test.fetches)
			if took := c.last - start; took > test.within {
				t.Errorf("the last waiter went on after %v, want %v at most", took, test.within)
			}
		})
	}
}

func TestAnUncacheableKeyIsNotSerialised(t *testing.T) {
	n := figure3(t, SchemeChord)
	w := n[8].world
	c := &crowd{key: at(54), end: func(h *host, a Answer) { h.node.Pass(w.now, a) }}
	c.ask(n[8])
	w.run(time.Second)
	c.fetch = time.Hour
	c.ask(n[1], n[14], n[56])
	w.run(time.Second)
	c.want(t, 0, 4)
}

func TestALoneNodeCollapsesItsOwnLookups(t *testing.T) {
	w := newWorld(t, 1, SchemeGroup)
	h := w.add(1, "a")
	c := &crowd{key: at(1), fetch: 5 * time.Second, end: offer}
	c.ask(slices.Repeat([]*host{h}, 10)...)
	w.run(time.Minute)
	c.want(t, 9, 1)
}

func TestPendingLookupsAreBounded(t *testing.T) {
	n := figure3(t, SchemeChord)
	c := &crowd{key: at(54), end: offer}
	c.ask(slices.Repeat([]*host{n[8]}, maxLookups+3)...)
	c.want(t, 0, 3)
}

func TestInvalidateClearsTheHomesAndBarsAnOlderFetch(t *testing.T) {
	n := figure3(t, SchemeGroupCopy)
	w, done := n[14].world, 0
	n[14].get(at(38))
	slow := &crowd{key: at(54), fetch: 5 * time.Second, end: offer}
	slow.ask(n[8])
	w.run(time.Second)
	for _, key := range []Key{at(38), at(54)} {
		n[1].do(func(n *Node) { n.Invalidate(w.now, key, func() { done++ }) })
	}
	w.run(10 * time.Second)
	if done != 2 {
		t.Errorf("%d of 2 invalidations ended", done)
	}
	wantCopies(t, n, at(38), map[int]Level{})
	wantCopies(t, n, at(54), map[int]Level{})
	n[8].get(at(54))
	wantCopies(t, n, at(54), map[int]Level{56: Outer})
}

func TestABarOutlastsLaterFetchesThatStoreNothing(t *testing.T) {
	for name, end := range map[string]func(*Node, time.Duration, Answer){"abandoned": (*Node).Abandon, "passed": (*Node).Pass} {
		t.Run(name, func(t *testing.T) {
			n := figure3(t, SchemeChord)
			w := n[8].world
			(&crowd{key: at(54), fetch: 50 * time.Second, end: offer}).ask(n[8])
			w.run(time.Second)
			n[1].invalidate(at(54))
			(&crowd{key: at(54), end: func(h *host, a Answer) { end(h.node, w.now, a) }}).ask(n[14])
			w.run(55 * time.Second)
			wantCopies(t, n, at(54), map[int]Level{})
		})
	}
}

func TestLookupsDoNotProlongABar(t *testing.T) {
	n := figure3(t, SchemeChord)
	w := n[8].world
	n[1].invalidate(at(54))
	// So does a conditional request that gets a whole answer.
	c := &crowd{key: at(54), end: func(h *host, a Answer) {
		h.node.Abandon(w.now, a)
		offer(h, a)
	}}
	for range 3 {
		w.run(leaseLife / 2)
		c.ask(n[8])
	}
	w.run(time.Second)
	wantCopies(t, n, at(54), map[int]Level{56: Outer})
}

func TestAFullListKeepsItsWaiters(t *testing.T) {
	n := figure3(t, SchemeChord)
	c := &crowd{key: at(54), fetch: 5 * time.Second, end: offer}
	c.ask(slices.Repeat([]*host{n[8]}, 1+maxWaiters)...)
	n[8].world.run(time.Minute)
	c.want(t, maxWaiters, 1)
}

func TestReplaceRenewsTheCopyThatWasFound(t *testing.T) {
	n := figure3(t, SchemeGroup)
	w := n[14].world
	n[14].get(at(38))
	n[1].node.Replace(w.now, n[1].get(at(38)), Elsewhere(2))
	w.run(time.Second)
	wantCopies(t, n, at(38), map[int]Level{48: Group})
	if got := n[32].get(at(38)).Object; got != Elsewhere(2) {
		t.Errorf("got %v, want the new object", got)
	}
}

type diary []string

func (d *diary) Kept(_ Key, _ Level, o Object) { *d = append(*d, fmt.Sprint("+", o)) }
func (d *diary) Dropped(_ Key, o Object)       { *d = append(*d, fmt.Sprint("-", o)) }

func TestTheKeeperFollowsTheStore(t *testing.T) {
	var d diary
	n, err := New(0, Config{Self: peer4, Scheme: SchemeChord, Capacity: Capacity{Objects: 1}, Keeper: &d}, discard{})
	if err != nil {
		t.Fatal(err)
	}
	n.Restore(at(1), Outer, Elsewhere(1))
	n.Restore(at(1), Outer, Elsewhere(2))
	n.Restore(at(3), Outer, Elsewhere(3))
	n.Forget(at(3))
	if got, want := fmt.Sprint(d), "[+1 -1 +2 -2 +3 -3]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
