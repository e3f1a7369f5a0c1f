package overlay_test

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/internal/overlay/chord"
	"github.com/ringlab/ringlab/internal/overlay/group"
	"github.com/ringlab/ringlab/internal/overlay/internal/overlaytest"
)

var (
	chordScheme     = overlaytest.Scheme{Start: func(n overlay.Local, _ *overlaytest.Host) overlay.Policy { return chord.New(n) }}
	groupScheme     = overlaytest.Scheme{GroupRings: true, Start: func(n overlay.Local, _ *overlaytest.Host) overlay.Policy { return group.New(n) }}
	groupCopyScheme = overlaytest.Scheme{GroupRings: true, Start: func(n overlay.Local, _ *overlaytest.Host) overlay.Policy { return group.NewCopy(n) }}
)

func TestMain(m *testing.M) { overlaytest.Main(m) }

func formed(t *testing.T, count, members int) *overlaytest.Sim {
	sim := overlaytest.New(t, 1, groupScheme)
	sim.Populate(count, members)
	t.Log("formed in", sim.Settle(overlay.Everything, 30*time.Second))
	return sim
}

func TestHundredsJoinAtOnceWithFewMessages(t *testing.T) {
	const nodes = 500
	sim := formed(t, nodes, 125)
	each := sim.Sent[overlay.ClassMaintenance] / nodes
	if t.Log(each); each > 100 {
		t.Errorf("a node sends %d messages until the ring is right", each)
	}
}

func TestANewcomerBecomesAFingerWithoutACheck(t *testing.T) {
	sim := overlaytest.Running(t, chordScheme, 100, overlaytest.Ungrouped)
	sim.Run(2 * time.Minute)
	// It is the furthest finger of the second host.
	sim.Add(sim.Hosts[1].ID+1<<(overlay.IDBits-1), "")
	sim.Settle(overlay.Everything, 3*time.Second)
}

func TestAnIdleMemberSendsUnderThreePacketsASecond(t *testing.T) {
	const nodes, seconds = 200, 64
	sim := formed(t, nodes, nodes)
	sim.Run(time.Minute)
	before := sim.Sent[overlay.ClassMaintenance]
	sim.Run(seconds * time.Second)
	rate := float64(sim.Sent[overlay.ClassMaintenance]-before) / nodes / seconds
	if t.Log(rate); rate > 3 {
		t.Errorf("an idle member sends %.2f packets a second", rate)
	}
}

func TestHalfTheRingDies(t *testing.T) {
	sim := formed(t, 300, 75)
	for _, i := range sim.Random.Perm(300)[:150] {
		sim.Hosts[i].Crash()
	}
	t.Log("repaired in", sim.Settle(overlay.Neighbours, 30*time.Second))
}

func TestMoreNeighboursDieThanASuccessorListHolds(t *testing.T) {
	sim := overlaytest.New(t, 1, chordScheme)
	for i := range 64 {
		sim.Add(overlay.ID(i)<<58, "")
	}
	sim.Settle(overlay.Everything, time.Minute)
	for _, h := range sim.Hosts[10 : 10+2*overlay.SuccessorCount] {
		h.Crash()
	}
	sim.Settle(overlay.Neighbours, time.Minute)
}

func TestTwoRingsMergeWhenAPartitionHeals(t *testing.T) {
	sim := formed(t, 100, 50)
	var sides [2][]*overlaytest.Host
	for i, h := range sim.Hosts {
		h.Side = i % 2
		sides[h.Side] = append(sides[h.Side], h)
	}
	sim.Run(2 * time.Minute)
	for _, Side := range sides {
		if err := sim.Check(Side, overlay.Neighbours); err != nil {
			t.Fatalf("a side has no ring of its own: %v", err)
		}
	}
	for _, h := range sim.Hosts {
		h.Side = 0
	}
	t.Log("merged in", sim.Settle(overlay.Neighbours, 30*time.Second))
}

func TestASeedOnAnotherRingIsNotForgotten(t *testing.T) {
	sim := overlaytest.New(t, 1, chordScheme)
	sim.Populate(3, 0)
	far := sim.Hosts[0]
	near := sim.Hosts[1]
	far.Side = 1
	near.Start()
	sim.Hosts[2].Start(near, far)
	sim.Run(2 * time.Minute)
	far.Side = 0
	sim.Settle(overlay.Neighbours, 30*time.Second)
}

func TestRingsMergeThoughLaterLossesHaveHiddenThePartition(t *testing.T) {
	sim := formed(t, 20, 0)
	for i, h := range sim.Hosts {
		h.Side = i % 2
	}
	sim.Run(time.Minute)
	// Each node loses its whole side for a while, and finds it again.
	sim.Loss = 1
	sim.Run(time.Minute)
	sim.Loss = 0
	sim.Run(3 * time.Minute)
	for _, h := range sim.Hosts {
		h.Side = 0
	}
	sim.Settle(overlay.Neighbours, 30*time.Second)
}

