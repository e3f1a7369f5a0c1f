package adaptive

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/internal/overlay/chord"
	"github.com/ringlab/ringlab/internal/overlay/internal/overlaytest"
)

func scheme(t *testing.T, options string) overlaytest.Scheme {
	o := overlaytest.Options[Options](t, options)
	return overlaytest.Scheme{Start: func(n overlay.Local, h *overlaytest.Host) overlay.Policy {
		return New(n, o, h.Sim.Capacity, h.Group)
	}}
}

func withDefaults(t *testing.T, capacity overlay.Capacity) func(overlay.Local) overlay.Policy {
	return func(n overlay.Local) overlay.Policy { return New(n, overlaytest.Options[Options](t, ""), capacity, "") }
}

func policyOf(h *overlaytest.Host) *adaptive { return h.Policy.(*adaptive) }

func homeOf(sim *overlaytest.Sim, key overlay.Key) *overlaytest.Host {
	i := slices.IndexFunc(sim.Live(), func(h *overlaytest.Host) bool { return h.Local.Owns(key.Place) })
	return sim.Live()[i]
}

// farKey returns a key whose home is none of h's successors, nor h itself.
func farKey(sim *overlaytest.Sim, h *overlaytest.Host) (overlay.Key, *overlaytest.Host) {
	for i := 0; ; i++ {
		key := overlay.KeyOf(fmt.Sprint("far", i))
		if home := homeOf(sim, key); home != h && !slices.Contains(h.Local.Successors(), home.Peer) {
			return key, home
		}
	}
}

// takeCopy asks often enough to be given one.
func takeCopy(h *overlaytest.Host, key overlay.Key) {
	for range 3 {
		h.Get(key)
	}
	if !policyOf(h).heldCopies.has(key) {
		h.Sim.T.Fatalf("%v has no copy after three requests", h.Peer)
	}
}

// learnRing has h ask every node.
func learnRing(h *overlaytest.Host) {
	for _, each := range h.Sim.Hosts {
		h.Get(overlay.Key{Place: each.ID})
	}
}

func wantAnswer(t *testing.T, a overlay.Answer, server *overlaytest.Host, hops int) {
	t.Helper()
	if !a.Hit() || a.Server != server.Peer || a.Hops[overlay.Outer] != hops {
		t.Errorf("got hit %t at %v in %d hops, want a hit at %v in %d", a.Hit(), a.Server, a.Hops[overlay.Outer], server.Peer, hops)
	}
}

func TestLearnedRoutesTakeOneStep(t *testing.T) {
	for routes, most := range map[int]float64{1024: 1.1, 16: 2} {
		sim := overlaytest.Running(t, scheme(t, fmt.Sprint("routes=", routes)), 80, overlaytest.Ungrouped)
		anyKey := func() overlay.Key { return overlay.KeyOf(fmt.Sprint(sim.Random.Uint64())) }
		young := sim.Load(100, time.Second, anyKey)
		sim.Load(1000, 3*time.Second, anyKey)
		if hops := sim.Load(500, time.Second, anyKey); hops > most || hops >= young {
			t.Errorf("with %d routes the hops went from %.2f to %.2f, want at most %.2f", routes, young, hops, most)
		}
		if got := len(policyOf(sim.Hosts[0]).routes.table); got > routes {
			t.Errorf("a node has %d routes, past its limit of %d", got, routes)
		}
	}
}

func TestAStaleRouteCostsOneStepOnce(t *testing.T) {
	sim := overlaytest.Running(t, scheme(t, "copy_life=0s"), 40, overlaytest.Ungrouped)
	asker := sim.Hosts[1]
	key, old := farKey(sim, asker)
	asker.Get(key)
	wantAnswer(t, asker.Get(key), old, 1)

	home := sim.Add(key.Place, "")
	sim.Settle(overlay.Neighbours, time.Minute)
	if a := asker.Get(key); a.Hit() || a.Server != home.Peer || a.Hops[overlay.Outer] != 2 {
		t.Errorf("got %+v, want a miss at the new home in two hops, and not what the old one has left", a)
	}
	wantAnswer(t, asker.Get(key), home, 1)
}

