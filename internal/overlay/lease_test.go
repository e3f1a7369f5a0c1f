package overlay_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/internal/overlay/chord"
	"github.com/ringlab/ringlab/internal/overlay/internal/overlaytest"
)

func TestAHundredNodesCauseOneFetch(t *testing.T) {
	for _, test := range []struct {
		name    string
		scheme  overlaytest.Scheme
		members int
	}{{"chord", chordScheme, 0}, {"group", groupScheme, 25}, {"group", groupScheme, 100}, {"group-copy", groupCopyScheme, 50}} {
		t.Run(fmt.Sprint(test.name, "-", test.members), func(t *testing.T) {
			sim := overlaytest.New(t, 1, test.scheme)
			sim.Populate(100, test.members)
			sim.Settle(overlay.Everything, time.Minute)
			c := &overlaytest.Crowd{Key: overlay.KeyOf("cold"), Fetch: 8 * time.Second}
			c.Ask(sim.Hosts...)
			sim.Run(overlay.MaxLeaseWait)
			c.Want(t, 99, 1)
			for _, h := range sim.Hosts {
				if mean := h.Node.MeanLookupTime(); mean > 10*sim.Delay {
					t.Errorf("waiting raised a round trip to %v", mean)
				}
			}
		})
	}
}

func TestAnOrdinaryMissAndHitCostNothingExtra(t *testing.T) {
	n := overlaytest.Figure3(t, groupScheme)
	sim := n[8].Sim
	// Time-outs that date from the short routes of the first joins would repeat a lookup.
	sim.Run(time.Minute)
	want := 0
	for _, place := range []int{8, 14, 14, 42} {
		a := n[place].Get(overlaytest.KeyAt(54))
		want += a.Hops[overlay.Outer] + 1
		if n[place].Group != "" {
			want += a.Hops[overlay.Group] + 1
		}
	}
	if got := sim.Sent[overlay.ClassLookup]; got != want {
		t.Errorf("the lookups took %d messages, want %d", got, want)
	}
}

func TestWaitersStoreWhereTheirOwnMissWould(t *testing.T) {
	for waiter, want := range map[int]map[int]overlay.Level{
		1:  {48: overlay.Group},
		21: {48: overlay.Group, 56: overlay.Group},
		8:  {48: overlay.Group, 42: overlay.Outer},
	} {
		n := overlaytest.Figure3(t, groupScheme)
		sim := n[14].Sim
		sim.Delay = time.Millisecond
		c := &overlaytest.Crowd{Key: overlaytest.KeyAt(40), Fetch: time.Second}
		c.Ask(n[14])
		sim.Run(100 * time.Millisecond)
		c.Ask(n[waiter])
		sim.Run(5 * time.Second)
		c.Want(t, 1, 1)
		overlaytest.WantCopies(t, n, c.Key, want)
	}
}

func TestWaitingEnds(t *testing.T) {
	for name, test := range map[string]struct {
		// failure hits the holder, N8, or the home, N56.
		failure       func(n map[int]*overlaytest.Host, a overlay.Answer)
		hits, fetches int
		limit         time.Duration
	}{
		"the fetch fails":         {func(n map[int]*overlaytest.Host, a overlay.Answer) { n[8].Node.Abandon(n[8].Sim.Now, a) }, 2, 1, 2 * time.Second},
		"it cannot be cached":     {func(n map[int]*overlaytest.Host, a overlay.Answer) { n[8].Node.Pass(n[8].Sim.Now, a) }, 0, 3, time.Second},
		"the holder dies":         {func(n map[int]*overlaytest.Host, _ overlay.Answer) { n[8].Crash() }, 2, 1, 8 * time.Second},
		"the put is lost":         {func(n map[int]*overlaytest.Host, a overlay.Answer) { n[8].Node.EndFetch(a) }, 2, 1, 4 * time.Second},
		"the home dies":           {func(n map[int]*overlaytest.Host, _ overlay.Answer) { n[56].Crash() }, 0, 3, 5 * time.Second},
		"the origin never speaks": {func(map[int]*overlaytest.Host, overlay.Answer) {}, 0, 3, overlay.MaxLeaseWait},
	} {
		t.Run(name, func(t *testing.T) {
			n := overlaytest.Figure3(t, chordScheme)
			sim := n[8].Sim
			var held overlay.Answer
			(&overlaytest.Crowd{Key: overlaytest.KeyAt(54), End: func(_ *overlaytest.Host, a overlay.Answer) { held = a }}).Ask(n[8])
			sim.Run(time.Second)
			c := &overlaytest.Crowd{Key: overlaytest.KeyAt(54), Fetch: time.Second}
			c.Ask(n[1], n[14], n[21])
			sim.Run(time.Second)
			start := sim.Now
			test.failure(n, held)
			sim.Run(time.Minute)
			c.Want(t, test.hits, test.fetches)
			if took := c.Last - start; took > test.limit {
				t.Errorf("the last waiter went on after %v, want %v at most", took, test.limit)
			}
		})
	}
}

