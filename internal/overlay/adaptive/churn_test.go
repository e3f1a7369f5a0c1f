package adaptive

import (
	"slices"
	"testing"
	"time"

	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/internal/overlay/internal/overlaytest"
)

// A backedUpRing has an object that has had a hit at a home which has lost a peer.
type backedUpRing struct {
	*overlaytest.Sim
	key             overlay.Key
	home, successor *overlaytest.Host
	// others have never asked for the object.
	others []*overlaytest.Host
}

func newBackedUpRing(t *testing.T) backedUpRing {
	sim := overlaytest.Running(t, scheme(t, ""), 24, overlaytest.Ungrouped)
	r := backedUpRing{Sim: sim}
	r.key, r.home = farKey(sim, sim.Hosts[0])
	r.successor = sim.ByAddr[r.home.Local.Successors()[0].Addr]
	r.others = slices.DeleteFunc(sim.Live(), func(h *overlaytest.Host) bool { return h == r.home || h == r.successor })
	r.home.Get(r.key)
	r.home.Get(r.key)
	if holders := sim.Holders(r.key); len(holders) != 1 {
		t.Fatalf("%d nodes hold the object on a calm ring, want only its home", len(holders))
	}
	r.home.Policy.PeerLost(overlaytest.Peer4)
	r.home.Get(r.key)
	return r
}

func (r backedUpRing) restart(h *overlaytest.Host) {
	h.Crash()
	h.Start(r.others[0])
	r.Settle(overlay.Neighbours, time.Minute)
	r.Run(3 * time.Second) // a period of stabilization
}

func TestABackupOutlivesItsHome(t *testing.T) {
	r := newBackedUpRing(t)
	r.home.Crash()
	r.Settle(overlay.Neighbours, time.Minute)
	if a := r.successor.Get(r.key); !a.Hit() {
		t.Errorf("got %+v, want a hit", a)
	}
}

func TestAnObjectOutlivesRestartsOfBothItsHolders(t *testing.T) {
	r := newBackedUpRing(t)
	r.restart(r.successor)
	r.restart(r.home)
	wantAnswer(t, r.home.Get(r.key), r.home, 0)
}

func TestANodeStartsWithItsSuccessorsRoutes(t *testing.T) {
	r := newBackedUpRing(t)
	learnRing(r.successor)
	r.successor.Policy.PeerLost(overlaytest.Peer4)
	r.restart(r.home)
	for _, h := range r.others {
		if got, known := policyOf(r.home).routes.home(h.ID); !known || got != h.Peer {
			t.Errorf("the route to %v leads to %v", h.Peer, got)
		}
	}
	if !policyOf(r.home).seesChurn() {
		t.Error("the node has not heard of the churn")
	}
}

func TestAnInvalidationReachesABackupThatTheHomeHasForgotten(t *testing.T) {
	r := newBackedUpRing(t)
	r.home.Crash()
	r.home.Start(r.others[0])
	policyOf(r.home).announced = true // as if the message were lost
	r.Settle(overlay.Neighbours, time.Minute)
	if holders := r.Holders(r.key); !slices.Equal(holders, []*overlaytest.Host{r.successor}) {
		t.Fatalf("%d nodes hold the object, want only the successor", len(holders))
	}
	if r.home.Invalidate(r.key); len(r.Holders(r.key)) > 0 {
		t.Error("the backup is still there")
	}
}

func TestWhatAnInvalidationOvertakesIsNotKept(t *testing.T) {
	r := newBackedUpRing(t)
	r.home.Invalidate(r.key)
	r.home.Send(r.successor.Addr, overlay.Message{Kind: kindBackup, From: r.home.Peer, Key: r.key, Object: overlay.Placeholder(1)})
	r.successor.Send(r.home.Addr, overlay.Message{Kind: kindHandOver, From: r.successor.Peer, Key: r.key, Object: overlay.Placeholder(1)})
	if r.Run(r.Delay + 1); len(r.Holders(r.key)) > 0 {
		t.Error("the invalidated object is back")
	}
}

func TestAnObjectFromBeforeARestartIsNotHandedOver(t *testing.T) {
	r := newBackedUpRing(t)
	old := overlay.Key{Place: r.home.ID}
	r.successor.Node.Restore(old, overlay.Outer, overlay.Placeholder(1))
	r.restart(r.home)
	if r.home.Get(old).Hit() {
		t.Error("the home has an object that may have missed an invalidation")
	}
}

func TestUnderChurnOneRequestGetsACopyThatManyHave(t *testing.T) {
	r := newBackedUpRing(t)
	for _, h := range r.others {
		policyOf(h).routes.learn(r.home.Local.Predecessor(), r.home.Peer) // or a copy on the way would answer
	}
	getsCopy := func(h *overlaytest.Host) bool {
		h.Policy.PeerLost(overlaytest.Peer4)
		h.Get(r.key)
		return policyOf(h).heldCopies.has(r.key)
	}
	if getsCopy(r.others[0]) {
		t.Error("one request got a copy that only the successor has")
	}
	for _, h := range r.others[:manyHolders] {
		takeCopy(h, r.key)
	}
	if !getsCopy(r.others[manyHolders]) {
		t.Error("one request got no copy")
	}
}
