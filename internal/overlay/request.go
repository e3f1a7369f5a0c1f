package overlay

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/ringlab/ringlab/internal/overlay/internal/timer"
)

const (
	// CallAttempts is how often a peer may stay silent before it counts as
	// dead. With 5% loss each way, a live peer is taken for dead once in 10,000 calls.
	CallAttempts = 4
	// queryAttempts is how often a lookup is tried: once fast, then carefully.
	queryAttempts = 3
	// carefulQueries bounds the careful attempts under way. A few are enough
	// to find a dead peer, and many would multiply the load of a congested network.
	carefulQueries = 2
)

// A pendingRequest is a question that awaits its answer.
type pendingRequest struct {
	timer.Timer
	done func(reply *Message)
}

func (n *Node) nextSeq() uint32 {
	n.seq++
	return n.seq
}

// await calls done once: with the answer numbered seq, or with nil after wait.
func (n *Node) await(seq uint32, wait time.Duration, done func(reply *Message)) {
	e := &pendingRequest{done: done}
	e.Fire = func() {
		delete(n.awaited, seq)
		done(nil)
	}
	n.awaited[seq] = e
	n.timers.Set(&e.Timer, n.now+wait)
}

func (n *Node) dispatchReply(reply *Message) {
	if e, ok := n.awaited[reply.Seq]; ok {
		delete(n.awaited, reply.Seq)
		n.timers.Stop(&e.Timer)
		e.done(reply)
	}
}

// call asks a peer directly. One that never answers is dropped from the rings,
// and done gets nil.
func (r *ring) call(to Peer, kind Kind, note Note, done func(reply *Message)) {
	n := r.node
	seq := r.node.nextSeq()
	var try func(attempt int)
	try = func(attempt int) {
		wait := n.roundTrips.peerTimeout(to.ID)
		wait = max(wait, min(wait<<attempt, InitialTimeout))
		n.await(seq, wait, func(reply *Message) {
			switch {
			case reply == nil && attempt+1 < CallAttempts:
				try(attempt + 1)
			case reply == nil || reply.From.ID != to.ID:
				n.declareDead(to)
				done(nil)
			default:
				done(reply)
			}
		})
		n.send(to.Addr, &Message{Kind: kind, Ring: r.level, Seq: seq, Sent: n.now, Note: note})
	}
	try(0)
}

// A query is a question for the home of a key.
type query struct {
	kind Kind
	key  Key
	// via, unless zero, is the first hop, in place of this node's own routes.
	via netip.AddrPort
	// wait, unless zero, allows a single attempt, and is its time-out.
	wait time.Duration
	// done gets nil if no attempt is answered.
	done func(reply *Message)
}

func (r *ring) ask(q query) { r.attempt(q, r.node.nextSeq(), 0) }

// askOnce is ask for maintenance: it does nothing while the same question is
// open, so that a slow network slows the periodic tasks down.
func (r *ring) askOnce(q query) {
	question := openQuery{q.key, q.via}
	if slices.Contains(r.openQueries, question) {
		return
	}
	r.openQueries = append(r.openQueries, question)
	done := q.done
	q.done = func(reply *Message) {
		r.openQueries = slices.DeleteFunc(r.openQueries, func(open openQuery) bool { return open == question })
		done(reply)
	}
	r.ask(q)
}

type openQuery struct {
	key Key
	via netip.AddrPort
}

func (r *ring) attempt(q query, seq uint32, attempt int) {
	n := r.node
	expected := n.roundTrips.routed[r.level].timeout()
	wait := min(expected<<attempt, MaxTimeout)
	if (q.kind == kindLocate || q.kind == kindRegister) && n.roundTrips.routed[r.level].mean > 0 && len(r.successors) > 0 {
		// No client waits for these, and their routes lengthen while a ring grows. A node
		// that is alone must not wait so: late answers to its former process may be
		// all that it has measured, and no other traffic would correct that.
		wait = max(wait, min(2*expected, maxMaintenanceTimeout))
	}
	if q.kind == KindGet && attempt+1 == queryAttempts {
		// On a fast network, all attempts would fit into one stall of a process.
		wait = max(wait, InitialTimeout)
	}
	careful := attempt > 0 && n.careful < carefulQueries
	if careful {
		n.careful++
	}
	n.await(seq, cmp.Or(q.wait, wait), func(reply *Message) {
		if careful {
			n.careful--
		}
		// When lookups take longer than anyone waits, another only adds load.
		if reply == nil && q.wait == 0 && attempt+1 < queryAttempts && expected <= MaxTimeout {
			r.attempt(q, seq, attempt+1)
			return
		}
		q.done(reply)
	})
	m := Message{Kind: q.kind, Ring: r.level, Key: q.key, Origin: n.self, Seq: seq, Sent: n.now, Careful: careful}
	m.Keeps = q.kind == KindGet && n.keeps
	if attempt > 0 {
		n.policy.BeforeRetry(&m)
	}
	if q.via.IsValid() {
		n.send(q.via, &m)
		return
	}
	r.route(&m)
}

// verify finds out whether p is alive, and drops it if not.
func (r *ring) verify(p Peer) {
	n := r.node
	if slices.Contains(n.verifying, p) {
		return
	}
	n.verifying = append(n.verifying, p)
	r.call(p, KindPing, Note{}, func(*Message) { n.verifying = without(n.verifying, p) })
}

func (r *ring) suspect(p Peer) {
	if n := r.node; !n.suspected(p) {
		n.suspects = append(n.suspects, p)
	}
	r.verify(p)
}

func (n *Node) suspected(p Peer) bool { return slices.Contains(n.suspects, p) }

func (n *Node) clearSuspicion(p Peer) {
	if len(n.suspects) > 0 {
		n.suspects = without(n.suspects, p)
	}
}

func (n *Node) declareDead(p Peer) {
	n.clearSuspicion(p)
	for _, r := range n.rings {
		if r != nil {
			r.drop(p)
		}
	}
}

// without never writes to peers, which a message in flight may share.
func without[P comparable](peers []P, p P) []P {
	i := slices.Index(peers, p)
	if i < 0 {
		return peers
	}
	return slices.Concat(peers[:i], peers[i+1:])
}

// withLatest puts p last, and forgets the oldest peer beyond limit.
func withLatest[P comparable](peers []P, p P, limit int) []P {
	if len(peers) > 0 && peers[len(peers)-1] == p {
		return peers
	}
	peers = append(without(peers, p), p)
	return peers[max(len(peers)-limit, 0):]
}
