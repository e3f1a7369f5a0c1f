package popcache

import (
	"math"
	"slices"
	"time"

	"github.com/ringlab/ringlab/internal/overlay"
)

var (
	// kindGossip has the sender's estimates in the note's Words.
	kindGossip = overlay.DefineKind(70, overlay.Traits{Form: overlay.Direct, Class: overlay.ClassMaintenance})
	// kindGossiped answers with how far the asker is to move its own.
	kindGossiped = overlay.DefineKind(71, overlay.Traits{Form: overlay.Reply, Class: overlay.ClassMaintenance})
)

const (
	gossipPeriod = time.Second
	// recentLife is the half-life of the counts behind the mean of the hops.
	recentLife = 2 * time.Second
	// leak is the part of what it has from others that a node forgets in a
	// round. So what dead nodes and lost answers contributed fades away.
	leak = 0.02
	// A proportional-integral controller sets the logarithm of the budget: gain
	// is its integral term for each round, and damping its proportional term. A
	// hop target has hopGain, since its budget begins far from the right one.
	gain    = 0.2
	hopGain = 0.3
	damping = 1.5
	// smoothing is the weight of the latest round in a node's view of the hops.
	smoothing = 0.3
	// margin is how far below its target or budget a ring aims. A hop target
	// must be met, and a budget needs room for objects that become popular.
	margin = 0.96
	// enough is the part of a hop target below which no replica is needed.
	enough = 0.9
	// The budget stays within budgetRange of the one that was asked for.
	budgetRange = 8
	// leastShare bounds the budget of a hop target. Every get earns a replica by
	// then, so a larger one would save no hops and take long to undo.
	leastShare = 0.25
)

// The figures whose means over all nodes are estimated.
const (
	figureArc      = iota // the part of the ring that a node spans, and so 1/N
	figureRequests        // of its clients, with the half-life Options.Fade
	figureRecent          // the same, lately
	figureHops            // of those
	figureReplicas
	figureBudget // the logarithm of a factor on the budget
	figureCount
)

type figures [figureCount]float64

// An aggregator holds a node's estimates for the whole ring, found by gossip. Pairs
// of nodes average their estimates, each of which is the node's own figure plus
// an offset. The offsets sum to zero, so the estimates follow the true means
// as those change.
type aggregator struct {
	node    overlay.Local
	options Options

	requests, recent, hops decayingCount
	own, offsets           figures
	// These follow the means of figureRecent and figureHops over a few rounds. One
	// round's means depend so much on the node's own last lookups that it would
	// often take a missed target for met, and hold back or drop replicas.
	smoothRecent, smoothHops float64
}

func (c *aggregator) count(hops int) {
	now := c.node.Now()
	c.requests.add(now, c.options.Fade, 1)
	c.recent.add(now, recentLife, 1)
	c.hops.add(now, recentLife, float64(hops))
}

func (c *aggregator) mean(figure int) float64 { return c.own[figure] + c.offsets[figure] }

func (c *aggregator) nodes() float64 { return 1 / max(c.mean(figureArc), 1e-9) }

// share returns how many requests make the share of one replica.
func (c *aggregator) share() float64 {
	perNode := 1.0
	if c.options.Hops == 0 {
		perNode = float64(c.options.Replicas) / c.nodes()
	}
	if perNode == 0 {
		return math.Inf(1)
	}
	return c.mean(figureRequests) / (perNode * math.Exp(c.mean(figureBudget)-damping*c.excess()))
}

// allowsReplica reports whether there is room in the budget, or need, for a replica.
func (c *aggregator) allowsReplica() bool {
	if c.mean(figureRequests) <= 0 {
		return false // the node has yet to hear of any
	}
	if c.options.Hops > 0 {
		return c.smoothHops > c.smoothRecent*c.options.Hops*enough
	}
	return c.mean(figureReplicas)*c.nodes() < float64(c.options.Replicas)
}

