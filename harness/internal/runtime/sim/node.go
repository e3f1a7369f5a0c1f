package sim

import (
	"math"
	"slices"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/caching/recorder"
	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/internal/overlay/schemes"
)

// backlogLimit is about how many small datagrams Linux keeps for a socket.
const backlogLimit = 256

// A node drives one overlay.Node, as ringnode does.
type node struct {
	sim   *simulation
	index int
	// protocol is nil while the node is down.
	protocol *overlay.Node
	// armed is when the earliest wake-up in the queue is due.
	armed  time.Duration
	paused bool
	// backlog is what a paused node will do when it wakes.
	backlog  []call
	sent     [overlay.Classes]int64
	counters overlay.Counters
	// lookups counts those that the protocol has yet to answer.
	lookups int
	// open holds its clients' requests that have not ended.
	open []*request
	// lookupLog holds the messages that any node has sent for those requests.
	lookupLog []recorder.Message
	// idleConnections is the number that it keeps open to the origin.
	idleConnections int
}

func (n *node) start() {
	s := n.sim
	config := s.Plan.NodeConfig(n.index, s.roster.Seeds(n.index))
	config.RandomSeed = s.random.Uint64()
	config.Counters = &n.counters
	var err error
	if n.protocol, err = schemes.New(s.now, config, n); err != nil {
		s.abortOn(err)
		return
	}
	n.armed = math.MaxInt64
	n.rearm()
}

// rearm schedules the next wake-up, and must follow every call on the protocol.
// If the deadline has moved later, the old wake-up stays in the queue, because a
// needless Tick is cheaper than removing it.
func (n *node) rearm() {
	if deadline := n.protocol.Deadline(); deadline < n.armed {
		n.armed = max(deadline, n.sim.now)
		n.sim.queue.Push(n.armed, n)
	}
}

// fire is the node's wake-up.
func (n *node) fire() {
	if n.protocol != nil && !n.paused && n.armed <= n.sim.now {
		n.armed = math.MaxInt64
		n.protocol.Tick(n.sim.now)
		n.rearm()
	}
}

// with calls on the protocol as soon as the node runs, unless the node has
// stopped or restarted since it had that instance.
func (n *node) with(instance *overlay.Node, do call) {
	switch {
	case instance == nil || n.protocol != instance:
	case n.paused:
		n.backlog = append(n.backlog, do)
	default:
		do()
		n.rearm()
	}
}

// lookup calls done from inside the protocol, so that must not call back into it.
func (n *node) lookup(key overlay.Key, done func(overlay.Answer)) {
	n.sim.sendLimit.countRequest(n.sim.now)
	n.lookups++
	n.protocol.Lookup(n.sim.now, key, func(a overlay.Answer) {
		n.lookups--
		done(a)
	})
	n.rearm()
}

func (n *node) interruptClients() {
	open := n.open
	n.open = nil
	for _, r := range open {
		r.interrupt()
	}
}

// placeReplicas hands out the replicas that are placed beforehand.
func (s *simulation) placeReplicas(hosts []int) {
	replicas := s.Plan.Replicas()
	if replicas == nil {
		return
	}
	for _, host := range hosts {
		for _, o := range slices.Concat(replicas.Originals[host], replicas.ByNode[host]) {
			s.nodes[host].protocol.Restore(s.Plan.KeyOf(o), overlay.Outer, body{o.Number, o.Size})
		}
	}
}

// faultTarget is the simulation as its injector sees it.
type faultTarget simulation

func (s *faultTarget) Start(host int) { s.nodes[host].start() }

func (s *faultTarget) Kill(host int) {
	n := &s.nodes[host]
	n.protocol = nil
	n.paused = false
	n.backlog = nil
	n.lookups = 0
	n.idleConnections = 0
	n.interruptClients()
}

func (s *faultTarget) Stop(host int) {
	s.nodes[host].protocol.Leave(s.now)
	s.Kill(host)
}

func (s *faultTarget) Pause(host int) {
	s.nodes[host].paused = true
	s.nodes[host].interruptClients()
}

func (s *faultTarget) Resume(host int) {
	n := &s.nodes[host]
	n.paused = false
	n.fire()
	for _, do := range n.backlog {
		n.with(n.protocol, do)
	}
	n.backlog = nil
}

func (s *faultTarget) Impair(fault int, im faults.Impairment) {
	(*simulation)(s).abortOn(s.network.Impair(fault, im))
}

func (s *faultTarget) Lift(fault int) { s.network.Lift(fault) }