func TestARouteToADeadNodeCostsOneShortWait(t *testing.T) {
	sim := overlaytest.Running(t, scheme(t, "copy_life=0s"), 40, overlaytest.Ungrouped)
	asker := sim.Hosts[1]
	key, home := farKey(sim, asker)
	asker.Get(key)
	home.Crash()
	sim.Settle(overlay.Everything, 2*time.Minute)
	policyOf(asker).routes.learn(overlay.Peer{ID: key.Place - 1<<40, Addr: asker.Addr}, home.Peer) // even if a finger's death took it
	start := sim.Now
	if a := asker.Get(key); a.Server != homeOf(sim, key).Peer || sim.Now-start > overlay.InitialTimeout/2 {
		t.Errorf("got %+v after %v, want the next home's answer within %v", a, sim.Now-start, overlay.InitialTimeout/2)
	}
	wantAnswer(t, asker.Get(key), homeOf(sim, key), 1)
	if got := asker.Counters[Retries].Load(); got != 1 {
		t.Errorf("%d retries, want 1", got)
	}
}

func TestARetryStartsJustBeforeTheKey(t *testing.T) {
	sim := overlaytest.Running(t, scheme(t, "copy_life=0s"), 40, overlaytest.Ungrouped)
	asker := sim.Hosts[1]
	learnRing(asker)
	for _, home := range sim.Hosts[2:8] {
		get := overlay.Message{Kind: overlay.KindGet, Key: overlay.Key{Place: home.ID}, Note: overlay.Note{Mark: markRetried}}
		finger, _ := asker.Local.NextHop(&get)
		if next, _ := asker.Policy.NextHop(&get); next != finger {
			t.Errorf("a retry that nobody acknowledges goes to %v, want the finger %v", next, finger)
		}
		get.Careful = true
		if next, final := asker.Policy.NextHop(&get); !final && next != home.Local.Predecessor() {
			t.Errorf("a careful retry goes to %v, want %v", next, home.Local.Predecessor())
		}
	}
}

func TestALookupDoesNotCircleAHomeWithoutPredecessor(t *testing.T) {
	sim := overlaytest.Running(t, scheme(t, ""), 40, overlaytest.Ungrouped)
	key, home := farKey(sim, sim.Hosts[1])
	for _, h := range sim.Hosts {
		view := home.Node.View()
		view.Outer.Predecessor = overlay.Peer{}
		home.Node.Assume(sim.Now, view)
		if a := h.Get(overlay.Key{Place: key.Place, Tail: uint64(h.ID)}); a.Server != home.Peer || a.Hops[overlay.Outer] > 16 {
			t.Errorf("got %+v, want the home's answer after one more round at most", a)
		}
	}
}

func TestANodeWithFingersButNoSuccessorsFindsTheHome(t *testing.T) {
	sim := overlaytest.Running(t, scheme(t, ""), 40, overlaytest.Ungrouped)
	h := sim.Hosts[0]
	key, home := farKey(sim, h)
	view := h.Node.View()
	view.Outer.Successors = nil
	h.Do(func(n *overlay.Node) { n.Assume(sim.Now, view) })
	if a := h.Get(key); a.Server != home.Peer {
		t.Errorf("%v answered, want %v", a.Server, home.Peer)
	}
}

func TestACopyEndsWithItsGrantWhenTheHomeHasDied(t *testing.T) {
	sim := overlaytest.Running(t, scheme(t, "copy_life=10s"), 40, overlaytest.Ungrouped)
	holder := sim.Hosts[1]
	key, home := farKey(sim, holder)
	takeCopy(holder, key)
	home.Crash()
	wantAnswer(t, holder.Get(key), holder, 0)
	if sim.Run(10 * time.Second); len(sim.Holders(key)) > 0 {
		t.Error("the copy has outlived its grant")
	}
}

