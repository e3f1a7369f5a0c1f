package cachemetrics

import (
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
)

const (
	// Longer latencies and paths count as these in percentiles.
	maxLatency = 24 * time.Hour
	maxHops    = 511

	latencyDigits = 3
)

// A tally sums up requests in constant space. It holds only integers, so the
// order of the records cannot change a result.
type tally struct {
	requests, moved, reachedOrigin int64
	byOutcome                      [outcomes]int64
	members, others, bytes         hitsOutOf

	// The rest covers answered requests only.
	membersAnswered, membersSiteHits int64
	stale, outdated                  int64
	stalest                          time.Duration
	// withHops counts those whose hops are known.
	withHops, ringHops, groupHops int64
	byHops                        [maxHops + 1]int64
	// Latencies are in microseconds, so that their sum cannot overflow.
	latencySum, membersLatencySum int64
	latency                       [Miss + 1]*hdrhistogram.Histogram
}

type hitsOutOf struct{ hits, all int64 }

func (h *hitsOutOf) add(n int64, hit bool) {
	h.all += n
	if hit {
		h.hits += n
	}
}

func (h hitsOutOf) share() (float64, bool) {
	return divide(h.hits, h.all)
}

func newTally() *tally {
	return &tally{latency: [...]*hdrhistogram.Histogram{Hit: newHistogram(), Miss: newHistogram()}}
}

func newHistogram() *hdrhistogram.Histogram {
	return hdrhistogram.New(1, maxLatency.Microseconds(), latencyDigits)
}

// A requester is what the hosts' layout says of the node behind a request.
type requester struct {
	member bool
	// atServersSite says that the request's server stands at the same site.
	atServersSite bool
}

func (t *tally) add(r *Request, by requester) {
	t.requests++
	t.byOutcome[r.Outcome]++
	if r.Moved {
		t.moved++
	}
	if r.ReachedOrigin {
		t.reachedOrigin++
	}
	if r.Outcome == Interrupted {
		return
	}

	hit := r.Outcome == Hit
	t.bytes.add(r.Bytes, hit)
	if by.member {
		t.members.add(1, hit)
	} else {
		t.others.add(1, hit)
	}
	if !r.Answered() {
		return
	}

	if r.Outdated {
		t.outdated++
	}
	if r.StaleAge > 0 {
		t.stale++
		t.stalest = max(t.stalest, r.StaleAge)
	}
	if !r.HopsUnknown {
		t.withHops++
		t.ringHops += int64(r.RingHops)
		t.groupHops += int64(r.GroupHops)
		t.byHops[min(max(r.RingHops+r.GroupHops, 0), maxHops)]++
	}
	took := min(max(r.Done-r.Due, 0), maxLatency).Round(time.Microsecond).Microseconds()
	t.latencySum += took
	_ = t.latency[r.Outcome].RecordValue(took) // fails only out of range
	if by.member {
		t.membersAnswered++
		t.membersLatencySum += took
		if hit && by.atServersSite {
			t.membersSiteHits++
		}
	}
}

func (t *tally) answered() int64 {
	return t.byOutcome[Hit] + t.byOutcome[Miss]
}

// Answered reports whether the request got the right bytes.
func (r *Request) Answered() bool {
	return r.Outcome == Hit || r.Outcome == Miss
}