func TestAnUncacheableKeyIsNotSerialised(t *testing.T) {
	n := overlaytest.Figure3(t, chordScheme)
	sim := n[8].Sim
	c := &overlaytest.Crowd{Key: overlaytest.KeyAt(54), End: func(h *overlaytest.Host, a overlay.Answer) { h.Node.Pass(sim.Now, a) }}
	c.Ask(n[8])
	sim.Run(time.Second)
	c.Fetch = time.Hour
	c.Ask(n[1], n[14], n[56])
	sim.Run(time.Second)
	c.Want(t, 0, 4)
}

func TestALoneNodeCollapsesItsOwnLookups(t *testing.T) {
	sim := overlaytest.New(t, 1, groupScheme)
	h := sim.Add(1, "a")
	c := &overlaytest.Crowd{Key: overlaytest.KeyAt(1), Fetch: 5 * time.Second}
	c.Ask(slices.Repeat([]*overlaytest.Host{h}, 10)...)
	sim.Run(time.Minute)
	c.Want(t, 9, 1)
}

func TestPendingLookupsAreBounded(t *testing.T) {
	n := overlaytest.Figure3(t, chordScheme)
	c := &overlaytest.Crowd{Key: overlaytest.KeyAt(54)}
	c.Ask(slices.Repeat([]*overlaytest.Host{n[8]}, overlay.MaxLookups+3)...)
	c.Want(t, 0, 3)
}

func TestInvalidateClearsTheHomesAndRefusesAnOlderFetch(t *testing.T) {
	n := overlaytest.Figure3(t, groupCopyScheme)
	sim := n[14].Sim
	done := 0
	n[14].Get(overlaytest.KeyAt(38))
	slow := &overlaytest.Crowd{Key: overlaytest.KeyAt(54), Fetch: 5 * time.Second}
	slow.Ask(n[8])
	sim.Run(time.Second)
	for _, key := range []overlay.Key{overlaytest.KeyAt(38), overlaytest.KeyAt(54)} {
		n[1].Do(func(n *overlay.Node) { n.Invalidate(sim.Now, key, func() { done++ }) })
	}
	sim.Run(10 * time.Second)
	if done != 2 {
		t.Errorf("%d of 2 invalidations ended", done)
	}
	overlaytest.WantCopies(t, n, overlaytest.KeyAt(38), map[int]overlay.Level{})
	overlaytest.WantCopies(t, n, overlaytest.KeyAt(54), map[int]overlay.Level{})
	n[8].Get(overlaytest.KeyAt(54))
	overlaytest.WantCopies(t, n, overlaytest.KeyAt(54), map[int]overlay.Level{56: overlay.Outer})
}

