package overlay

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func (h *host) adaptive() *adaptive { return h.node.policy.(*adaptive) }

func (w *world) homeOf(key Key) *host {
	i := slices.IndexFunc(w.live(), func(h *host) bool { return h.node.rings[Outer].owns(key.Place) })
	return w.live()[i]
}

// farKey returns a key whose home is none of h's successors, nor h itself.
func (w *world) farKey(h *host) (Key, *host) {
	for i := 0; ; i++ {
		key := KeyOf(fmt.Sprint("far", i))
		if home := w.homeOf(key); home != h && !slices.Contains(h.node.rings[Outer].successors, home.Peer) {
			return key, home
		}
	}
}

// takeCopy asks often enough to be given one.
func (h *host) takeCopy(key Key) {
	for range 3 {
		h.get(key)
	}
	if !h.adaptive().holdings.has(key) {
		h.world.t.Fatalf("%v has no copy after three requests", h.Peer)
	}
}

func wantAnswer(t *testing.T, a Answer, server *host, hops int) {
	t.Helper()
	if !a.Hit() || a.Server != server.Peer || a.Hops[Outer] != hops {
		t.Errorf("got hit %t at %v in %d hops, want a hit at %v in %d", a.Hit(), a.Server, a.Hops[Outer], server.Peer, hops)
	}
}

func TestLearnedRoutesTakeOneStep(t *testing.T) {
	for routes, most := range map[int]float64{1024: 1.1, 16: 2} {
		w := running(t, SchemeAdaptive, fmt.Sprint("adaptive.routes=", routes), 80, ungrouped)
		anyKey := func() Key { return KeyOf(fmt.Sprint(w.random.Uint64())) }
		young := w.load(100, time.Second, anyKey)
		w.load(1000, 3*time.Second, anyKey)
		if hops := w.load(500, time.Second, anyKey); hops > most || hops >= young {
			t.Errorf("with %d routes the hops went from %.2f to %.2f, want at most %.2f", routes, young, hops, most)
		}
		if got := len(w.hosts[0].adaptive().routes.table); got > routes {
			t.Errorf("a node has %d routes, past its limit of %d", got, routes)
		}
	}
}

func TestAStaleRouteCostsOneStepOnce(t *testing.T) {
	w := running(t, SchemeAdaptive, "adaptive.copy_life=0s", 40, ungrouped)
	asker := w.hosts[1]
	key, old := w.farKey(asker)
	asker.get(key)
	wantAnswer(t, asker.get(key), old, 1)

	home := w.add(key.Place, "")
	w.settle(Neighbours, time.Minute)
	if a := asker.get(key); a.Hit() || a.Server != home.Peer || a.Hops[Outer] != 2 {
		t.Errorf("got %+v, want a miss at the new home in two hops, and not what the old one has left", a)
	}
	wantAnswer(t, asker.get(key), home, 1)
}

func TestARouteToADeadNodeCostsOneShortWait(t *testing.T) {
	w := running(t, SchemeAdaptive, "adaptive.copy_life=0s", 40, ungrouped)
	asker := w.hosts[1]
	key, home := w.farKey(asker)
	asker.get(key)
	home.crash()
	w.settle(Everything, 2*time.Minute)
	asker.adaptive().routes.learn(Peer{ID: key.Place - 1<<40, Addr: asker.Addr}, home.Peer) // even if a finger's death took it
	start := w.now
	if a := asker.get(key); a.Server != w.homeOf(key).Peer || w.now-start > firstTimeout/2 {
		t.Errorf("got %+v after %v, want the next home's answer within %v", a, w.now-start, firstTimeout/2)
	}
	wantAnswer(t, asker.get(key), w.homeOf(key), 1)
	if got := asker.counters[AdaptiveRetries].Load(); got != 1 {
		t.Errorf("%d retries, want 1", got)
	}
}