func (c *aggregator) measure(replicas int) {
	n := c.node
	c.own[figureArc] = 1
	if s := n.Successors(); len(s) > 0 {
		c.own[figureArc] = float64(s[len(s)-1].ID-n.Self().ID) / (1 << overlay.IDBits) / float64(len(s))
	}
	c.own[figureRequests] = c.requests.faded(n.Now(), c.options.Fade)
	c.own[figureRecent] = c.recent.faded(n.Now(), recentLife)
	c.own[figureHops] = c.hops.faded(n.Now(), recentLife)
	c.own[figureReplicas] = float64(replicas)
}

// excess says, from −1 to 1, how far the ring has more replicas than it should.
func (c *aggregator) excess() float64 {
	var excess float64
	o := c.options
	switch {
	case o.Hops > 0 && c.smoothRecent > 0:
		excess = o.Hops*margin - c.smoothHops/c.smoothRecent
	case o.Replicas > 0:
		excess = c.mean(figureReplicas)*c.nodes()/(margin*float64(o.Replicas)) - 1
	}
	return min(max(excess, -1), 1)
}

// adjustBudget corrects the budget. Replicas are whole and flows uneven, so a
// share of 1/L makes only roughly L of them, and what a hop target takes is not
// known.
func (c *aggregator) adjustBudget() {
	step := gain
	lowest := -math.Log(budgetRange)
	highest := math.Log(budgetRange)
	if c.options.Hops > 0 {
		step = hopGain
		lowest = -math.Log(c.nodes())
		highest = math.Log(max(c.mean(figureRequests)/leastShare, 1))
	}
	c.offsets[figureBudget] = min(max(c.offsets[figureBudget]-step*c.excess(), lowest), highest)
}

// gossip plays one round, and reports whether the ring has requests to serve.
func (c *aggregator) gossip(replicas int) (busy bool) {
	n := c.node
	if n.Joining() {
		return true // its arc would seem to be the whole ring
	}
	c.measure(replicas)
	for figure := range figureBudget {
		c.offsets[figure] *= 1 - leak
	}
	if busy = c.mean(figureRecent)*c.nodes() > 1; busy {
		c.smoothRecent += smoothing * (c.mean(figureRecent) - c.smoothRecent)
		c.smoothHops += smoothing * (c.mean(figureHops) - c.smoothHops)
		c.adjustBudget()
	}
	n.Counter(Rate).Store(int64(max(c.mean(figureRecent), 0) * c.nodes() * math.Ln2 / recentLife.Seconds()))

	successors := n.Successors()
	var partners []overlay.Peer
	for _, p := range slices.Concat(successors[:min(len(successors), 1)], n.Fingers()) {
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
	// A lost exchange is not retried, or the partner might apply it twice.
	partner := partners[n.Random().IntN(len(partners))]
	n.Request(partner.Addr, &overlay.Message{Kind: kindGossip, Note: means.note()}, overlay.MaxTimeout, func(reply *overlay.Message) {
		if reply != nil {
			c.move(figuresOf(reply.Note), 1)
		}
	})
	return busy
}

// answer moves this node's estimates halfway to the asker's, and replies with
// the opposite step.
func (c *aggregator) answer(m *overlay.Message, replicas int) {
	if c.node.Joining() {
		return
	}
	c.measure(replicas)
	step := figuresOf(m.Note)
	for figure, theirs := range step {
		step[figure] = (c.mean(figure) - theirs) / 2
	}
	c.move(step, -1)
	c.node.Answer(m, overlay.Message{Kind: kindGossiped, Note: step.note()})
}

func (c *aggregator) move(step figures, sign float64) {
	for figure := range step {
		c.offsets[figure] += sign * step[figure]
	}
}

func (f figures) note() overlay.Note {
	words := make([]uint64, len(f))
	for i, value := range f {
		words[i] = math.Float64bits(value)
	}
	return overlay.Note{Words: words}
}

// figuresOf leaves out numbers that no node sends. One NaN would spread to
// every node, and stay.
func figuresOf(note overlay.Note) (f figures) {
	for i, word := range note.Words[:min(len(note.Words), len(f))] {
		if value := math.Float64frombits(word); math.Abs(value) < 1e15 {
			f[i] = value
		}
	}
	return f
}