func TestAPausedNodeWakesWithOldState(t *testing.T) {
	sim := formed(t, 30, 30)
	sim.Hosts[7].PausedUntil = sim.Now + time.Minute
	for _, h := range sim.Hosts[20:] {
		h.Crash()
	}
	sim.Populate(10, 0)
	sim.Run(time.Minute - 1)
	if err := sim.Check(slices.Delete(sim.Live(), 7, 8), overlay.Neighbours); err != nil {
		t.Fatalf("the others did not close the ring without it: %v", err)
	}
	sim.Settle(overlay.Neighbours, 30*time.Second)
}

func TestAWrongNearFingerIsMended(t *testing.T) {
	sim := formed(t, 30, 0)
	h := sim.Hosts[0]
	view := h.Node.View()
	view.Outer.Fingers[0].Peer = view.Outer.Predecessor
	h.Do(func(n *overlay.Node) { n.Assume(sim.Now, view) })
	sim.Settle(overlay.Everything, 2*overlay.IdlePeriod)
}

func TestTheFirstNodeRestartsWithNoSeed(t *testing.T) {
	sim := formed(t, 100, 25)
	first := sim.Hosts[0]
	first.Crash()
	sim.Run(time.Minute)
	first.Start(first)
	sim.Settle(overlay.Neighbours, 30*time.Second)
}

func TestNodesThatAreEachOthersSeedsFormARing(t *testing.T) {
	sim := overlaytest.New(t, 1, chordScheme)
	a := sim.Add(1, "")
	b := sim.Add(2, "")
	a.Start(b)
	sim.Settle(overlay.Everything, 30*time.Second)
}

func TestNodesWaitQuietlyForALateSeed(t *testing.T) {
	const nodes, seconds = 50, 70
	sim := overlaytest.New(t, 1, groupScheme)
	sim.Populate(nodes+1, nodes)
	seed := sim.Hosts[0]
	seed.Crash()
	sim.Run(10 * time.Second)
	wakes := 0
	for _, h := range sim.Hosts[1:] {
		tick := h.Wake.Fire
		h.Wake.Fire = func() { wakes++; tick() }
	}
	sim.Run(seconds * time.Second)
	if rate := float64(wakes) / nodes / seconds; rate > 0.15 {
		t.Errorf("a node wakes %.2f times a second while its seed is down", rate)
	}
	seed.Start(seed)
	sim.Settle(overlay.Everything, 30*time.Second)
}

func TestALeaverIsReplacedWithoutATimeOut(t *testing.T) {
	sim := overlaytest.New(t, 1, groupScheme)
	sim.Delay = time.Millisecond
	sim.Populate(20, 20)
	sim.Settle(overlay.Everything, time.Minute)
	sim.Hosts[3].Do(func(n *overlay.Node) { n.Leave(sim.Now) })
	sim.Hosts[3].Crash()
	sim.Run(overlay.MinSlack / 2)
	sim.Settle(overlay.Neighbours, 0)
}

func TestAMemberComesBackInAnotherGroup(t *testing.T) {
	sim := formed(t, 10, 10)
	sim.Hosts[2].Group = sim.Hosts[7].Group
	sim.Hosts[2].Start(sim.Hosts[0])
	sim.Settle(overlay.Neighbours, time.Minute)
}

// Late answers look like lost ones. If what a node does about those made more
// work than it ends, one hiccup of a shared machine would never pass.
func TestTheRingRecoversFromAnOverloadedMachine(t *testing.T) {
	const nodes = 100
	sim := formed(t, nodes, 25)
	sim.Cost = time.Second / (20 * nodes)
	for i := range 100 * nodes {
		h := sim.Hosts[i%nodes]
		h.Do(func(n *overlay.Node) {
			n.Lookup(sim.Now, overlay.Key{Place: overlay.ID(sim.Random.Uint64())}, func(overlay.Answer) {})
		})
		sim.Run(2 * time.Millisecond) // twice what the machine can do
	}
	start := sim.Now
	for sim.BusyUntil-sim.Now > overlay.MinSlack {
		if sim.Run(time.Second); sim.Now-start > 2*time.Minute || len(sim.Events) > 1e6 {
			t.Fatalf("after %v, the machine is %v behind", sim.Now-start, sim.BusyUntil-sim.Now)
		}
	}
	t.Log("caught up in", sim.Now-start, "and repaired in", sim.Settle(overlay.Neighbours, time.Minute))
}

func TestLateAnswersDoNotPutRepairOff(t *testing.T) {
	sim := formed(t, 10, 0)
	sim.Run(2 * time.Minute)
	h := sim.Hosts[0]
	pong := func(from *overlaytest.Host, took time.Duration) {
		h.Do(func(n *overlay.Node) {
			n.Receive(sim.Now, &overlay.Message{Kind: overlay.KindPong, From: from.Peer, Sent: sim.Now - took})
		})
	}
	// Within a period, the next stabilization is set by these answers.
	for i := range 2500 {
		pong(sim.Hosts[1+i%9], time.Minute)
		sim.Run(time.Millisecond)
	}
	sim.Run(300 * time.Millisecond)
	pong(sim.Hosts[1], time.Millisecond)
	pong(sim.Hosts[2], time.Millisecond)
	sim.ByAddr[h.Local.Successors()[0].Addr].Crash()
	sim.Settle(overlay.Neighbours, 15*time.Second)
}