func TestALookupDoesNotCircleAHomeWithoutPredecessor(t *testing.T) {
	w := running(t, SchemeAdaptive, "", 40, ungrouped)
	key, home := w.farKey(w.hosts[1])
	for _, h := range w.hosts {
		home.node.rings[Outer].predecessor = Peer{}
		if a := h.get(Key{Place: key.Place, Tail: uint64(h.ID)}); a.Server != home.Peer || a.Hops[Outer] > 16 {
			t.Errorf("got %+v, want the home's answer after one more round at most", a)
		}
	}
}

func TestACopyEndsWithItsGrantWhenTheHomeHasDied(t *testing.T) {
	w := running(t, SchemeAdaptive, "adaptive.copy_life=10s", 40, ungrouped)
	holder := w.hosts[1]
	key, home := w.farKey(holder)
	holder.takeCopy(key)
	home.crash()
	wantAnswer(t, holder.get(key), holder, 0)
	if w.run(10 * time.Second); len(w.holders(key)) > 0 {
		t.Error("the copy has outlived its grant")
	}
}

func TestAnInvalidationIsConfirmedAfterTheCopiesHaveGone(t *testing.T) {
	w := running(t, SchemeAdaptive, "", 40, ungrouped)
	slow := w.hosts[1]
	key, _ := w.farKey(slow)
	slow.takeCopy(key)
	slow.thaw = w.now + 200*time.Millisecond
	left := -1
	w.homeOf(key).do(func(n *Node) { n.Invalidate(w.now, key, func() { left = len(w.holders(key)) }) })
	if w.run(time.Second); left != 0 {
		t.Errorf("%d copies were left at the confirmation (-1: none came)", left)
	}
}

func TestACopyThatIsRecalledOnItsWayIsNotKept(t *testing.T) {
	w := running(t, SchemeAdaptive, "", 40, ungrouped)
	h := w.hosts[1]
	key, home := w.farKey(h)
	h.get(key)
	var granted Answer
	h.do(func(n *Node) { n.Lookup(w.now, key, func(a Answer) { granted = a }) })
	if w.run(100 * time.Millisecond); granted.note.Mark&markGranted == 0 {
		t.Fatalf("got %+v, want a grant", granted)
	}
	home.invalidate(key)
	h.do(func(n *Node) { n.Offer(w.now, granted, granted.Object) })
	if len(w.holders(key)) > 0 {
		t.Error("the invalidated object is back")
	}
}

func TestReplacingACopyReplacesTheObjectEverywhere(t *testing.T) {
	w := running(t, SchemeAdaptive, "", 40, ungrouped)
	h := w.hosts[1]
	key, home := w.farKey(h)
	other := w.hosts[slices.IndexFunc(w.hosts, func(each *host) bool { return each != h && each != home })]
	h.takeCopy(key)
	other.takeCopy(key)
	stale := h.get(key)
	h.do(func(n *Node) { n.Replace(w.now, stale, Elsewhere(2)) })
	w.run(time.Second)
	for _, each := range []*host{h, other, home} {
		if got := each.get(key).Object; got != Elsewhere(2) {
			t.Errorf("%v got %v, want the new object", each.Peer, got)
		}
	}
}

func TestAnObjectFromAnEarlierLifeIsNoCopy(t *testing.T) {
	w := running(t, SchemeAdaptive, "", 40, ungrouped)
	h := w.hosts[1]
	key, _ := w.farKey(h)
	h.node.Restore(key, Outer, Elsewhere(1))
	if h.get(key).Hit() {
		t.Error("a node served an object that no home could recall")
	}
}

