package overlay

import "net/netip"

func (r *ring) fingerStart(i int) ID { return r.node.self.ID + 1<<i }

// listed reports whether the successor list reaches as far as id.
func (r *ring) listed(id ID) bool {
	return len(r.successors) > 0 && id.Within(r.node.self.ID, r.successors[len(r.successors)-1].ID)
}

// copyFingers takes the near fingers from the successor list, at no cost.
func (r *ring) copyFingers() {
	s := 0
	for i := 0; i < len(r.fingers) && r.listed(r.fingerStart(i)); i++ {
		for !r.fingerStart(i).Within(r.node.self.ID, r.successors[s].ID) {
			s++
		}
		if r.fingers[i] = r.successors[s]; s == 0 {
			r.fingers[i] = Peer{}
		}
		r.sought[i] = false
	}
}

// unsought reports whether finger i is a far one that needs a lookup.
func (r *ring) unsought(i int) bool {
	start := r.fingerStart(i)
	return len(r.successors) > 0 && !r.listed(start) && !r.owns(start) && (!r.sought[i] || r.fingers[i].IsZero())
}

// seekSoon seeks the far fingers that need it, once the successor has stopped
// changing. Until then many others are joining, and the answers would soon be wrong.
func (r *ring) seekSoon() {
	n := r.node
	needed := false
	for i := range r.fingers {
		needed = needed || r.unsought(i)
	}
	if !needed || r.seeking.Pending() {
		return
	}
	wait := max(busyPeriod/2, 4*n.roundTrips.anyPeer.mean)
	r.seeking.Fire = func() {
		if n.now-r.movedAt < wait {
			r.seekSoon()
			return
		}
		for i := range r.fingers {
			if r.unsought(i) {
				r.findFinger(i, netip.AddrPort{})
			}
		}
	}
	n.timers.Set(&r.seeking, n.now+wait)
}

// fixFingers checks the far fingers. A finger is right if its start lies
// between it and its predecessor, which one ping reveals; only a wrong or
// missing one costs a lookup.
func (r *ring) fixFingers() {
	if len(r.successors) == 0 {
		clear(r.fingers)
		return
	}
	// The list may have lost a peer since it was last copied.
	r.copyFingers()
	quickened := false
	repair := func(i int) {
		if !quickened {
			quickened = true
			r.fixing.SpeedUp()
		}
		r.findFinger(i, netip.AddrPort{})
	}
	for i, f := range r.fingers {
		switch start := r.fingerStart(i); {
		case r.listed(start):
			// This one has been copied.
		case r.owns(start):
			r.fingers[i] = Peer{}
		case f.IsZero():
			r.seekSoon()
		case i == 0 || f != r.fingers[i-1] || r.listed(r.fingerStart(i-1)):
			r.checkFinger(f, repair)
		}
	}
}

func (r *ring) checkFinger(f Peer, repair func(i int)) {
	r.call(f, KindPing, Note{}, func(reply *Message) {
		if reply == nil {
			return
		}
		for i := range r.fingers {
			if r.fingers[i] == f && (reply.Peer.IsZero() || !r.fingerStart(i).Within(reply.Peer.ID, f.ID)) {
				repair(i)
			}
		}
	})
}

// findFinger looks finger i up, with via for the first hop unless that is zero.
func (r *ring) findFinger(i int, via netip.AddrPort) {
	r.askOnce(query{kind: kindLocate, key: Key{Place: r.fingerStart(i)}, via: via, done: func(reply *Message) {
		if r.listed(r.fingerStart(i)) {
			return
		}
		found := reply != nil && reply.From != r.node.self
		if found {
			r.fingers[i] = reply.From
		}
		r.sought[i] = found && reply.Peer.IsZero()
		r.seekSoon()
	}})
}

// considerFinger asks p for each far finger that it would improve.
func (r *ring) considerFinger(p Peer) {
	for i, f := range r.fingers {
		if start := r.fingerStart(i); !p.IsZero() && !f.IsZero() && !r.listed(start) && p.ID-start < f.ID-start {
			r.findFinger(i, p.Addr)
		}
	}
}

// dropFinger seeks a replacement wherever p was a finger, and reports whether
// it was one.
func (r *ring) dropFinger(p Peer) bool {
	var vacant []int
	for i, f := range r.fingers {
		if f == p {
			r.fingers[i] = Peer{}
			vacant = append(vacant, i)
		}
	}
	for _, i := range vacant {
		r.findFinger(i, netip.AddrPort{})
	}
	if len(vacant) > 0 {
		r.fixing.SpeedUp()
	}
	return len(vacant) > 0
}
