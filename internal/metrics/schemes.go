package metrics

import (
	"slices"

	"github.com/ringlab/ringlab/internal/overlay"
)

// ofSchemes are the metrics that follow from what nodes report.
var ofSchemes = []Metric{
	ofNodes("store.objects", Count, across(standing(overlay.StoredObjects), sum),
		"Objects in the nodes' stores at the end, copies included."),
}

// under limits a metric to the runs of some schemes.
func (m Metric) under(schemes ...overlay.Scheme) Metric {
	m.schemes = schemes
	return m
}

func (m Metric) existsUnder(s overlay.Scheme) bool {
	return m.schemes == nil || slices.Contains(m.schemes, s)
}

// A reading is one node's number for a period, from the samples around it.
type reading func(first, last *overlay.Readings) int64

// risen reads how far some counters rose together.
func risen(counters ...overlay.Counter) reading {
	return func(first, last *overlay.Readings) (rise int64) {
		for _, c := range counters {
			rise += last[c] - first[c]
		}
		return rise
	}
}

// standing reads a gauge at the end.
func standing(gauge overlay.Counter) reading {
	return func(_, last *overlay.Readings) int64 { return last[gauge] }
}

// across sums up a reading of the place's nodes, of which there is at least one.
func across(read reading, summary func([]int64) int64) measure {
	return func(v view) (float64, bool) {
		values := v.readings(read)
		if len(values) == 0 {
			return 0, false
		}
		return float64(summary(values)), true
	}
}

// ratio divides the sums of two readings.
func ratio(part, whole reading) measure {
	return func(v view) (float64, bool) { return divide(sum(v.readings(part)), sum(v.readings(whole))) }
}

func (v view) readings(read reading) (values []int64) {
	for i := range v.period.last {
		if h := v.hosts[i]; h.Node && v.place.holds(h) {
			values = append(values, read(&v.period.first[i].Scheme, &v.period.last[i].Scheme))
		}
	}
	return values
}

func sum(values []int64) (total int64) {
	for _, value := range values {
		total += value
	}
	return total
}
