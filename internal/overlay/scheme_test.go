package overlay

import (
	"fmt"
	"testing"
	"time"
)

// everyScheme runs a test under each scheme whose copies an invalidation finds.
func everyScheme(t *testing.T, test func(*testing.T, *world)) {
	for scheme, options := range map[Scheme]string{
		SchemeCentral:   "",
		SchemeSubway:    "proxy.capacity=20",
		SchemePoPCache:  "popcache.replicas=200",
		SchemeCommunity: "community.keys=5",
		SchemeAdaptive:  "",
	} {
		t.Run(string(scheme), func(t *testing.T) {
			t.Parallel()
			test(t, running(t, scheme, options, 40, func(node int) string { return fmt.Sprint(node % 3) }))
		})
	}
}

func TestAnInvalidationReachesEveryCopy(t *testing.T) {
	everyScheme(t, func(t *testing.T, w *world) {
		w.load(300, 10*time.Second, w.skewed("a"))
		for rank := range 10 {
			key := KeyOf(fmt.Sprint("a", rank))
			if len(w.holders(key)) == 0 {
				t.Fatalf("nobody has object %d", rank)
			}
			w.hosts[rank].invalidate(key)
			if left := w.holders(key); len(left) > 0 {
				t.Errorf("%d nodes still have object %d", len(left), rank)
			}
		}
	})
}

func TestACrowdFetchesOnce(t *testing.T) {
	everyScheme(t, func(t *testing.T, w *world) {
		hits, misses := 0, 0
		for _, h := range w.hosts {
			h.do(func(n *Node) {
				n.Lookup(w.now, KeyOf("cold"), func(a Answer) {
					if a.Hit() {
						hits++
						return
					}
					misses++
					w.at(w.now+2*time.Second, func() { h.do(func(n *Node) { n.Offer(w.now, a, Elsewhere(1)) }) })
				})
			})
		}
		if w.run(3 * time.Second); misses != 1 || hits != len(w.hosts)-1 {
			t.Errorf("%d hits and %d misses, want one miss", hits, misses)
		}
	})
}

func TestEveryLookupEndsWhileNodesDie(t *testing.T) {
	everyScheme(t, func(t *testing.T, w *world) {
		w.loss = 0.02
		for i := range 8 {
			w.load(100, 2*time.Second, w.skewed("a"))
			w.hosts[7-i].crash()
		}
		w.run(time.Minute)
		for _, h := range w.live() {
			if h.node.lookups != 0 {
				t.Errorf("%v has %d lookups open", h.Peer, h.node.lookups)
			}
		}
	})
}

func TestSchemesRepeatExactly(t *testing.T) {
	for scheme, options := range map[Scheme]string{
		SchemeSubway: "proxy.capacity=5", SchemePoPCache: "popcache.hops=1.5,popcache.threshold=5,popcache.fade=1s", SchemeCommunity: "community.keys=3",
		SchemeAdaptive: "adaptive.routes=8,adaptive.copy_life=2s",
	} {
		play := func() string {
			w := running(t, scheme, options, 20, func(node int) string { return fmt.Sprint(node % 2) })
			return fmt.Sprint(w.load(300, 8*time.Second, w.skewed("a")), w.sent, w.total(StoredObjects))
		}
		if first, second := play(), play(); first != second {
			t.Errorf("%s gave %s and then %s", scheme, first, second)
		}
	}
}

func TestSchemesDoNotShareKinds(t *testing.T) {
	for name, scheme := range schemes {
		for kind, traits := range scheme.kinds {
			if !kind.ofScheme() || kinds[kind] != traits {
				t.Errorf("kind %d of %s has another meaning too", kind, name)
			}
		}
	}
}
