package popcache

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/internal/overlay/internal/overlaytest"
)

func scheme(t *testing.T, options string) overlaytest.Scheme {
	o := overlaytest.Options[Options](t, options)
	return overlaytest.Scheme{Start: func(n overlay.Local, _ *overlaytest.Host) overlay.Policy {
		return New(n, o)
	}}
}

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= want*tolerance }

func TestGossipFindsTheRateAndTheSize(t *testing.T) {
	sim := overlaytest.Running(t, scheme(t, "replicas=10"), 60, overlaytest.Ungrouped)
	for _, h := range sim.Hosts[40:] {
		sim.Load(300, 500*time.Millisecond, sim.Skewed("a"))
		h.Crash()
	}
	sim.Hosts = sim.Hosts[:40]
	sim.Load(300, 60*time.Second, sim.Skewed("a"))
	var rate, nodes float64
	for _, h := range sim.Hosts {
		rate += float64(h.Counters[Rate].Load()) / 40
		nodes += h.Policy.(*popcache).aggregator.nodes() / 40
	}
	if !near(rate, 300, 0.2) || !near(nodes, 40, 0.2) {
		t.Errorf("the nodes believe in %.0f requests a second and %.0f nodes, want 300 and 40", rate, nodes)
	}
}

func TestReplicasFollowPopularityAndThenFade(t *testing.T) {
	const budget = 150
	sim := overlaytest.Running(t, scheme(t, "replicas=150,fade=10s"), 60, overlaytest.Ungrouped)
	before := sim.Load(300, time.Second, sim.Skewed("a"))
	sim.Load(300, 30*time.Second, sim.Skewed("a"))
	after := sim.Load(300, 5*time.Second, sim.Skewed("a"))
	if held := sim.Total(Replicas); !near(float64(held), budget, 0.2) || after > before*0.8 {
		t.Errorf("%d replicas took the hops from %.2f to %.2f", held, before, after)
	}
	first := len(sim.Holders(overlay.KeyOf("a0")))
	tenth := len(sim.Holders(overlay.KeyOf("a9")))
	if first < 5*tenth || tenth < 2 {
		t.Errorf("the first object has %d copies and the tenth %d", first, tenth)
	}
	sim.Run(3 * time.Minute)
	if held := sim.Total(Replicas); held != 0 || len(sim.Holders(overlay.KeyOf("a0"))) != 1 {
		t.Errorf("%d replicas outlast all interest", held)
	}
}

func TestReplicasMoveDownTheTreeLevelByLevel(t *testing.T) {
	sim := overlaytest.Running(t, scheme(t, "replicas=1000"), 60, overlaytest.Ungrouped)
	sim.Load(100, 5*time.Second, sim.Skewed("a"))
	client := sim.Hosts[7]
	key := overlay.Key{Place: client.ID - 1<<61}
	depth := client.Get(key).Hops[overlay.Outer]
	if depth < 3 {
		t.Fatalf("the path has only %d hops", depth)
	}
	for want := depth; want >= 0; want-- {
		if a := client.Get(key); !a.Hit() || a.Hops[overlay.Outer] != want {
			t.Fatalf("got %+v, want a hit in %d hops", a, want)
		}
	}
}

func TestAHopTargetIsMetWithFewReplicas(t *testing.T) {
	spent := func(options string, target float64) int64 {
		sim := overlaytest.Running(t, scheme(t, options), 60, overlaytest.Ungrouped)
		sim.Load(300, 40*time.Second, sim.Skewed("a"))
		// The ring steers about its aim, so the mean needs a few swings.
		if hops := sim.Load(300, 30*time.Second, sim.Skewed("a")); hops > target || hops < target*0.8 {
			t.Errorf("with %s, lookups take %.2f hops", options, hops)
		}
		return sim.Total(Replicas)
	}
	if loose, tight := spent("hops=2.5", 2.5), spent("hops=1.5", 1.5); tight < 2*loose {
		t.Errorf("2.5 hops took %d replicas and 1.5 took %d", loose, tight)
	}
}

func TestAHopTargetIsMetSoonByNodesWithFewRequests(t *testing.T) {
	const target = 2.3
	sim := overlaytest.Running(t, scheme(t, fmt.Sprint("hops=", target)), 100, overlaytest.Ungrouped)
	ranks := rand.NewZipf(sim.Random, 1.01, 1, 3000)
	longTailed := func() overlay.Key { return overlay.KeyOf(fmt.Sprint(ranks.Uint64())) }
	sim.Load(130, 20*time.Second, longTailed)
	if hops := sim.Load(130, 20*time.Second, longTailed); hops > target || hops < target*0.8 {
		t.Errorf("lookups take %.2f hops", hops)
	}
}

func TestATargetThatWasOutOfReachLeavesNoExcessOfReplicas(t *testing.T) {
	const target = 3
	sim := overlaytest.Running(t, scheme(t, fmt.Sprint("hops=", target)), 60, overlaytest.Ungrouped)
	unique := func() overlay.Key { return overlay.KeyOf(fmt.Sprint(sim.Random.Uint64())) }
	if hops := sim.Load(60, 90*time.Second, unique); hops <= target {
		t.Fatalf("first requests take only %.2f hops", hops)
	}
	sim.Load(60, 40*time.Second, sim.Skewed("a"))
	if hops := sim.Load(60, 20*time.Second, sim.Skewed("a")); hops < target*0.8 {
		t.Errorf("%d replicas keep lookups at %.2f hops", sim.Total(Replicas), hops)
	}
}

func TestAHotNodeShedsLoad(t *testing.T) {
	sim := overlaytest.Running(t, scheme(t, "threshold=40"), 60, overlaytest.Ungrouped)
	hot := func() overlay.Key { return overlay.KeyOf("hot") }
	sim.Load(20, 5*time.Second, hot)
	if sheds := sim.Total(Sheds); sheds != 0 {
		t.Fatalf("%d replicas were shed below the threshold", sheds)
	}
	sim.Load(400, 15*time.Second, hot)
	answered := map[overlay.Peer]int{}
	for _, h := range sim.Hosts {
		answered[h.Get(hot()).Server]++
	}
	for server, count := range answered {
		if rate := 400 * count / len(sim.Hosts); rate > 40 {
			t.Errorf("%v still answers %d a second", server, rate)
		}
	}
}

func TestANodeKeepsWhatItWasAssigned(t *testing.T) {
	n := overlaytest.Figure3(t, scheme(t, ""))
	sim := n[42].Sim
	sim.Scheme = scheme(t, "placement=tree,assigned="+string(PlacesOf([]overlay.Key{overlaytest.KeyAt(54)})))
	n[42].Start(n[1])
	sim.Settle(overlay.Everything, time.Minute)
	n[42].Get(overlaytest.KeyAt(54))
	for i := range 2 * sim.Capacity.Objects {
		n[8].Get(overlay.Key{Place: overlaytest.KeyAt(40).Place, Tail: uint64(i)})
	}
	if a := n[8].Get(overlaytest.KeyAt(54)); a.Server != n[42].Peer || !slices.Contains(sim.Holders(overlaytest.KeyAt(54)), n[56]) || sim.Total(Replicas) != 1 {
		t.Errorf("got %+v, want the one replica, at N42", a)
	}
}
