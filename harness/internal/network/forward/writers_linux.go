package forward

import (
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// laneCount is well above the number of threads, so that they finish together.
	laneCount = 16
	// linger is how long an extra thread looks for more work before it ends. It
	// is about what waking one costs.
	linger = 200 * time.Microsecond
)

// A lane has all of a turn's batches for some hosts. One thread writes it, so each
// host's packets stay in order.
type lane []*batch

// writers shares the writes of one turn at a time with extra threads, which
// touch nothing but their lanes. The forwarder's thread writes the lanes that no other has
// taken, so it never waits for one to wake.
type writers struct {
	now     func() time.Duration
	lanes   [laneCount]lane
	untaken chan lane
	// unfinished counts lanes; wanted and running count extra threads.
	unfinished, wanted, running atomic.Int32
}

func newWriters(now func() time.Duration) *writers {
	return &writers{now: now, untaken: make(chan lane, laneCount)}
}

// start offers batches to so many extra threads. Those offered before must be finished.
func (w *writers) start(batches []batch, extra int) {
	for i := range w.lanes {
		w.lanes[i] = w.lanes[i][:0]
	}
	for i := range batches {
		l := &w.lanes[batches[i].to%laneCount]
		*l = append(*l, &batches[i])
	}
	for _, l := range w.lanes {
		if len(l) > 0 {
			w.unfinished.Add(1)
			w.untaken <- l
		}
	}
	w.wanted.Store(int32(extra))
	for range extra - int(w.running.Load()) {
		w.running.Add(1)
		go w.help()
	}
}

// finish returns when all batches are written.
func (w *writers) finish() {
	for w.unfinished.Load() > 0 {
		if !w.writeLane() {
			yield()
		}
	}
}

func (w *writers) help() {
	defer w.running.Add(-1)
	for worked := time.Now(); w.running.Load() <= w.wanted.Load(); {
		switch {
		case w.writeLane():
			worked = time.Now()
		case time.Since(worked) > linger:
			return
		default:
			yield()
		}
	}
}

// writeLane reports whether there was a lane to take.
func (w *writers) writeLane() bool {
	select {
	case l := <-w.untaken:
		for _, b := range l {
			b.write(w.now())
		}
		w.unfinished.Add(-1)
		return true
	default:
		return false
	}
}

// yield lets the thread that is waited for run, should it be on the same core. The
// waits are of a few microseconds, far less than it takes to sleep and wake.
func yield() { _, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) }