func TestAMemberGoesStraightToAFellowsCopy(t *testing.T) {
	w := running(t, SchemeAdaptive, "", 40, func(node int) string { return fmt.Sprint(node / 2) })
	fellow, asker := w.hosts[2], w.hosts[3]
	key, home := w.farKey(asker)
	fellow.takeCopy(key)
	asker.adaptive().copies = false // as if it had no room
	asker.get(key)
	wantAnswer(t, asker.get(key), home, 1)
	wantAnswer(t, asker.get(key), fellow, 1)

	asker.adaptive().leads[key] = lead{fellow.Peer, w.now + time.Minute}
	asker.adaptive().routes.forget(fellow.Peer) // however far it has proved to be
	fellow.node.Forget(key)
	wantAnswer(t, asker.get(key), home, 2)
	wantAnswer(t, asker.get(key), home, 1)
}

func TestALeadIsTheNearestHolderThatSavesHalf(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		roundTrips []time.Duration
		fellows    uint64
		want       int
	}{
		"the nearest":            {[]time.Duration{40 * ms, 10 * ms, 30 * ms}, 0, 1},
		"none is near enough":    {[]time.Duration{60 * ms, 200 * ms}, 0, -1},
		"a stranger never timed": {[]time.Duration{0}, 0, -1},
		"a fellow never timed":   {[]time.Duration{0, 10 * ms}, 1, 0},
		"a fellow that is far":   {[]time.Duration{90 * ms, 10 * ms}, 1, 1},
	} {
		known, l := routes{limit: 8}, leads{}
		reply := Message{From: peer4, Note: Note{Value: c.fellows}}
		known.learn(Peer{}, peer4)
		known.time(peer4, 100*ms)
		for i, took := range c.roundTrips {
			p := Peer{ID: ID(10 + i), Addr: peer6.Addr}
			reply.Peers, reply.Note.Words = append(reply.Peers, p), append(reply.Note.Words, uint64(time.Minute))
			if took > 0 {
				known.learn(Peer{}, p)
				known.time(p, took)
			}
		}
		l.choose(0, Key{}, &reply, &known)
		if got := slices.Index(reply.Peers, l[Key{}].holder); got != c.want {
			t.Errorf("%s: chose holder %d, want %d", name, got, c.want)
		}
	}
}

// crowdedHome returns a ring and a cold key whose home is full of better objects.
func crowdedHome(t *testing.T) (w *world, cold Key, others []*host) {
	w = running(t, SchemeAdaptive, "", 8, ungrouped)
	cold = KeyOf("cold")
	home := w.homeOf(cold)
	for i := range 5 * w.capacity.Objects {
		home.get(Key{Place: home.ID - ID(i/5)})
	}
	return w, cold, slices.DeleteFunc(w.live(), func(h *host) bool { return h == home })
}

func TestARefusedObjectIsNotSent(t *testing.T) {
	w, cold, others := crowdedHome(t)
	others[0].get(cold)
	if w.run(time.Second); w.sent[ClassStoreRing] != 0 || w.total(AdaptiveRefusals) != 1 {
		t.Errorf("%d puts and %d refusals, want only a refusal", w.sent[ClassStoreRing], w.total(AdaptiveRefusals))
	}
	for _, h := range others[1:6] {
		h.get(cold)
	}
	if !others[6].get(cold).Hit() {
		t.Error("six requests did not beat five")
	}
}

func TestASlowFetchOfARefusedObjectIsWaitedFor(t *testing.T) {
	w, cold, others := crowdedHome(t)
	misses, hits := 0, 0
	for _, h := range others[:3] {
		h.do(func(n *Node) {
			n.Lookup(w.now, cold, func(a Answer) {
				if a.Hit() {
					hits++
					return
				}
				misses++
				w.at(w.now+8*time.Second, func() { h.do(func(n *Node) { n.Offer(w.now, a, Elsewhere(1)) }) })
			})
		})
		w.run(3 * briefLeaseLife)
	}
	if misses != 1 || hits != 2 {
		t.Errorf("%d misses and %d hits, want 1 and 2", misses, hits)
	}
}

