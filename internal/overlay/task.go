package overlay

import (
	"math"
	"time"

	"github.com/ringlab/ringlab/internal/overlay/internal/timer"
)

// A Task is work that recurs: often while the ring is changing, and ever more
// rarely while it is not. That is what keeps an idle node quiet.
type Task struct {
	timer.Timer
	node                      *Node
	shortest, longest, period time.Duration
}

// every runs work at the next Tick, and then at periods that double from
// shortest to longest.
func (n *Node) every(shortest, longest time.Duration, work func()) *Task {
	t := &Task{node: n, shortest: shortest, longest: longest, period: shortest}
	t.Fire = func() {
		n.timers.Set(&t.Timer, n.now+t.wait())
		t.period = min(2*t.period, t.longest)
		work()
	}
	n.timers.Set(&t.Timer, n.now)
	n.tasks = append(n.tasks, t)
	return t
}

// wait varies the period by a tenth, so that nodes do not fall into step. It is
// never below a few round trips, so that congestion slows the periodic tasks down.
func (t *Task) wait() time.Duration {
	period := max(t.period, 3*t.node.roundTrips.anyPeer.mean)
	return period*9/10 + time.Duration(t.node.random.Int64N(int64(period/5)))
}

// Reset goes back to the shortest period.
func (t *Task) Reset() { t.shorten(t.shortest) }

// SpeedUp makes the wait that is under way half as long as the one before,
// instead of twice as long. Under steady churn, a task that speeds up whenever
// it finds something to repair settles at a period where every second run does.
func (t *Task) SpeedUp() {
	if t.period == t.longest {
		t.shorten(t.longest / 4)
		return
	}
	t.shorten(max(t.period/8, t.shortest))
}

func (t *Task) shorten(period time.Duration) {
	t.period = period
	t.node.timers.Set(&t.Timer, min(t.Due, t.node.now+t.wait()))
	t.period = min(2*period, t.longest)
}

// relax skips the periods that are shorter than the given one.
func (t *Task) relax(period time.Duration) {
	if t.period > period || t.suspended() {
		return
	}
	t.period = period
	t.node.timers.Set(&t.Timer, t.node.now+t.wait())
	t.period = min(2*period, t.longest)
}

// suspend stops the task until it is reset, sped up or slowed down.
func (t *Task) suspend() {
	t.node.timers.Stop(&t.Timer)
	t.Due = math.MaxInt64
}

func (t *Task) suspended() bool { return t.Due == math.MaxInt64 }

// slowDown goes to the longest period, at a random point of it.
func (t *Task) slowDown() {
	t.period = t.longest
	t.node.timers.Set(&t.Timer, t.node.now+time.Duration(t.node.random.Int64N(int64(t.longest))))
}
