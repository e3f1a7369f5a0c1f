package overlay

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
	}
}

// unsettled reports whether the node is still finding its place. Fingers that it
// sought now, among many others that are joining, would soon be wrong.
func (r *ring) unsettled() bool {
	return r.node.now-r.movedAt < max(busyPeriod/2, 4*r.node.roundTrips.anyPeer.mean)
}

// fixFingers checks the far fingers. A finger is right if its start lies
// between it and its predecessor, which one ping reveals; only a wrong or
// missing one costs a lookup.
func (r *ring) fixFingers() {
	if len(r.successors) == 0 {
		clear(r.fingers)
		return
	}
	if r.unsettled() {
		r.fixing.SpeedUp()
		return
	}
	// A late or misled answer to findFinger may have replaced a near finger since
	// the successor list last changed.
	r.copyFingers()
	quickened := false
	repair := func(i int) {
		if !quickened {
			quickened = true
			r.fixing.SpeedUp()
		}
		r.findFinger(i)
	}
	for i, f := range r.fingers {
		switch start := r.fingerStart(i); {
		case r.listed(start):
			// This one has been copied.
		case r.owns(start):
			r.fingers[i] = Peer{}
		case f.IsZero():
			repair(i)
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

func (r *ring) findFinger(i int) {
	r.askOnce(query{kind: kindLocate, key: Key{Place: r.fingerStart(i)}, done: func(reply *Message) {
		if reply != nil && reply.From != r.node.self {
			r.fingers[i] = reply.From
		}
	}})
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
		r.findFinger(i)
	}
	if len(vacant) > 0 {
		r.fixing.SpeedUp()
	}
	return len(vacant) > 0
}
