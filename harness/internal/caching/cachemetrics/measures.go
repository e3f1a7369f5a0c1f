package cachemetrics

import "github.com/ringlab/ringlab/harness/internal/metrics"

// A measure computes a metric, or reports that there are no samples behind it.
type measure func(view) (float64, bool)

// A view is one place during one period.
type view struct {
	*tally
	period *period
	place  metrics.Place
	hosts  []metrics.Host
	// first and last are the samples around the period.
	first, last []Counters
}

func divide(sum, n int64) (float64, bool) {
	if n == 0 {
		return 0, false
	}
	return float64(sum) / float64(n), true
}

// counted measures a number of requests. Without any, not even zero is known.
func counted(of func(*tally) int64) measure {
	return func(v view) (float64, bool) { return float64(of(v.tally)), v.requests > 0 }
}

func ended(outcome Outcome) measure {
	return counted(func(t *tally) int64 { return t.byOutcome[outcome] })
}

func meanHops(sum func(*tally) int64) measure {
	return func(v view) (float64, bool) { return divide(sum(v.tally), v.withHops) }
}

// ofAnswers measures something that is known only of answered requests.
func ofAnswers(of func(*tally) float64) measure {
	return func(v view) (float64, bool) { return of(v.tally), v.answered() > 0 }
}

func originFetches(v view) (float64, bool) {
	var sum int64
	for i := range v.last {
		sum += v.last[i].Fetches - v.first[i].Fetches
	}
	return float64(sum), v.last != nil
}

func hitRate(v view) (float64, bool) {
	return divide(v.byOutcome[Hit], v.requests-v.byOutcome[Interrupted])
}

func throughput(v view) (float64, bool) {
	if v.requests == 0 || v.period.lastDone <= v.period.firstDue {
		return 0, false
	}
	return float64(v.answered()) / (v.period.lastDone - v.period.firstDue).Seconds(), true
}

// rank is the position, from 1, of a percentile among n sorted samples.
func rank(percentile, n int64) int64 {
	return (percentile*n + 99) / 100
}

func hopsPercentile(percentile int64) measure {
	return func(v view) (float64, bool) {
		left := rank(percentile, v.withHops)
		for hops, n := range v.byHops[:] {
			if left -= n; n > 0 && left <= 0 {
				return float64(hops), true
			}
		}
		return 0, false
	}
}

const microsecondsPerSecond = 1e6

func meanLatency(v view) (float64, bool) {
	mean, ok := divide(v.latencySum, v.answered())
	return mean / microsecondsPerSecond, ok
}

func meanLatencyOfMembers(v view) (float64, bool) {
	mean, ok := divide(v.membersLatencySum, v.membersAnswered)
	return mean / microsecondsPerSecond, ok
}

func latency(percentile int64, of ...Outcome) measure {
	return func(v view) (float64, bool) {
		merged := newHistogram()
		for _, outcome := range of {
			merged.Merge(v.latency[outcome])
		}
		n := merged.TotalCount()
		if n == 0 {
			return 0, false
		}
		// The histogram rounds to the closest rank, which with few samples can
		// hide the slowest. Ask it for the percentile of an exact rank.
		exact := 100 * float64(rank(percentile, n)) / float64(n)
		return float64(merged.ValueAtPercentile(exact)) / microsecondsPerSecond, true
	}
}

// loads sums up what the place's nodes served, whoever asked.
func (v view) loads() (most, total, nodes int64, known bool) {
	for i, load := range v.period.load {
		known = known || load > 0
		if h := v.hosts[i]; h.Node && v.place.Holds(h) {
			most = max(most, load)
			total += load
			nodes++
		}
	}
	return most, total, nodes, known && nodes > 0
}

func maxLoad(v view) (float64, bool) {
	most, _, _, known := v.loads()
	return float64(most), known
}

func meanLoad(v view) (float64, bool) {
	_, total, nodes, known := v.loads()
	if !known {
		return 0, false
	}
	return divide(total, nodes)
}

// sent sums how far a counter rose on the place's nodes.
func (v view) sent(counter func(Counters) int64) (sum int64, known bool) {
	if v.last == nil {
		return 0, false
	}
	for i, h := range v.hosts {
		if v.place.Holds(h) && h.Node {
			sum += counter(v.last[i]) - counter(v.first[i])
			known = true
		}
	}
	return sum, known
}

func messages(counter func(Counters) int64) measure {
	return func(v view) (float64, bool) {
		sum, known := v.sent(counter)
		return float64(sum), known
	}
}

func perRequest(counter func(Counters) int64) measure {
	return func(v view) (float64, bool) {
		sum, known := v.sent(counter)
		if !known {
			return 0, false
		}
		return divide(sum, v.requests)
	}
}
