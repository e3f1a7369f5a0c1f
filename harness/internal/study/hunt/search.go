package hunt

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/study/hunt/record"
)

// maxBroken is how many tries in a row the testbed may fail before the hunt gives up.
const maxBroken = 10

// A numbered schedule is a try of the search. The first has number 1.
type numbered struct {
	Number   int      `json:"number"`
	Schedule schedule `json:"schedule"`
}

// search tries schedules until one fails in a new way, and returns that trial. It returns
// nil if the time or the tries are used up first.
//
// On the simulator it keeps a fixed number of tries open, and takes their results in order.
// Each schedule then follows from the same earlier results, however many cores there are.
func (h *hunter) search(ctx context.Context) (*trial, error) {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()

	type ended struct {
		number int
		*trial
	}
	results := make(chan ended)
	start := func(n numbered) {
		running.Go(func() {
			t := h.tryDrawn(ctx, n.Schedule)
			select {
			case results <- ended{n.Number, t}:
			case <-ctx.Done():
				t.discard()
			}
		})
	}
	waiting := slices.Clone(h.Open)
	underWay := 0
	done := map[int]*trial{}
	for {
		waiting = append(waiting, h.drawMore()...)
		// Goroutines that all waited for a slot would get it in any order, and a result
		// that is ahead of its turn is lost when the hunt ends.
		for ; len(waiting) > 0 && underWay < h.slots.count(); underWay++ {
			start(waiting[0])
			waiting = waiting[1:]
		}
		h.show("searching")
		next := slices.IndexFunc(h.Open, func(n numbered) bool { return done[n.Number] != nil })
		if next == 0 || next > 0 && h.Runtime != run.Sim {
			number := h.Open[next].Number
			t := done[number]
			delete(done, number)
			h.Open = slices.Delete(h.Open, next, next+1)
			if h.absorb(number, t) {
				return t, nil
			}
			t.discard()
			if err := h.afterTry(t); err != nil {
				return nil, err
			}
			continue
		}
		if len(h.Open) == 0 {
			return nil, nil
		}
		select {
		case e := <-results:
			underWay--
			if e.outcome != "" {
				done[e.number] = e.trial
			}
		case <-ctx.Done():
			return nil, nil
		}
	}
}

// drawMore opens as many tries as there is room for, and returns the new ones.
func (h *hunter) drawMore() []numbered {
	before := len(h.Open)
	for h.wantsMore() {
		h.Drawn++
		h.Open = append(h.Open, numbered{h.Drawn, h.space.generate(h.Record.Seed, h.Drawn, h.guide)})
	}
	return h.Open[before:]
}

func (h *hunter) tryDrawn(ctx context.Context, s schedule) *trial {
	if len(s.Faults) == 0 {
		return &trial{outcome: record.Invalid, why: "no fault was found that the bounds allow"}
	}
	return h.try(ctx, s)
}

func (h *hunter) wantsMore() bool {
	switch {
	case h.Tries > 0 && h.Drawn >= h.Tries:
		return false
	case h.Runtime == run.Sim:
		return len(h.Open) < MaxParallel
	}
	// A run that cannot end in time would only be thrown away.
	return len(h.Open) < h.slots.count() && h.timeLeft() > h.slots.timeFor(1)
}

func (h *hunter) afterTry(t *trial) error {
	if t.outcome != record.Broken && t.outcome != record.Invalid {
		h.brokenInRow = 0
	} else if h.brokenInRow++; h.brokenInRow == maxBroken {
		return fmt.Errorf("%d tries in a row could not be run; the last: %s", maxBroken, t.why)
	}
	return h.saveNowAndThen()
}
