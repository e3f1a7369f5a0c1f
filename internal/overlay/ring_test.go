package overlay

import (
	"flag"
	"os"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	// Defaults that the command line can override, to search further.
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.checks", "40")
	os.Exit(m.Run())
}

func formed(t *testing.T, count, members int) *world {
	w := newWorld(t, 1, SchemeGroup)
	w.populate(count, members)
	t.Log("formed in", w.settle(Everything, 30*time.Second))
	return w
}

func TestHundredsJoinAtOnce(t *testing.T) {
	formed(t, 500, 125)
}

func TestAnIdleMemberSendsUnderThreePacketsASecond(t *testing.T) {
	const nodes, seconds = 200, 64
	w := formed(t, nodes, nodes)
	w.run(time.Minute)
	before := w.sent[ClassMaintenance]
	w.run(seconds * time.Second)
	rate := float64(w.sent[ClassMaintenance]-before) / nodes / seconds
	if t.Log(rate); rate > 3 {
		t.Errorf("an idle member sends %.2f packets a second", rate)
	}
}

func TestHalfTheRingDies(t *testing.T) {
	w := formed(t, 300, 75)
	for _, i := range w.random.Perm(300)[:150] {
		w.hosts[i].crash()
	}
	t.Log("repaired in", w.settle(Neighbours, 30*time.Second))
}

func TestMoreNeighboursDieThanASuccessorListHolds(t *testing.T) {
	w := newWorld(t, 1, SchemeChord)
	for i := range 64 {
		w.add(ID(i)<<58, "")
	}
	w.settle(Everything, time.Minute)
	for _, h := range w.hosts[10 : 10+2*successorCount] {
		h.crash()
	}
	w.settle(Neighbours, time.Minute)
}

func TestTwoRingsMergeWhenAPartitionHeals(t *testing.T) {
	w := formed(t, 100, 50)
	var sides [2][]*host
	for i, h := range w.hosts {
		h.side = i % 2
		sides[h.side] = append(sides[h.side], h)
	}
	w.run(2 * time.Minute)
	for _, side := range sides {
		if err := w.check(side, Neighbours); err != nil {
			t.Fatalf("a side has no ring of its own: %v", err)
		}
	}
	for _, h := range w.hosts {
		h.side = 0
	}
	t.Log("merged in", w.settle(Neighbours, 30*time.Second))
}

func TestAPausedNodeWakesWithOldState(t *testing.T) {
	w := formed(t, 30, 30)
	w.hosts[7].thaw = w.now + time.Minute
	for _, h := range w.hosts[20:] {
		h.crash()
	}
	w.populate(10, 0)
	w.run(time.Minute - 1)
	if err := w.check(slices.Delete(w.live(), 7, 8), Neighbours); err != nil {
		t.Fatalf("the others did not close the ring without it: %v", err)
	}
	w.settle(Neighbours, 30*time.Second)
}

func TestTheFirstNodeRestartsWithNoSeed(t *testing.T) {
	w := formed(t, 100, 25)
	first := w.hosts[0]
	first.crash()
	w.run(time.Minute)
	first.start(first)
	w.settle(Neighbours, 30*time.Second)
}

func TestNodesThatAreEachOthersSeedsFormARing(t *testing.T) {
	w := newWorld(t, 1, SchemeChord)
	a, b := w.add(1, ""), w.add(2, "")
	a.start(b)
	w.settle(Everything, 30*time.Second)
}

func TestNodesWaitQuietlyForALateSeed(t *testing.T) {
	const nodes, seconds = 50, 70
	w := newWorld(t, 1, SchemeGroup)
	w.populate(nodes+1, nodes)
	seed := w.hosts[0]
	seed.crash()
	w.run(10 * time.Second)
	wakes := 0
	for _, h := range w.hosts[1:] {
		tick := h.wake.fire
		h.wake.fire = func() { wakes++; tick() }
	}
	w.run(seconds * time.Second)
	if rate := float64(wakes) / nodes / seconds; rate > 0.5 {
		t.Errorf("a node wakes %.2f times a second while its seed is down", rate)
	}
	seed.start(seed)
	w.settle(Everything, 30*time.Second)
}