func TestATombstoneOutlastsLaterFetchesThatStoreNothing(t *testing.T) {
	for name, end := range map[string]func(*overlay.Node, time.Duration, overlay.Answer){"abandoned": (*overlay.Node).Abandon, "passed": (*overlay.Node).Pass} {
		t.Run(name, func(t *testing.T) {
			n := overlaytest.Figure3(t, chordScheme)
			sim := n[8].Sim
			(&overlaytest.Crowd{Key: overlaytest.KeyAt(54), Fetch: 50 * time.Second}).Ask(n[8])
			sim.Run(time.Second)
			n[1].Invalidate(overlaytest.KeyAt(54))
			(&overlaytest.Crowd{Key: overlaytest.KeyAt(54), End: func(h *overlaytest.Host, a overlay.Answer) { end(h.Node, sim.Now, a) }}).Ask(n[14])
			sim.Run(55 * time.Second)
			overlaytest.WantCopies(t, n, overlaytest.KeyAt(54), map[int]overlay.Level{})
		})
	}
}

func TestLookupsDoNotProlongATombstone(t *testing.T) {
	n := overlaytest.Figure3(t, chordScheme)
	sim := n[8].Sim
	n[1].Invalidate(overlaytest.KeyAt(54))
	// So does a conditional request that gets a whole answer.
	c := &overlaytest.Crowd{Key: overlaytest.KeyAt(54), End: func(h *overlaytest.Host, a overlay.Answer) {
		h.Node.Abandon(sim.Now, a)
		h.Offer(a)
	}}
	for range 3 {
		sim.Run(overlay.LeaseLife / 2)
		c.Ask(n[8])
	}
	sim.Run(time.Second)
	overlaytest.WantCopies(t, n, overlaytest.KeyAt(54), map[int]overlay.Level{56: overlay.Outer})
}

func TestAFullListKeepsItsWaiters(t *testing.T) {
	n := overlaytest.Figure3(t, chordScheme)
	c := &overlaytest.Crowd{Key: overlaytest.KeyAt(54), Fetch: 5 * time.Second}
	c.Ask(slices.Repeat([]*overlaytest.Host{n[8]}, 1+overlay.MaxWaiters)...)
	n[8].Sim.Run(time.Minute)
	c.Want(t, overlay.MaxWaiters, 1)
}

func TestReplaceRenewsTheCopyThatWasFound(t *testing.T) {
	n := overlaytest.Figure3(t, groupScheme)
	sim := n[14].Sim
	n[14].Get(overlaytest.KeyAt(38))
	n[1].Node.Replace(sim.Now, n[1].Get(overlaytest.KeyAt(38)), overlay.Placeholder(2))
	sim.Run(time.Second)
	overlaytest.WantCopies(t, n, overlaytest.KeyAt(38), map[int]overlay.Level{48: overlay.Group})
	if got := n[32].Get(overlaytest.KeyAt(38)).Object; got != overlay.Placeholder(2) {
		t.Errorf("got %v, want the new object", got)
	}
}

type eventLog []string

func (d *eventLog) Stored(_ overlay.Key, _ overlay.Level, o overlay.Object) {
	*d = append(*d, fmt.Sprint("+", o))
}

func (d *eventLog) Removed(_ overlay.Key, o overlay.Object) { *d = append(*d, fmt.Sprint("-", o)) }

func TestTheObserverFollowsTheStore(t *testing.T) {
	var d eventLog
	n, err := overlay.New(0, overlay.Config{Self: overlaytest.Peer4, Capacity: overlay.Capacity{Objects: 1}, Observer: &d}, overlaytest.Discard{}, chord.New)
	if err != nil {
		t.Fatal(err)
	}
	n.Restore(overlaytest.KeyAt(1), overlay.Outer, overlay.Placeholder(1))
	n.Restore(overlaytest.KeyAt(1), overlay.Outer, overlay.Placeholder(2))
	n.Restore(overlaytest.KeyAt(3), overlay.Outer, overlay.Placeholder(3))
	n.Forget(overlaytest.KeyAt(3))
	if got, want := fmt.Sprint(d), "[+1 -1 +2 -2 +3 -3]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
