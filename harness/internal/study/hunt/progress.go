package hunt

import (
	"fmt"
	"sync"
	"time"

	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/harness/internal/study/hunt/record"
)

const showEvery = 250 * time.Millisecond

// show publishes how far the hunt has got.
func (h *hunter) show(stage string) {
	r := &h.Record
	s := &progress.Status{Stage: stage}
	detail := func(format string, n int) {
		if n > 0 {
			s.Details = append(s.Details, fmt.Sprintf(format, n))
		}
	}
	if h.Current == nil {
		detail("tries %d", r.Tally.Total())
		detail("failed %d", r.Tally[record.Failed])
		detail("not judged %d", r.Tally.Total()-r.Tally.Judged())
		detail("behaviours %d", len(h.Seen))
	} else {
		f := h.failure()
		s.Details = []string{fmt.Sprintf("%q", f.Check), fmt.Sprintf("faults %d of %d", len(f.Faults), len(f.First.Faults))}
		detail("runs %d", f.ShrinkRuns+f.Replays.Total())
	}
	detail("%d at once", h.slots.count())
	h.status.Store(s)
}

// keepShowing passes the status on, with the time, also while no run ends.
func (h *hunter) keepShowing() (stop func()) {
	done := make(chan struct{})
	var showing sync.WaitGroup
	showing.Go(func() {
		for ticks := time.Tick(showEvery); ; {
			select {
			case <-done:
				return
			case <-ticks:
			}
			if latest := h.status.Load(); latest != nil {
				s := *latest
				s.Elapsed = time.Since(h.began)
				h.Progress(s)
			}
		}
	})
	return func() {
		close(done)
		showing.Wait()
	}
}
