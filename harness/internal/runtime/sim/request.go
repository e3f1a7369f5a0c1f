package sim

import (
	"slices"
	"time"

	"github.com/ringlab/ringlab/harness/internal/caching/cachemetrics"
	"github.com/ringlab/ringlab/harness/internal/caching/origin"
	"github.com/ringlab/ringlab/harness/internal/caching/workload"
	"github.com/ringlab/ringlab/internal/overlay"
)

// These are ringnode's limits on TCP.
const (
	peerTimeout        = 5 * time.Second
	originTimeout      = 20 * time.Second
	maxIdleConnections = 16
)

// lookupLimit is above the sum of all waits that a lookup can make.
const lookupLimit = 2 * time.Minute

// A request is a client's, from when it is due until it has ended.
type request struct {
	cachemetrics.Request
	sim  *simulation
	node *node
	// instance is the node's protocol at the time of the request. A restart
	// replaces it.
	instance *overlay.Node
	object   uint64
	key      overlay.Key
	answer   overlay.Answer
	answered bool
	measured bool
	over     bool
}

// A body stands for the bytes of an object, so that a wrong one shows.
type body struct {
	object uint64
	size   int64
}

func (b body) Size() int64 { return b.size }

func (r *request) body() body { return body{r.object, r.Bytes} }

func (s *simulation) request(due workload.Request) {
	r := &request{sim: s, object: due.Object, measured: s.measuring, Request: cachemetrics.Request{Node: due.Node, Due: s.elapsed(), Bytes: due.Size, Server: -1}}
	index, ok := s.Plan.Substitute(due.Node, s.faults.Up)
	if !ok {
		r.interrupt()
		return
	}
	n := &s.nodes[index]
	r.Node = index
	r.Moved = index != due.Node
	r.node = n
	r.instance = n.protocol
	n.open = append(n.open, r)
	// The URL is the real one, so that each object has its real home.
	r.key = s.Plan.KeyOf(origin.Object{Number: due.Object, Size: due.Size})
	n.lookup(r.key, r.onAnswer)
}

func (r *request) onAnswer(a overlay.Answer) {
	s := r.sim
	r.answer = a
	r.answered = true
	r.RingHops = a.Hops[overlay.Outer]
	r.GroupHops = a.Hops[overlay.Group]
	if !a.Server.IsZero() {
		r.Server = s.nodeByID[a.Server.ID]
	}
	switch {
	case !a.Hit():
		r.fetch(s.now + originTimeout)
	case a.Object != r.body():
		r.complete(0, cachemetrics.Corrupt)
	case r.Bytes <= overlay.InlineSize || r.Server == r.Node:
		r.complete(0, cachemetrics.Hit)
	default:
		r.pull()
	}
}

// pull gets a large object from the peer that has it.
func (r *request) pull() {
	s := r.sim
	if path, ok := s.pathBetween(r.Node, r.Server); ok && s.faults.Up(r.Server) {
		r.complete(path.handshakeTime()+path.requestTime()+path.transferTime(r.Bytes), cachemetrics.Hit)
		return
	}
	r.answer.Object = nil
	s.after(peerTimeout, func() { r.fetch(s.now + originTimeout) })
}

// fetch goes to the origin, and tries to connect until the deadline.
func (r *request) fetch(deadline time.Duration) {
	s := r.sim
	n := r.node
	path, ok := s.pathBetween(r.Node, s.origin)
	switch {
	case !ok && s.now < deadline:
		s.after(time.Second, func() { r.fetch(deadline) })
		return
	case !ok:
		r.complete(0, cachemetrics.Error)
		return
	}
	wait := path.requestTime()
	if n.idleConnections > 0 {
		n.idleConnections--
	} else {
		wait += path.handshakeTime()
	}
	s.after(wait, func() {
		r.ReachedOrigin = true
		if delay, refuse := s.faults.AtOrigin(); refuse {
			r.complete(path.back.Delay, cachemetrics.Error)
		} else {
			r.complete(delay+path.transferTime(r.Bytes), cachemetrics.Miss)
		}
	})
}

// complete ends the request after wait. Its node then caches the object, or
// abandons the lookup if the request failed.
func (r *request) complete(wait time.Duration, outcome cachemetrics.Outcome) {
	if !r.over {
		r.Outcome = outcome
	}
	if left := r.Due + r.sim.Plan.Scenario.Workload.Timeout - r.sim.elapsed(); wait > left {
		r.sim.after(max(left+1, 0), r.close) // the client gives up
	}
	r.sim.after(wait, func() {
		r.node.with(r.instance, func() {
			if outcome == cachemetrics.Error {
				r.instance.Abandon(r.sim.now, r.answer)
				return
			}
			r.instance.Offer(r.sim.now, r.answer, r.body())
			if outcome == cachemetrics.Miss {
				r.node.idleConnections = min(r.node.idleConnections+1, maxIdleConnections)
			}
		})
		r.close()
	})
}

// close ends a request that is open at its node, unless it has ended already.
func (r *request) close() {
	if !r.over {
		i := slices.Index(r.node.open, r)
		r.node.open = slices.Delete(r.node.open, i, i+1)
		r.end()
	}
}

func (r *request) interrupt() {
	r.Outcome = cachemetrics.Interrupted
	r.end()
}

func (r *request) end() {
	s := r.sim
	r.over = true
	r.Done = s.elapsed()
	if limit := r.Due + s.Plan.Scenario.Workload.Timeout; r.Done > limit {
		r.Outcome = cachemetrics.Error
		r.Done = limit
	}
	if r.measured {
		s.cache.Record(r.Request)
	}
	r.record()
	s.load.ended()
}
