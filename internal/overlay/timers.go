package overlay

import (
	"container/heap"
	"math"
	"time"
)

type timer struct {
	due  time.Duration
	fire func()
	// slot is the timer's index in the heap plus one, or zero when stopped.
	slot int
}

// timers is a heap with the earliest timer first.
type timers []*timer

func (h *timers) set(t *timer, due time.Duration) {
	h.stop(t)
	t.due = due
	heap.Push(h, t)
}

func (h *timers) stop(t *timer) {
	if t.slot > 0 {
		heap.Remove(h, t.slot-1)
	}
}

func (h *timers) fireUntil(now time.Duration) {
	for len(*h) > 0 && (*h)[0].due <= now {
		heap.Pop(h).(*timer).fire()
	}
}

func (h timers) Len() int           { return len(h) }
func (h timers) Less(i, j int) bool { return h[i].due < h[j].due }

func (h timers) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].slot, h[j].slot = i+1, j+1
}

func (h *timers) Push(t any) {
	*h = append(*h, t.(*timer))
	t.(*timer).slot = len(*h)
}

func (h *timers) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	t.slot = 0
	return t
}

// A chore is work that recurs: often while the ring is changing, and ever more
// rarely while it is not. That is what keeps an idle node quiet.
type chore struct {
	timer
	node                      *Node
	shortest, longest, period time.Duration
}

// every runs work at the next Tick, and then at periods that double from
// shortest to longest.
func (n *Node) every(shortest, longest time.Duration, work func()) *chore {
	c := &chore{node: n, shortest: shortest, longest: longest, period: shortest}
	c.fire = func() {
		n.timers.set(&c.timer, n.now+c.wait())
		c.period = min(2*c.period, c.longest)
		work()
	}
	n.timers.set(&c.timer, n.now)
	return c
}

// wait varies the period by a tenth, so that nodes do not fall into step. It is
// never below a few round trips, so that congestion slows the chores down.
func (c *chore) wait() time.Duration {
	period := max(c.period, 3*c.node.roundTrips.anyPeer.mean)
	return period*9/10 + time.Duration(c.node.random.Int64N(int64(period/5)))
}

// hurry goes back to the shortest period.
func (c *chore) hurry() { c.shorten(c.shortest) }

// quicken makes the wait that is under way half as long as the one before,
// instead of twice as long. Under steady churn, a chore that quickens whenever
// it finds something to mend settles where every second turn does.
func (c *chore) quicken() {
	if c.period == c.longest {
		c.shorten(c.longest / 4)
		return
	}
	c.shorten(max(c.period/8, c.shortest))
}

func (c *chore) shorten(period time.Duration) {
	c.period = period
	c.node.timers.set(&c.timer, min(c.due, c.node.now+c.wait()))
	c.period = min(2*period, c.longest)
}

// suspend stops the chore until it is hurried, quickened or relaxed.
func (c *chore) suspend() {
	c.node.timers.stop(&c.timer)
	c.due = math.MaxInt64
}

func (c *chore) suspended() bool { return c.due == math.MaxInt64 }

// relax goes to the longest period, at a random point of it.
func (c *chore) relax() {
	c.period = c.longest
	c.node.timers.set(&c.timer, c.node.now+time.Duration(c.node.random.Int64N(int64(c.longest))))
}
