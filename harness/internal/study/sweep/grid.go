package sweep

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/caching/cachemetrics"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/study"
)

// schemeKey is the key whose values are compared, if it is varied.
const schemeKey = "cache.scheme"

// A Grid is every combination of some keys' values.
type Grid struct {
	// Scenario is a file, or the name of a built-in one.
	Scenario string
	// Set changes the scenario before the factors do.
	Set     []string
	Factors []Factor
	// Metrics are the tables' columns. Without any, the grid chooses.
	Metrics []string
	// Runtime gives way to Docker for a scenario with containers, unless RuntimeGiven.
	Runtime      run.Runtime
	RuntimeGiven bool
	Seeds        int
}

// Design checks every combination. The last factor varies fastest.
func (g Grid) Design(ctx context.Context) (*Design, error) {
	d := &Design{Runtime: g.Runtime, Seeds: g.Seeds, Conclude: g.conclude}
	d.Study = study.Study{Kind: study.Sweep, Scenario: g.Scenario, Keys: []string{}, Shown: g.Metrics}
	size := 1
	for _, f := range g.Factors {
		if slices.Contains(d.Study.Keys, f.Key) {
			return nil, fmt.Errorf("--vary: %s is varied twice; give all its values at once", f.Key)
		}
		if slices.ContainsFunc(g.Set, func(set string) bool { return strings.HasPrefix(set, f.Key+"=") }) {
			return nil, fmt.Errorf("--vary: %s is also given to --set; leave one out", f.Key)
		}
		d.Study.Keys = append(d.Study.Keys, f.Key)
		size = min(size*len(f.Values), maxPoints+1)
	}
	if err := checkSize(size, g.Seeds); err != nil {
		return nil, err
	}
	for index := range size {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := g.add(d, index); err != nil {
			return nil, err
		}
	}
	return d, nil
}

func (g Grid) add(d *Design, index int) error {
	point := study.Point{Values: map[string]string{}, Set: append([]string{}, g.Set...)}
	for i, f := range g.Factors {
		value := f.Values[index/g.stride(i)%len(f.Values)]
		point.Values[f.Key] = value
		point.Set = append(point.Set, f.Key+"="+value)
	}
	varied := point.Set[len(g.Set):]
	at, err := g.addPoint(d, point)
	if err != nil {
		return g.explain(varied, err)
	}
	if at != index {
		return fmt.Errorf("--vary: %s and %s are the same scenario", d.Study.Label(at), strings.Join(varied, " "))
	}
	return nil
}

func (g Grid) addPoint(d *Design, point study.Point) (int, error) {
	p, err := run.Load(g.Scenario, point.Set)
	if err != nil {
		return 0, err
	}
	if !g.RuntimeGiven {
		d.Runtime = run.RuntimeFor(p, d.Runtime)
	}
	index, err := d.Add(p, point)
	if err != nil {
		return 0, err
	}
	for _, metric := range g.Metrics {
		if err := d.Watch(index, metric); err != nil {
			return 0, fmt.Errorf("--metrics: %w", err)
		}
	}
	if len(g.Metrics) == 0 {
		d.Study.Shown = appendNew(d.Study.Shown, defaultMetrics(p)...)
	}
	d.Study.Name = cmp.Or(d.Study.Name, p.Scenario.Name)
	return index, nil
}

// explain adds to an error the combination that caused it, and the flag that its
// values came from, unless the scenario has the error without them.
func (g Grid) explain(varied []string, err error) error {
	text := err.Error()
	if _, anyway := g.addPoint(&Design{Runtime: g.Runtime}, study.Point{Set: g.Set}); anyway != nil && anyway.Error() == text {
		return err
	}
	for _, f := range g.Factors {
		text = strings.ReplaceAll(text, "--set: "+f.Key, "--vary: "+f.Key)
	}
	return fmt.Errorf("with %.200s: %s", strings.Join(varied, " "), text)
}

// stride returns how far apart points are that differ by one step of a factor.
func (g Grid) stride(factor int) int {
	stride := 1
	for _, f := range g.Factors[factor+1:] {
		stride *= len(f.Values)
	}
	return stride
}

// defaultMetrics lists the usual metrics, and those that the scenario expects or
// records.
func defaultMetrics(p *plan.Plan) []string {
	usual := []metrics.Name{metrics.WANPackets}
	if p.Caches.Count > 0 {
		usual = []metrics.Name{cachemetrics.HitRate, cachemetrics.HopsMean, cachemetrics.LatencyP50, cachemetrics.MessagesTotal, cachemetrics.Errors}
	}
	var names []string
	for _, name := range usual {
		names = append(names, string(name))
	}
	for _, e := range p.Expectations {
		names = append(names, e.Selector.String())
	}
	for _, r := range p.Layout.Recorded {
		names = append(names, string(r.Name))
	}
	return names
}

func appendNew(list []string, items ...string) []string {
	for _, item := range items {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}

func (g Grid) conclude(s *study.Study) {
	if len(g.Metrics) == 0 {
		s.Shown = slices.DeleteFunc(s.Shown, func(metric string) bool {
			return !slices.ContainsFunc(s.Points, func(p study.Point) bool { return p.Metrics[metric].Mean != 0 })
		})
	}
	s.Tables = []study.Table{meansTable(s)}
	if len(g.Factors) == 0 {
		return
	}
	compared := max(slices.Index(s.Keys, schemeKey), 0)
	factor := g.Factors[compared]
	stride := g.stride(compared)
	for i := range s.Points {
		if step := i / stride % len(factor.Values); step > 0 {
			s.Differences = append(s.Differences, s.Compare(i, i-step*stride))
		}
	}
	if len(s.Differences) > 0 {
		s.Tables = append(s.Tables, differencesTable(s, factor.Key+"="+factor.Values[0]))
	}
}
