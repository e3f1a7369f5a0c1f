package hunt

import (
	"slices"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/result"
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

// absorb records a try, and reports whether it failed in a new way.
func (h *hunter) absorb(number int, t *trial) (isNew bool) {
	r := &h.Record
	h.tally(t.schedule, t.outcome, 1)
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

// tally adds to the count of an outcome, in all and for each kind in a schedule.
func (h *hunter) tally(s schedule, outcome record.Outcome, n int) {
	h.Record.Tally[outcome] += n
	for _, k := range h.Record.Kinds {
		if slices.ContainsFunc(s.Faults, func(f fault) bool { return f.Kind == k.Name }) {
			k.Tally[outcome] += n
		}
	}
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
	gist := func(why string) string {
		if t.outcome == record.Missed { // what follows tells of each host
			why, _, _ = strings.Cut(why, ":")
		}
		return mask(why)
	}
	if i := slices.IndexFunc(r.Unjudged, func(known record.Reason) bool { return gist(known.Example) == gist(why) }); i >= 0 {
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