// On a small, idle ring a node has direct answers from its successor alone.
func TestOldLateAnswersDoNotPutRepairOff(t *testing.T) {
	for name, pick := range map[string]func(overlay.RingView) []overlay.Peer{
		"of others":        func(v overlay.RingView) []overlay.Peer { return v.Successors[1:4] },
		"of the dead peer": func(v overlay.RingView) []overlay.Peer { return slices.Repeat([]overlay.Peer{v.Predecessor}, 4) },
	} {
		t.Run(name, func(t *testing.T) {
			sim := overlaytest.Running(t, chordScheme, 10, overlaytest.Ungrouped)
			sim.Run(2 * time.Minute)
			h := sim.Hosts[0]
			view := h.Node.View().Outer
			for _, p := range pick(view) {
				h.Do(func(n *overlay.Node) {
					n.Receive(sim.Now, &overlay.Message{Kind: overlay.KindPong, From: p, Sent: sim.Now - 4*time.Second})
				})
			}
			sim.Run(5 * time.Second)
			sim.ByAddr[view.Predecessor.Addr].Crash()
			sim.Settle(overlay.Neighbours, 15*time.Second)
			sim.Run(2 * time.Minute)
			if got := h.Local.PeerTimeout(view.Successor().ID); got > 2*overlay.MinSlack {
				t.Errorf("minutes later, the time-out of a quick peer is %v", got)
			}
		})
	}
}

func TestTimeOutsFollowTheRoundTrip(t *testing.T) {
	detection := func(delay time.Duration) time.Duration {
		sim := overlaytest.New(t, 1, chordScheme)
		sim.Delay = delay + 1
		a := sim.Add(0, "")
		b := sim.Add(overlay.ID(delay), "")
		sim.Run(time.Minute)
		sim.Settle(overlay.Neighbours, 0)
		return a.Local.PeerTimeout(b.ID)
	}
	for _, delay := range []time.Duration{time.Millisecond, 900 * time.Millisecond} {
		if got := detection(delay); got <= 2*delay || got > 2*delay+2*overlay.MinSlack {
			t.Errorf("with a round trip of %v, the time-out is %v", 2*delay, got)
		}
	}
}

func TestTheRingBecomesCorrectAfterAnything(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sim := overlaytest.New(t, rapid.Uint64().Draw(t, "seed"), groupScheme)
		sim.Populate(rapid.IntRange(1, 25).Draw(t, "nodes"), 10)
		// Everyone's seed stays up: without any link left, no protocol can merge.
		other := func(t *rapid.T) *overlaytest.Host {
			if len(sim.Hosts) == 1 {
				t.Skip()
			}
			return sim.Hosts[rapid.IntRange(1, len(sim.Hosts)-1).Draw(t, "host")]
		}
		t.Repeat(map[string]func(*rapid.T){
			"join":    func(t *rapid.T) { sim.Populate(rapid.IntRange(1, 5).Draw(t, "count"), 1) },
			"crash":   func(t *rapid.T) { other(t).Crash() },
			"restart": func(t *rapid.T) { other(t).Start(sim.Hosts[0]) },
			"pause":   func(t *rapid.T) { other(t).PausedUntil = sim.Now + 15*time.Second },
			"lose":    func(t *rapid.T) { sim.Loss = rapid.Float64Range(0, 0.5).Draw(t, "loss") },
			"wait":    func(t *rapid.T) { sim.Run(time.Duration(rapid.IntRange(1, 20_000).Draw(t, "ms")) * time.Millisecond) },
			"partition": func(t *rapid.T) {
				sides := rapid.IntRange(1, 3).Draw(t, "sides")
				for _, h := range sim.Hosts {
					h.Side = sim.Random.IntN(sides)
				}
			},
		})
		sim.Loss = 0
		for _, h := range sim.Hosts {
			h.Side = 0
		}
		sim.Settle(overlay.Everything, 3*time.Minute)
		sim.Run(time.Minute)
		sim.Settle(overlay.Everything, 0)
	})
}

func TestLateAnswersToItsFormerProcessDoNotPutAJoinOff(t *testing.T) {
	sim := overlaytest.Running(t, chordScheme, 2, overlaytest.Ungrouped)
	sim.Run(time.Minute)
	seed := sim.Hosts[0]
	h := sim.Hosts[1]
	seed.Crash()
	h.Crash()
	sim.Run(time.Second)
	h.Start(seed)
	h.Do(func(n *overlay.Node) {
		for range 4 {
			n.Receive(sim.Now, &overlay.Message{Kind: overlay.KindLocated, From: seed.Peer, Hops: 2, Sent: sim.Now - 40*time.Second})
		}
	})
	sim.Run(10 * time.Second)
	seed.Start()
	sim.Settle(overlay.Neighbours, 20*time.Second)
}