func TestAnInvalidationIsConfirmedAfterTheCopiesHaveGone(t *testing.T) {
	sim := overlaytest.Running(t, scheme(t, ""), 40, overlaytest.Ungrouped)
	slow := sim.Hosts[1]
	key, _ := farKey(sim, slow)
	takeCopy(slow, key)
	slow.PausedUntil = sim.Now + 200*time.Millisecond
	left := -1
	homeOf(sim, key).Do(func(n *overlay.Node) { n.Invalidate(sim.Now, key, func() { left = len(sim.Holders(key)) }) })
	if sim.Run(time.Second); left != 0 {
		t.Errorf("%d copies were left at the confirmation (-1: none came)", left)
	}
}

func TestACopyThatIsRecalledOnItsWayIsNotKept(t *testing.T) {
	sim := overlaytest.Running(t, scheme(t, ""), 40, overlaytest.Ungrouped)
	h := sim.Hosts[1]
	key, home := farKey(sim, h)
	h.Get(key)
	var granted overlay.Answer
	h.Lookup(key, func(a overlay.Answer) { granted = a })
	if sim.Run(100 * time.Millisecond); granted.Note.Mark&markGranted == 0 {
		t.Fatalf("got %+v, want a grant", granted)
	}
	home.Invalidate(key)
	h.Do(func(n *overlay.Node) { n.Offer(sim.Now, granted, granted.Object) })
	if len(sim.Holders(key)) > 0 {
		t.Error("the invalidated object is back")
	}
}

func TestReplacingACopyReplacesTheObjectEverywhere(t *testing.T) {
	sim := overlaytest.Running(t, scheme(t, ""), 40, overlaytest.Ungrouped)
	h := sim.Hosts[1]
	key, home := farKey(sim, h)
	other := sim.Hosts[slices.IndexFunc(sim.Hosts, func(each *overlaytest.Host) bool { return each != h && each != home })]
	takeCopy(h, key)
	takeCopy(other, key)
	stale := h.Get(key)
	h.Do(func(n *overlay.Node) { n.Replace(sim.Now, stale, overlay.Placeholder(2)) })
	sim.Run(time.Second)
	for _, each := range []*overlaytest.Host{h, other, home} {
		if got := each.Get(key).Object; got != overlay.Placeholder(2) {
			t.Errorf("%v got %v, want the new object", each.Peer, got)
		}
	}
}

func TestAnObjectFromBeforeARestartIsNoCopy(t *testing.T) {
	sim := overlaytest.Running(t, scheme(t, ""), 40, overlaytest.Ungrouped)
	h := sim.Hosts[1]
	key, _ := farKey(sim, h)
	h.Node.Restore(key, overlay.Outer, overlay.Placeholder(1))
	if h.Get(key).Hit() {
		t.Error("a node served an object that no home could recall")
	}
}

func TestAMemberGoesStraightToAnotherMembersCopy(t *testing.T) {
	sim := overlaytest.Running(t, scheme(t, ""), 40, func(node int) string { return fmt.Sprint(node / 2) })
	member := sim.Hosts[2]
	asker := sim.Hosts[3]
	key, home := farKey(sim, asker)
	takeCopy(member, key)
	policyOf(asker).copies = false // as if it had no room
	asker.Get(key)
	wantAnswer(t, asker.Get(key), home, 1)
	wantAnswer(t, asker.Get(key), member, 1)

	policyOf(asker).hints[key] = hint{member.Peer, sim.Now + time.Minute}
	policyOf(asker).routes.forget(member.Peer) // however far it has proved to be
	member.Node.Forget(key)
	wantAnswer(t, asker.Get(key), home, 2)
	wantAnswer(t, asker.Get(key), home, 1)
}

