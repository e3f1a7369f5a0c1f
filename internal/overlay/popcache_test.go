package overlay

import (
	"math"
	"slices"
	"testing"
	"time"
)

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= want*tolerance }

func TestGossipFindsTheRateAndTheSize(t *testing.T) {
	w := running(t, SchemePoPCache, "popcache.replicas=10", 60, ungrouped)
	for _, h := range w.hosts[40:] {
		w.load(300, 500*time.Millisecond, w.skewed("a"))
		h.crash()
	}
	w.hosts = w.hosts[:40]
	w.load(300, 60*time.Second, w.skewed("a"))
	var rate, nodes float64
	for _, h := range w.hosts {
		rate += float64(h.counters[PoPCacheRate].Load()) / 40
		nodes += h.node.policy.(*popcache).census.nodes() / 40
	}
	if !near(rate, 300, 0.2) || !near(nodes, 40, 0.2) {
		t.Errorf("the nodes believe in %.0f requests a second and %.0f nodes, want 300 and 40", rate, nodes)
	}
}

func TestReplicasFollowPopularityAndThenFade(t *testing.T) {
	const budget = 150
	w := running(t, SchemePoPCache, "popcache.replicas=150,popcache.fade=10s", 60, ungrouped)
	before := w.load(300, time.Second, w.skewed("a"))
	w.load(300, 30*time.Second, w.skewed("a"))
	after := w.load(300, 5*time.Second, w.skewed("a"))
	if held := w.total(PoPCacheReplicas); !near(float64(held), budget, 0.2) || after > before*0.8 {
		t.Errorf("%d replicas took the hops from %.2f to %.2f", held, before, after)
	}
	first, tenth := len(w.holders(KeyOf("a0"))), len(w.holders(KeyOf("a9")))
	if first < 5*tenth || tenth < 2 {
		t.Errorf("the first object has %d copies and the tenth %d", first, tenth)
	}
	w.run(3 * time.Minute)
	if held := w.total(PoPCacheReplicas); held != 0 || len(w.holders(KeyOf("a0"))) != 1 {
		t.Errorf("%d replicas outlast all interest", held)
	}
}

func TestReplicasMoveDownTheTreeLevelByLevel(t *testing.T) {
	w := running(t, SchemePoPCache, "popcache.replicas=1000", 60, ungrouped)
	w.load(100, 5*time.Second, w.skewed("a"))
	client := w.hosts[7]
	key := Key{Place: client.ID - 1<<61}
	depth := client.get(key).Hops[Outer]
	if depth < 3 {
		t.Fatalf("the path has only %d hops", depth)
	}
	for want := depth; want >= 0; want-- {
		if a := client.get(key); !a.Hit() || a.Hops[Outer] != want {
			t.Fatalf("got %+v, want a hit in %d hops", a, want)
		}
	}
}

func TestAHopTargetIsMetWithFewReplicas(t *testing.T) {
	spent := func(options string, target float64) int64 {
		w := running(t, SchemePoPCache, options, 60, ungrouped)
		w.load(300, 40*time.Second, w.skewed("a"))
		// The ring steers about its aim, so the mean needs a few swings.
		if hops := w.load(300, 30*time.Second, w.skewed("a")); hops > target || hops < target*0.8 {
			t.Errorf("with %s, lookups take %.2f hops", options, hops)
		}
		return w.total(PoPCacheReplicas)
	}
	if loose, tight := spent("popcache.hops=2.5", 2.5), spent("popcache.hops=1.5", 1.5); tight < 2*loose {
		t.Errorf("2.5 hops took %d replicas and 1.5 took %d", loose, tight)
	}
}

func TestAHotNodeShedsLoad(t *testing.T) {
	w := running(t, SchemePoPCache, "popcache.threshold=40", 60, ungrouped)
	hot := func() Key { return KeyOf("hot") }
	w.load(20, 5*time.Second, hot)
	if sheds := w.total(PoPCacheSheds); sheds != 0 {
		t.Fatalf("%d replicas were shed below the threshold", sheds)
	}
	w.load(400, 15*time.Second, hot)
	answered := map[Peer]int{}
	for _, h := range w.hosts {
		answered[h.get(hot()).Server]++
	}
	for server, count := range answered {
		if rate := 400 * count / len(w.hosts); rate > 40 {
			t.Errorf("%v still answers %d a second", server, rate)
		}
	}
}

func TestANodeKeepsWhatItWasAssigned(t *testing.T) {
	n := figure3(t, SchemePoPCache)
	w := n[42].world
	w.options = Options{PoPCache: PoPCacheOptions{Placement: PlaceTree, Assigned: PlacesOf([]Key{at(54)})}}
	n[42].start(n[1])
	w.settle(Everything, time.Minute)
	n[42].get(at(54))
	for i := range 2 * w.capacity.Objects {
		n[8].get(Key{Place: at(40).Place, Tail: uint64(i)})
	}
	if a := n[8].get(at(54)); a.Server != n[42].Peer || !slices.Contains(w.holders(at(54)), n[56]) || w.total(PoPCacheReplicas) != 1 {
		t.Errorf("got %+v, want the one replica, at N42", a)
	}
}
