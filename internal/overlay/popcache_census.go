package overlay

import (
	"maps"
	"math"
	"time"
)

const (
	kindGossip   Kind = 70 // the sender's figures, in the note's Words
	kindGossiped Kind = 71 // answers with how far the asker is to move its own

	gossipPeriod = time.Second
	// recentLife is the half-life of the counts behind the mean of the hops.
	recentLife = 2 * time.Second
	// leak is the part of what it has from others that a node forgets in a
	// round. So the figures of the dead, and of lost answers, fade away.
	leak = 0.02
	// For each unit of excess, the logarithm of the budget moves by gain in a
	// round, and stands off by damping meanwhile.
	gain    = 0.2
	damping = 1.5
	// margin is how far below its target or budget a ring aims. It must meet
	// the one, and leave room in the other for what comes into demand.
	margin = 0.96
	// The budget stays within budgetRange of the one that was asked for, or
	// for a hop target between 1 and mostPerNode replicas a node.
	budgetRange = 8
	mostPerNode = 1e4
)

func popcacheKinds() map[Kind]traits {
	kinds := maps.Clone(copyKinds)
	kinds[kindGossip] = traits{formDirect, ClassMaintenance, false}
	kinds[kindGossiped] = traits{formReply, ClassMaintenance, false}
	return kinds
}

// The figures whose means over all nodes a census estimates.
const (
	figureArc      = iota // the part of the ring that a node spans, and so 1/N
	figureRequests        // of its clients, faded like interest
	figureRecent          // the same, lately
	figureHops            // of those
	figureReplicas
	figureBudget // the logarithm of a factor on the budget
	figureCount
)

type figures [figureCount]float64

// A census is what a node believes about the whole ring. Pairs of nodes average
// their beliefs, each of which is the node's own figure
// plus an offset. The offsets sum to zero, so the beliefs follow the true means
// as those change.
type census struct {
	node    *Node
	options PoPCacheOptions

	requests, recent, hops interest
	own, offsets           figures
}

func newCensus(n *Node, o PoPCacheOptions) census { return census{node: n, options: o} }

func (c *census) count(hops int) {
	now := c.node.now
	c.requests.add(now, c.options.Fade, 1)
	c.recent.add(now, recentLife, 1)
	c.hops.add(now, recentLife, float64(hops))
}

func (c *census) mean(figure int) float64 { return c.own[figure] + c.offsets[figure] }

func (c *census) nodes() float64 { return 1 / max(c.mean(figureArc), 1e-9) }

// share returns how many requests make the share of one replica.
func (c *census) share() float64 {
	perNode := 1.0
	if c.options.Hops == 0 {
		perNode = float64(c.options.Replicas) / c.nodes()
	}
	if perNode == 0 {
		return math.Inf(1)
	}
	return c.mean(figureRequests) / (perNode * math.Exp(c.mean(figureBudget)-damping*c.excess()))
}

// affords reports whether there is room in the budget, or need, for a replica.
func (c *census) affords() bool {
	if c.mean(figureRequests) <= 0 {
		return false // the node has yet to hear of any
	}
	if c.options.Hops > 0 {
		return c.mean(figureHops) > c.mean(figureRecent)*c.options.Hops*margin*margin
	}
	return c.mean(figureReplicas)*c.nodes() < float64(c.options.Replicas)
}

func (c *census) measure(replicas int) {
	n := c.node
	c.own[figureArc] = 1
	if s := n.rings[Outer].successors; len(s) > 0 {
		c.own[figureArc] = float64(s[len(s)-1].ID-n.self.ID) / (1 << idBits) / float64(len(s))
	}
	c.own[figureRequests] = c.requests.faded(n.now, c.options.Fade)
	c.own[figureRecent], c.own[figureHops] = c.recent.faded(n.now, recentLife), c.hops.faded(n.now, recentLife)
	c.own[figureReplicas] = float64(replicas)
}

// excess says, from −1 to 1, how far the ring has more replicas than it should.
func (c *census) excess() float64 {
	var excess float64
	switch o, recent := c.options, c.mean(figureRecent); {
	case o.Hops > 0 && recent > 0:
		excess = o.Hops*margin - c.mean(figureHops)/recent
	case o.Replicas > 0:
		excess = c.mean(figureReplicas)*c.nodes()/(margin*float64(o.Replicas)) - 1
	}
	return min(max(excess, -1), 1)
}

// steer corrects the budget. Replicas are whole and flows uneven, so a share of
// 1/L makes only roughly L of them, and what a hop target takes is not known.
func (c *census) steer() {
	lowest, highest := -math.Log(budgetRange), math.Log(budgetRange)
	if c.options.Hops > 0 {
		lowest, highest = -math.Log(c.nodes()), math.Log(mostPerNode)
	}
	c.offsets[figureBudget] = min(max(c.offsets[figureBudget]-gain*c.excess(), lowest), highest)
}

// gossip plays one round, and reports whether the ring has requests to serve.
func (c *census) gossip(replicas int) (busy bool) {
	n, r := c.node, c.node.rings[Outer]
	if r.joining {
		return true // its arc would seem to be the whole ring
	}
	c.measure(replicas)
	for figure := range figureBudget {
		c.offsets[figure] *= 1 - leak
	}
	if busy = c.mean(figureRecent)*c.nodes() > 1; busy {
		c.steer()
	}
	n.counters[PoPCacheRate].Store(int64(max(c.mean(figureRecent), 0) * c.nodes() * math.Ln2 / recentLife.Seconds()))

	var partners []Peer
	for _, p := range append([]Peer{r.successor()}, r.fingers...) {
		if !p.IsZero() && (len(partners) == 0 || p != partners[len(partners)-1]) {
			partners = append(partners, p)
		}
	}
	if len(partners) == 0 || c.options.Replicas == 0 && c.options.Hops == 0 {
		return busy
	}
	var means figures
	for figure := range means {
		means[figure] = c.mean(figure)
	}
	// The question is not repeated, for the partner would move twice.
	seq := n.nextSeq()
	n.await(seq, longestTimeout, func(reply *Message) {
		if reply != nil {
			c.move(figuresOf(reply.Note), 1)
		}
	})
	n.send(partners[n.random.IntN(len(partners))].Addr, &Message{Kind: kindGossip, Seq: seq, Note: means.note()})
	return busy
}

// answer meets the asker halfway.
func (c *census) answer(m *Message, replicas int) {
	if c.node.rings[Outer].joining {
		return
	}
	c.measure(replicas)
	step := figuresOf(m.Note)
	for figure, theirs := range step {
		step[figure] = (c.mean(figure) - theirs) / 2
	}
	c.move(step, -1)
	c.node.answer(m, Message{Kind: kindGossiped, Note: step.note()})
}

func (c *census) move(step figures, sign float64) {
	for figure := range step {
		c.offsets[figure] += sign * step[figure]
	}
}

func (f figures) note() Note {
	words := make([]uint64, len(f))
	for i, value := range f {
		words[i] = math.Float64bits(value)
	}
	return Note{Words: words}
}

// figuresOf leaves out numbers that no census makes. One NaN would spread to
// every node, and stay.
func figuresOf(note Note) (f figures) {
	for i, word := range note.Words[:min(len(note.Words), len(f))] {
		if value := math.Float64frombits(word); math.Abs(value) < 1e15 {
			f[i] = value
		}
	}
	return f
}
