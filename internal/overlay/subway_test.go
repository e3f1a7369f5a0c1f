package overlay

import (
	"fmt"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func numbered(i int) Key { return KeyOf(fmt.Sprint(i)) }

// fill asks for count objects, each once.
func (w *world) fill(count int) {
	i := 0
	w.load(100, time.Duration(count)*10*time.Millisecond, func() Key { i++; return numbered(i - 1) })
}

func TestCentralKeepsAllAtTheProxy(t *testing.T) {
	w := running(t, SchemeCentral, "proxy.capacity=2", 8, ungrouped)
	proxy := w.hosts[0]
	w.fill(3)
	if a := w.hosts[5].get(numbered(2)); !a.Hit() || a.Server != proxy.Peer || a.Hops[Outer] != 1 {
		t.Errorf("got %+v, want a hit at the proxy in one hop", a)
	}
	if stored := w.total(StoredObjects); stored != 2 || w.hosts[5].get(numbered(0)).Hit() {
		t.Errorf("%d objects are stored, and the first should be gone", stored)
	}
}

func TestClientsGoRoundADeadProxyAndComeBack(t *testing.T) {
	for scheme, cachesMeanwhile := range map[Scheme]bool{SchemeCentral: false, SchemeSubway: true} {
		w := running(t, scheme, "", 8, ungrouped)
		proxy, client := w.hosts[0], w.hosts[3]
		proxy.crash()
		client.get(numbered(0))
		w.run(10 * time.Second)
		start := w.now
		client.get(numbered(1))
		if a := client.get(numbered(1)); a.Hit() != cachesMeanwhile || w.now-start > 250*time.Millisecond {
			t.Errorf("%s without its proxy: got %+v after %v", scheme, a, w.now-start)
		}
		proxy.start(w.hosts[1])
		w.settle(Everything, time.Minute)
		w.run(2 * proxyPeriod)
		client.get(numbered(2))
		if a := client.get(numbered(2)); !a.Hit() || a.Server != proxy.Peer {
			t.Errorf("%s with its proxy back: got %+v", scheme, a)
		}
	}
}

func TestSubwayFindsWhatTheProxyEvicted(t *testing.T) {
	const objects = 100
	w := running(t, SchemeSubway, "proxy.capacity=2", 8, ungrouped)
	proxy := w.hosts[0]
	w.fill(objects)
	w.run(3 * time.Second)
	for i := range objects {
		client := w.hosts[i%len(w.hosts)]
		if a := client.get(numbered(i)); !a.Hit() || a.Server == proxy.Peer {
			t.Fatalf("object %d: got %+v, want a hit at a station", i, a)
		}
		if a := client.get(numbered(i)); !a.Hit() || a.Server != proxy.Peer {
			t.Fatalf("object %d again: got %+v, want a hit at the proxy", i, a)
		}
	}
	if filtered, hits := w.total(SubwayFiltered), w.total(SubwayStationHits); filtered != objects || hits != objects {
		t.Errorf("the filter stopped %d and the stations had %d, want %d each", filtered, hits, objects)
	}
}

func TestALargeObjectTravelsOnceToItsStation(t *testing.T) {
	w := running(t, SchemeSubway, "proxy.capacity=1", 8, ungrouped)
	proxy := w.hosts[0]
	for i := range 40 {
		proxy.do(func(n *Node) { n.Restore(numbered(i), Outer, Elsewhere(InlineSize+1)) })
	}
	w.run(time.Second)
	if stored := w.total(StoredObjects); stored != 40 || w.carried != 39 {
		t.Errorf("%d objects are stored after %d transfers, want 40 after 39", stored, w.carried)
	}
}

func TestTheFilterFollowsTheStations(t *testing.T) {
	const objects = 1000
	w := running(t, SchemeSubway, "proxy.capacity=2", 10, ungrouped)
	proxy := w.hosts[0]
	check := func(when string, wait time.Duration) {
		w.settle(Everything, time.Minute)
		w.run(wait)
		filter, held := proxy.node.policy.(*subwayProxy).filter, 0
		for i := range objects - 2 {
			want := len(w.holders(numbered(i))) > 0
			if filter.mayHave(numbered(i).Place) != want {
				t.Fatalf("%s, the filter says %v of object %d", when, !want, i)
			}
			if want {
				held++
			}
		}
		if held < objects/10 || held > objects/2 {
			t.Fatalf("%s, %d objects are held, which tests little", when, held)
		}
	}
	w.fill(objects)
	check("after evictions", 3*time.Second)
	w.byAddr[proxy.node.rings[Outer].successor().Addr].crash()
	w.byAddr[proxy.node.rings[Outer].predecessor.Addr].crash()
	check("after deaths", 3*time.Second)
	proxy.start(w.live()[1])
	check("after the proxy's restart", summaryRefresh*6/5)
}

func TestWithoutAFilterEveryMissAsksAStation(t *testing.T) {
	w := running(t, SchemeSubway, "subway.filter=0", 8, ungrouped)
	w.fill(20)
	if asked := w.total(SubwayFalsePositives); asked != 20 || w.hosts[0].counters[StoredObjects].Load() != 20 {
		t.Errorf("%d misses came back from the stations, want all 20, and then stored at the proxy", asked)
	}
}

func TestRewritingAnArcLeavesTheRestOfTheFilter(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := newFilter(rapid.Int64Range(1, 200).Draw(t, "bytes"))
		place := rapid.Map(rapid.Uint64(), func(n uint64) ID { return KeyOf(fmt.Sprint(n)).Place })
		places, from, to := rapid.SliceOf(place).Draw(t, "places"), place.Draw(t, "from"), place.Draw(t, "to")
		for _, p := range places {
			f.add(p)
		}
		f.rewrite(from, to, nil)
		for _, p := range places {
			atAnEnd := f.word(p) == f.word(from) || f.word(p) == f.word(to)
			if want := atAnEnd || !p.within(from, to); f.mayHave(p) != want {
				t.Fatalf("mayHave(%v) is %v", p, !want)
			}
		}
	})
}