// hitRate runs requests through a node that is alone, and measures the second half.
func hitRate(t *testing.T, scheme Scheme, capacity Capacity, requests int, object func(r *rand.Rand, i int) uint64) float64 {
	t.Helper()
	counters := new(Counters)
	n, err := New(0, Config{Self: peer4, Scheme: scheme, Capacity: capacity, Counters: counters}, discard{})
	if err != nil {
		t.Fatal(err)
	}
	hits, random := 0, rand.New(rand.NewPCG(1, 2))
	for i := range requests {
		var found Answer
		now, number := time.Duration(i)*2*time.Second, object(random, i)
		n.Tick(now)
		n.Lookup(now, Key{Place: ID(number)}, func(a Answer) { found = a })
		n.Offer(now, found, Elsewhere(500+number%1000))
		if found.Hit() && i >= requests/2 {
			hits++
		}
	}
	if got := counters[AdaptiveMetadata].Load(); got > 100_000 {
		t.Errorf("the metadata has grown to %d bytes", got)
	}
	return float64(hits) / float64(requests/2)
}

func TestRankingBeatsLRUOrKeepsUp(t *testing.T) {
	const requests = 10_000
	zipf := func(r *rand.Rand) uint64 { return rand.NewZipf(r, 1.01, 1, 1e6).Uint64() }
	for name, c := range map[string]struct {
		object func(r *rand.Rand, i int) uint64
		lead   float64
	}{
		"steady popularity": {func(r *rand.Rand, _ int) uint64 { return zipf(r) }, 0.08},
		"popularity after a sliding window": {func(r *rand.Rand, i int) uint64 {
			if i < requests/4 {
				return uint64(i/4+r.IntN(70)) + 1<<32
			}
			return zipf(r)
		}, 0.07},
		"a sliding window": {func(r *rand.Rand, i int) uint64 { return uint64(i/4 + r.IntN(30)) }, -0.01},
	} {
		for _, capacity := range []Capacity{{Objects: 50}, {Bytes: 50_000}} {
			lru, got := hitRate(t, SchemeChord, capacity, requests, c.object), hitRate(t, SchemeAdaptive, capacity, requests, c.object)
			if got < lru+c.lead {
				t.Errorf("%s in %s: the hit rate is %.3f, want LRU's %.3f %+.2f", name, capacity, got, lru, c.lead)
			}
		}
	}
}

func TestRankingRecoversFromAShift(t *testing.T) {
	const requests, capacity = 4000, 50
	rate := func(shiftAt int) float64 {
		return hitRate(t, SchemeAdaptive, Capacity{Objects: capacity}, requests, func(r *rand.Rand, i int) uint64 {
			return rand.NewZipf(r, 1.01, 1, 5000).Uint64() + uint64(min(i/shiftAt, 1))<<32
		})
	}
	if steady, shifted := rate(requests), rate(requests/2-10*capacity); shifted < steady-0.02 {
		t.Errorf("the hit rate is %.3f after a shift, and %.3f without", shifted, steady)
	}
}

func TestRoutesStayInOrderAndWithinTheirLimit(t *testing.T) {
	random, known := rand.New(rand.NewPCG(1, 2)), routes{self: peer4, limit: 12}
	somebody := func() Peer { return Peer{ID: ID(random.Uint64N(64)) << 58, Addr: peer6.Addr} }
	for range 5000 {
		p := somebody()
		before := Peer{ID: p.ID - ID(1+random.Uint64N(2))<<58, Addr: peer6.Addr}
		known.learn(before, p)
		if got, ok := known.home(before.ID + 1<<40); !ok || got != p {
			t.Fatalf("the home just after %v is %v, %t; want %v", before.ID, got.ID, ok, p.ID)
		}
		if got, ok := known.home(before.ID); ok && got == p {
			t.Fatalf("%v has taken its predecessor's place", p.ID)
		}
		known.time(somebody(), time.Duration(random.Int64N(int64(time.Second))))
		for i := 1; i < len(known.table); i++ {
			if known.table[i-1].id >= known.table[i].id || i >= known.limit {
				t.Fatalf("the table is %v", known.table)
			}
		}
	}
}
