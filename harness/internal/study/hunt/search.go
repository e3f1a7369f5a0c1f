package hunt

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/study/hunt/record"
)

// These keep a hunt's memory and files small, however long it goes on.
const (
	maxCorpus     = 200
	maxBehaviours = 50_000
	maxListed     = 200
	maxReasons    = 20
	maxSamples    = 200
	maxFailures   = 20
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
			t := h.tryInTurn(ctx, n.Schedule)
			select {
			case results <- ended{n.Number, t}:
			case <-ctx.Done():
				t.discard()
			}
		})
	}
	for _, n := range h.Open {
		start(n)
	}
	done := map[int]*trial{}
	for {
		for h.wantsMore() {
			h.Drawn++
			n := numbered{h.Drawn, h.space.generate(h.Record.Seed, h.Drawn, h.Corpus)}
			h.Open = append(h.Open, n)
			start(n)
		}
		h.show("searching")
		next := slices.IndexFunc(h.Open, func(n numbered) bool { return done[n.Number] != nil })
		if next == 0 || next > 0 && h.Runtime != run.Sim {
			number := h.Open[next].Number
			t := done[number]
			delete(done, number)
			h.Open = slices.Delete(h.Open, next, next+1)
			if isNew := h.absorb(number, t); isNew {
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
			if e.outcome != "" {
				done[e.number] = e.trial
			}
		case <-ctx.Done():
			return nil, nil
		}
	}
}

// tryInTurn waits for a slot, and runs a schedule of the search in it.
func (h *hunter) tryInTurn(ctx context.Context, s schedule) *trial {
	if len(s.Faults) == 0 {
		return &trial{outcome: record.Invalid, why: "no fault was found that the bounds allow"}
	}
	release, err := h.slots.acquire(ctx)
	if err != nil {
		return &trial{}
	}
	defer release()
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

// absorb records a try, and reports whether it failed in a new way.
func (h *hunter) absorb(number int, t *trial) (isNew bool) {
	r := &h.Record
	r.Tally[t.outcome]++
	for _, k := range r.Kinds {
		if slices.ContainsFunc(t.schedule.Faults, func(f fault) bool { return f.Kind == k.Name }) {
			k.Tally[t.outcome]++
		}
	}
	try := record.Try{Number: number, Outcome: t.outcome, Faults: h.space.spell(t.schedule)}
	if t.outcome.Judged() {
		try.New = h.remember(t.behaviours)
	} else {
		h.countReason(t)
	}
	// Mutations of a failure would mostly fail in the same way again.
	if try.New > 0 && t.outcome == record.Passed {
		h.Corpus = append(h.Corpus[max(0, len(h.Corpus)-maxCorpus+1):], t.schedule)
	}
	if t.outcome == record.Failed {
		isNew = h.group(&try, t)
	}
	if len(r.Tries) < maxListed {
		r.Tries = append(r.Tries, try)
	}
	h.sampleGrowth()
	return isNew
}

// remember returns how many of some behaviours are new.
func (h *hunter) remember(seen behaviours) int {
	before := len(h.Seen)
	if before < maxBehaviours {
		for b := range seen {
			h.Seen[b] = true
		}
	}
	return len(h.Seen) - before
}

func (h *hunter) countReason(t *trial) {
	r := &h.Record
	why := clip(t.why)
	if i := slices.IndexFunc(r.Unjudged, func(known record.Reason) bool { return mask(known.Example) == mask(why) }); i >= 0 {
		r.Unjudged[i].Count++
	} else if len(r.Unjudged) < maxReasons {
		r.Unjudged = append(r.Unjudged, record.Reason{Outcome: t.outcome, Example: why, Count: 1})
	}
}

// group counts a try with the known failures that it shows. It begins a new one for the
// first check that has not failed before, if any.
func (h *hunter) group(try *record.Try, t *trial) (isNew bool) {
	r := &h.Record
	try.Check = t.failed[0].name
	for i := range r.Failures {
		if t.fails(r.Failures[i].Check) != nil {
			r.Failures[i].Seen++
		}
	}
	i := slices.IndexFunc(t.failed, func(c failedCheck) bool {
		return !slices.ContainsFunc(r.Failures, func(f record.Failure) bool { return f.Check == c.name })
	})
	if i < 0 || len(r.Failures) == maxFailures {
		return false
	}
	try.Check = t.failed[i].name
	r.Failures = append(r.Failures, record.Failure{Check: try.Check, Seen: 1, First: *try, FoundAfter: result.Seconds(h.spent())})
	return true
}

// sampleGrowth keeps samples at even distances, which double when there are too many.
func (h *hunter) sampleGrowth() {
	r := &h.Record
	tries := r.Tally.Total()
	distance := 1
	for tries > distance*maxSamples {
		distance *= 2
	}
	if tries%distance == 0 {
		r.Growth = slices.DeleteFunc(r.Growth, func(s record.Sample) bool { return s.Tries%distance != 0 })
		r.Growth = append(r.Growth, record.Sample{Tries: tries, Behaviours: len(h.Seen)})
	}
}
