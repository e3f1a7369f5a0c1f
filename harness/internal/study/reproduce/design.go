package reproduce

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"

	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/study"
	"github.com/ringlab/ringlab/harness/internal/study/sweep"
)

// Options are what the user can change about an experiment.
type Options struct {
	Quick   bool
	Runtime run.Runtime
	// Trace is a path, or empty.
	Trace string
	// Set are the user's own changes, which come last.
	Set []string
}

// A designer gathers the points that figures and claims need.
type designer struct {
	*Experiment
	Options
	design *sweep.Design
	// base are the changes that all points begin with.
	base []string
	// points finds a point by its changes, to save planning it again.
	points  map[string]int
	figures []*plannedFigure
}

// Design checks every run and every claim of the experiment. Runs that several
// figures need are done once.
func (e *Experiment) Design(ctx context.Context, o Options) (*sweep.Design, error) {
	d := &designer{Experiment: e, Options: o, points: map[string]int{}}
	if err := d.begin(); err != nil {
		return nil, err
	}
	for _, f := range e.Figures {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		planned, err := d.planFigure(f)
		if err != nil {
			return nil, fmt.Errorf("%s: figure %s: %w", e.name, f.Name, err)
		}
		d.figures = append(d.figures, planned)
	}
	claims := make([]plannedClaim, len(e.Claims))
	for i, c := range e.Claims {
		var err error
		if claims[i], err = d.planClaim(c); err != nil {
			return nil, fmt.Errorf("%s: claim %s: %w", e.name, c.Name, err)
		}
	}
	d.design.Undecided = func(s *study.Study) (points []int) {
		for _, p := range claims {
			points = append(points, p.undecided(s)...)
		}
		return points
	}
	d.design.Conclude = func(s *study.Study) {
		for _, f := range d.figures {
			f.conclude(s)
		}
		for _, p := range claims {
			s.Claims = append(s.Claims, p.judge(s))
		}
		if slices.ContainsFunc(s.Claims, restsOnOneSeed) {
			s.Warnings = append(s.Warnings, "one seed gives no measure of noise, so claims are judged by the bare numbers")
		}
	}
	return d.design, nil
}

func restsOnOneSeed(c study.Claim) bool {
	return slices.ContainsFunc(c.Comparisons, func(m study.Comparison) bool { return m.Difference.N == 1 })
}

func (d *designer) begin() error {
	s := study.Study{Kind: d.kind, Name: d.name, Title: d.Title, Scenario: d.Scenario, Keys: []string{}, Notes: slices.Clone(d.Notes)}
	seeds := cmp.Or(d.Seeds, sweep.DefaultSeeds)
	if d.Quick {
		seeds = cmp.Or(d.QuickSeeds, seeds)
		s.Warnings = append(s.Warnings, "--quick runs are far smaller than the real ones: they show that the experiment works, not what it finds")
	}
	if len(d.Set) > 0 {
		s.Warnings = append(s.Warnings, "the experiment was changed by --set "+strings.Join(d.Set, " --set "))
	}
	d.design = &sweep.Design{Study: s, Runtime: d.Options.Runtime, Seeds: seeds}

	traced, err := d.traceChanges()
	d.base = slices.Concat([]string{"expect=null"}, d.Base.list(d.Quick), traced)
	if d.Options.Runtime != run.Sim {
		d.base = append(d.base, "start=join")
	}
	return err
}

func (d *designer) traceChanges() ([]string, error) {
	switch {
	case d.Options.Trace == "":
		return nil, nil
	case d.Experiment.Trace == nil:
		return nil, fmt.Errorf("%s makes its own requests, so it takes no --trace", d.name)
	default:
		// An absolute path cannot be taken for YAML.
		path, err := filepath.Abs(d.Options.Trace)
		return append(slices.Clone(d.Experiment.Trace.Set), "workload.trace="+path), err
	}
}

func (c changes) list(quick bool) []string {
	if quick {
		return slices.Concat(c.Set, c.Quick)
	}
	return slices.Clone(c.Set)
}

// point returns the index of the point that the changes make of a scenario, or of the
// experiment's if that is empty. Only the varied changes appear in its label.
func (d *designer) point(scenario string, varied, fixed []string) (int, error) {
	point := study.Point{Values: map[string]string{}, Set: slices.Concat(d.base, varied, fixed, d.Set)}
	id := scenario + "\n" + strings.Join(point.Set, "\n")
	if index, ok := d.points[id]; ok {
		return index, nil
	}
	if scenario != "" {
		varied = slices.Concat([]string{"scenario=" + scenario}, varied)
	}
	for _, change := range varied {
		key, value, _ := strings.Cut(change, "=")
		if slices.ContainsFunc(d.Set, func(own string) bool { return overwrites(own, key, value) }) {
			return 0, fmt.Errorf("it sets %s itself, so --set cannot", key)
		}
		point.Values[key] = value
		if !slices.Contains(d.design.Study.Keys, key) {
			d.design.Study.Keys = append(d.design.Study.Keys, key)
		}
	}
	index, err := d.add(cmp.Or(scenario, d.Scenario), point)
	if err != nil {
		return 0, fmt.Errorf("with %s: %w", strings.Join(varied, " "), err)
	}
	d.points[id] = index
	return index, nil
}

// overwrites reports whether a change sets a key, a mapping that holds it, or a
// part of its value.
func overwrites(change, key, value string) bool {
	changed, _, _ := strings.Cut(change, "=")
	changed = strings.TrimSpace(changed)
	if part, within := strings.CutPrefix(changed, key+"."); within {
		path, err := yaml.PathString("$." + part)
		if err == nil {
			_, err = path.ReadNode(strings.NewReader(value))
		}
		return err == nil
	}
	return strings.HasPrefix(key+".", changed+".")
}

func (d *designer) add(scenario string, point study.Point) (int, error) {
	s, err := run.BuiltIn(scenario, point.Set)
	if err != nil {
		return 0, err
	}
	p, err := plan.New(s)
	if err != nil {
		return 0, err
	}
	return d.design.Add(p, point)
}

// measure reads a formula of metrics, as measured at a point and a place.
func (d *designer) measure(formula string, point int, at place) (quantity, error) {
	return readFormula(formula, func(metric string) (quantity, error) {
		metric = at.narrow(metric)
		sample := func(s *study.Study) study.Sample { return s.Points[point].Sample(metric) }
		return quantity{metrics.Describe(metric).Unit, sample, []int{point}}, d.design.Watch(point, metric)
	})
}