func TestAHintIsTheNearestHolderThatSavesHalf(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		roundTrips []time.Duration
		members    uint64
		want       int
	}{
		"the nearest":            {[]time.Duration{40 * ms, 10 * ms, 30 * ms}, 0, 1},
		"none is near enough":    {[]time.Duration{60 * ms, 200 * ms}, 0, -1},
		"a stranger never timed": {[]time.Duration{0}, 0, -1},
		"a member never timed":   {[]time.Duration{0, 10 * ms}, 1, 0},
		"a member that is far":   {[]time.Duration{90 * ms, 10 * ms}, 1, 1},
	} {
		known := routes{limit: 8}
		l := hints{}
		reply := overlay.Message{From: overlaytest.Peer4, Note: overlay.Note{Value: c.members}}
		known.learn(overlay.Peer{}, overlaytest.Peer4)
		known.time(overlaytest.Peer4, 100*ms)
		for i, took := range c.roundTrips {
			p := overlay.Peer{ID: overlay.ID(10 + i), Addr: overlaytest.Peer6.Addr}
			reply.Peers = append(reply.Peers, p)
			reply.Note.Words = append(reply.Note.Words, uint64(time.Minute))
			if took > 0 {
				known.learn(overlay.Peer{}, p)
				known.time(p, took)
			}
		}
		l.choose(0, overlay.Key{}, &reply, &known)
		if got := slices.Index(reply.Peers, l[overlay.Key{}].holder); got != c.want {
			t.Errorf("%s: chose holder %d, want %d", name, got, c.want)
		}
	}
}

// crowdedHome returns a ring and a cold key whose home is full of better objects.
func crowdedHome(t *testing.T) (sim *overlaytest.Sim, cold overlay.Key, others []*overlaytest.Host) {
	sim = overlaytest.Running(t, scheme(t, ""), 8, overlaytest.Ungrouped)
	cold = overlay.KeyOf("cold")
	home := homeOf(sim, cold)
	for i := range 5 * sim.Capacity.Objects {
		home.Get(overlay.Key{Place: home.ID - overlay.ID(i/5)})
	}
	return sim, cold, slices.DeleteFunc(sim.Live(), func(h *overlaytest.Host) bool { return h == home })
}

func TestARefusedObjectIsNotSent(t *testing.T) {
	sim, cold, others := crowdedHome(t)
	others[0].Get(cold)
	if sim.Run(time.Second); sim.Sent[overlay.ClassStoreRing] != 0 || sim.Total(Refusals) != 1 {
		t.Errorf("%d puts and %d refusals, want only a refusal", sim.Sent[overlay.ClassStoreRing], sim.Total(Refusals))
	}
	for _, h := range others[1:6] {
		h.Get(cold)
	}
	if !others[6].Get(cold).Hit() {
		t.Error("six requests did not beat five")
	}
}

func TestASlowFetchOfARefusedObjectIsWaitedFor(t *testing.T) {
	sim, cold, others := crowdedHome(t)
	c := &overlaytest.Crowd{Key: cold, Fetch: 8 * time.Second}
	for _, h := range others[:3] {
		c.Ask(h)
		sim.Run(3 * time.Second)
	}
	c.Want(t, 2, 1)
}

// hitRate runs requests through a node that is alone, and measures the second half.
func hitRate(t *testing.T, start func(overlay.Local) overlay.Policy, capacity overlay.Capacity, requests int, object func(r *rand.Rand, i int) uint64) float64 {
	t.Helper()
	counters := new(overlay.Counters)
	n, err := overlay.New(0, overlay.Config{Self: overlaytest.Peer4, Capacity: capacity, Counters: counters}, overlaytest.Discard{}, start)
	if err != nil {
		t.Fatal(err)
	}
	hits := 0
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range requests {
		var found overlay.Answer
		now := time.Duration(i) * 2 * time.Second
		number := object(rng, i)
		n.Tick(now)
		n.Lookup(now, overlay.Key{Place: overlay.ID(number)}, func(a overlay.Answer) { found = a })
		n.Offer(now, found, overlay.Placeholder(500+number%1000))
		if found.Hit() && i >= requests/2 {
			hits++
		}
	}
	if got := counters[Metadata].Load(); got > 100_000 {
		t.Errorf("the metadata takes %d bytes", got)
	}
	return float64(hits) / float64(requests/2)
}

