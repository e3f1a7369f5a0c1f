package stall

import "time"

// A Timeline is a [List] in a scenario's time.
type Timeline []Span

// A Span is a stall, with its ends counted from time zero.
type Span struct{ From, To time.Duration }

func (s Span) length() time.Duration { return s.To - s.From }

// Timeline converts the stalls with a function that gives the scenario's time at a moment.
func (l List) Timeline(timeOf func(time.Time) time.Duration) (t Timeline) {
	for _, s := range l {
		t = append(t, Span{timeOf(s.From), timeOf(s.To)})
	}
	return t
}

// Between returns the parts of the stalls that lie between two times.
func (t Timeline) Between(from, to time.Duration) (parts Timeline) {
	for _, s := range t {
		if part := (Span{max(s.From, from), min(s.To, to)}); part.length() > 0 {
			parts = append(parts, part)
		}
	}
	return parts
}

// Total returns the time of all stalls together.
func (t Timeline) Total() (total time.Duration) {
	for _, s := range t {
		total += s.length()
	}
	return total
}

// Worst returns the most that stalls can have added to something which, but for
// them, takes so long. For zero that is the longest stall.
func (t Timeline) Worst(takes time.Duration) (worst time.Duration) {
	for i, first := range t {
		var stalled time.Duration
		for _, s := range t[i:] {
			if s.From-first.From-stalled > takes {
				break
			}
			stalled += s.length()
		}
		worst = max(worst, stalled)
	}
	return worst
}
