// Package stall notices when a process did not get to run: because it was stopped,
// starved of CPU, or frozen with its virtual machine. A percentile of lateness hides
// one long stall, which is enough to change a measured time.
package stall

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"
)

const (
	// Period is how often a [Log] wants a tick.
	Period = 20 * time.Millisecond
	// maxKept bounds a log. Past it the shortest stalls are forgotten.
	maxKept = 1000
)

// A Stall is a stretch in which a process may not have run.
type Stall struct{ From, To time.Time }

func (s Stall) length() time.Duration { return s.To.Sub(s.From) }

// A Log finds the gaps between ticks. It is safe for concurrent use.
type Log struct {
	mu     sync.Mutex
	last   time.Time
	stalls List
}

// Tick says that the process is running now. A tick that is a whole period late
// marks a stall, which may have begun right after the tick before.
func (l *Log) Tick(now time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.last.IsZero() && now.Sub(l.last) >= 2*Period {
		l.stalls = append(l.stalls, Stall{l.last, now})
	}
	l.last = now
	if len(l.stalls) > maxKept {
		shortest := slices.Index(l.stalls, slices.MinFunc(l.stalls, func(a, b Stall) int { return cmp.Compare(a.length(), b.length()) }))
		l.stalls = slices.Delete(l.stalls, shortest, shortest+1)
	}
}

// Watch ticks until ctx ends.
func (l *Log) Watch(ctx context.Context) {
	for ctx.Err() == nil {
		l.Tick(time.Now())
		time.Sleep(Period)
	}
}

// Stalls returns those so far, with one that has only just ended.
func (l *Log) Stalls() List {
	l.Tick(time.Now())
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.stalls)
}

// A List has stalls in the order of time, none overlapping another.
type List []Stall

// Merge joins the lists of several processes. What stalled them all counts once.
func Merge(lists ...List) (merged List) {
	all := slices.Concat(lists...)
	slices.SortFunc(all, func(a, b Stall) int { return a.From.Compare(b.From) })
	for _, s := range all {
		if last := len(merged) - 1; last < 0 || s.From.After(merged[last].To) {
			merged = append(merged, s)
		} else if s.To.After(merged[last].To) {
			merged[last].To = s.To
		}
	}
	return merged
}

// Shift returns the stalls as a clock that is ahead by d has them.
func (l List) Shift(d time.Duration) (shifted List) {
	for _, s := range l {
		shifted = append(shifted, Stall{s.From.Add(d), s.To.Add(d)})
	}
	return shifted
}