func TestALeaverIsReplacedWithoutATimeOut(t *testing.T) {
	w := newWorld(t, 1, SchemeGroup)
	w.delay = time.Millisecond
	w.populate(20, 20)
	w.settle(Everything, time.Minute)
	w.hosts[3].do(func(n *Node) { n.Leave(w.now) })
	w.hosts[3].crash()
	w.run(leastSlack / 2)
	w.settle(Neighbours, 0)
}

func TestAMemberComesBackInAnotherGroup(t *testing.T) {
	w := formed(t, 10, 10)
	w.hosts[2].Group = w.hosts[7].Group
	w.hosts[2].start(w.hosts[0])
	w.settle(Neighbours, time.Minute)
}

// Late answers look like lost ones. If what a node does about those made more
// work than it ends, one hiccup of a shared machine would never pass.
func TestTheRingRecoversFromAnOverloadedMachine(t *testing.T) {
	const nodes = 100
	w := formed(t, nodes, 25)
	w.cost = time.Second / (20 * nodes)
	for i := range 100 * nodes {
		h := w.hosts[i%nodes]
		h.do(func(n *Node) { n.Lookup(w.now, Key{Place: ID(w.random.Uint64())}, func(Answer) {}) })
		w.run(2 * time.Millisecond) // twice what the machine can do
	}
	start := w.now
	for w.busyUntil-w.now > leastSlack {
		if w.run(time.Second); w.now-start > 2*time.Minute || len(w.events) > 1e6 {
			t.Fatalf("after %v, the machine is %v behind", w.now-start, w.busyUntil-w.now)
		}
	}
	t.Log("caught up in", w.now-start, "and repaired in", w.settle(Neighbours, time.Minute))
}

func TestTimeOutsFollowTheRoundTrip(t *testing.T) {
	detection := func(delay time.Duration) time.Duration {
		w := newWorld(t, 1, SchemeChord)
		w.delay = delay + 1
		a, b := w.add(0, ""), w.add(ID(delay), "")
		w.run(time.Minute)
		w.settle(Neighbours, 0)
		return a.node.roundTrips.peerTimeout(b.ID)
	}
	for _, delay := range []time.Duration{time.Millisecond, 900 * time.Millisecond} {
		if got := detection(delay); got <= 2*delay || got > 2*delay+2*leastSlack {
			t.Errorf("with a round trip of %v, the time-out is %v", 2*delay, got)
		}
	}
}

func TestTheRingBecomesCorrectAfterAnything(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := newWorld(t, rapid.Uint64().Draw(t, "seed"), SchemeGroup)
		w.populate(rapid.IntRange(1, 25).Draw(t, "nodes"), 10)
		// Everyone's seed stays up: without any link left, no protocol can merge.
		other := func(t *rapid.T) *host {
			if len(w.hosts) == 1 {
				t.Skip()
			}
			return w.hosts[rapid.IntRange(1, len(w.hosts)-1).Draw(t, "host")]
		}
		t.Repeat(map[string]func(*rapid.T){
			"join":    func(t *rapid.T) { w.populate(rapid.IntRange(1, 5).Draw(t, "count"), 1) },
			"crash":   func(t *rapid.T) { other(t).crash() },
			"restart": func(t *rapid.T) { other(t).start(w.hosts[0]) },
			"pause":   func(t *rapid.T) { other(t).thaw = w.now + 15*time.Second },
			"lose":    func(t *rapid.T) { w.loss = rapid.Float64Range(0, 0.5).Draw(t, "loss") },
			"wait":    func(t *rapid.T) { w.run(time.Duration(rapid.IntRange(1, 20_000).Draw(t, "ms")) * time.Millisecond) },
			"partition": func(t *rapid.T) {
				sides := rapid.IntRange(1, 3).Draw(t, "sides")
				for _, h := range w.hosts {
					h.side = w.random.IntN(sides)
				}
			},
		})
		w.loss = 0
		for _, h := range w.hosts {
			h.side = 0
		}
		w.settle(Everything, 3*time.Minute)
		w.run(time.Minute)
		w.settle(Everything, 0)
	})
}