func TestRankingBeatsLRUOrKeepsUp(t *testing.T) {
	const requests = 10_000
	zipf := func(r *rand.Rand) uint64 { return rand.NewZipf(r, 1.01, 1, 1e6).Uint64() }
	for name, c := range map[string]struct {
		object func(r *rand.Rand, i int) uint64
		margin float64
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
		for _, capacity := range []overlay.Capacity{{Objects: 50}, {Bytes: 50_000}} {
			lru := hitRate(t, chord.New, capacity, requests, c.object)
			got := hitRate(t, withDefaults(t, capacity), capacity, requests, c.object)
			if got < lru+c.margin {
				t.Errorf("%s in %s: the hit rate is %.3f, want LRU's %.3f %+.2f", name, capacity, got, lru, c.margin)
			}
		}
	}
}

func TestRankingRecoversFromAShift(t *testing.T) {
	const requests, capacity = 4000, 50
	room := overlay.Capacity{Objects: capacity}
	rate := func(shiftAt int) float64 {
		return hitRate(t, withDefaults(t, room), room, requests, func(r *rand.Rand, i int) uint64 {
			return rand.NewZipf(r, 1.01, 1, 5000).Uint64() + uint64(min(i/shiftAt, 1))<<32
		})
	}
	if steady, shifted := rate(requests), rate(requests/2-10*capacity); shifted < steady-0.02 {
		t.Errorf("the hit rate is %.3f after a shift, and %.3f without", shifted, steady)
	}
}

func TestTheGetsThatProveAShiftStillCount(t *testing.T) {
	sim := overlaytest.Running(t, scheme(t, ""), 1, overlaytest.Ungrouped)
	h := sim.Hosts[0]
	for i := range 1000 {
		h.Get(overlaytest.Numbered(i % 50))
	}
	r := policyOf(h).ranking
	early := overlay.KeyOf("asked for before the shift is proved")
	for range 3 {
		h.Get(early)
	}
	for i, before := 0, r.now; r.now < before+afterShift; i++ {
		h.Get(overlaytest.Numbered(100 + i))
	}
	h.Get(early)
	if got := r.requests(r.residents[early]); got < 3.9 || got > 4.1 {
		t.Errorf("the four requests since the shift count for %.2f", got)
	}
}

func TestRoutesStayInOrderAndWithinTheirLimit(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	known := routes{self: overlaytest.Peer4, limit: 12}
	somebody := func() overlay.Peer {
		return overlay.Peer{ID: overlay.ID(rng.Uint64N(64)) << 58, Addr: overlaytest.Peer6.Addr}
	}
	for range 5000 {
		p := somebody()
		before := overlay.Peer{ID: p.ID - overlay.ID(1+rng.Uint64N(2))<<58, Addr: overlaytest.Peer6.Addr}
		known.learn(before, p)
		if got, ok := known.home(before.ID + 1<<40); !ok || got != p {
			t.Fatalf("the home just after %v is %v, %t; want %v", before.ID, got.ID, ok, p.ID)
		}
		if got, ok := known.home(before.ID); ok && got == p {
			t.Fatalf("%v has taken its predecessor's place", p.ID)
		}
		known.time(somebody(), time.Duration(rng.Int64N(int64(time.Second))))
		for i := 1; i < len(known.table); i++ {
			if known.table[i-1].id >= known.table[i].id || i >= known.limit {
				t.Fatalf("the table is %v", known.table)
			}
		}
	}
}
