// Package sweep runs variants of a scenario on the same seeds, and sums them up
// as a [study.Study].
//
// A [Design] holds the variants, which are checked as they are added. [Grid]
// makes one from varied keys. [Design.Run] does the runs that its folder does
// not have yet.
package sweep

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/harness/internal/study"
	"github.com/ringlab/ringlab/harness/internal/study/memory"
)

const (
	// DefaultSeeds is the fewest that give a useful confidence interval.
	DefaultSeeds = 3
	maxPoints    = 5_000
	maxRuns      = 50_000
)

// A Design says what to run.
type Design struct {
	// Study has what is known beforehand. Add gives it points, and Run the rest.
	Study   study.Study
	Runtime run.Runtime
	Seeds   int
	// Settle, unless zero, is the number of seeds in all for the points that
	// Undecided returns once every point has run on Seeds.
	Settle    int
	Undecided func(*study.Study) []int
	// Conclude derives tables, figures and the like from the measured points.
	Conclude func(*study.Study)

	// variants has an entry for each of the study's points.
	variants []*variant
	byText   map[string]int
}

// A variant is the scenario of a point, ready to run.
type variant struct {
	scenario *scenario.Scenario
	text     string
	layout   metrics.Layout
	memory   int64
	// watched are metrics with scopes, which a run measures only if asked.
	watched []metrics.Selector
}

// Add checks a point and returns its index. A scenario that the design has
// already is not added again.
func (d *Design) Add(p *plan.Plan, point study.Point) (int, error) {
	if err := (run.Options{Runtime: d.Runtime}).Check(p); err != nil {
		return 0, err
	}
	text := string(p.Scenario.YAML())
	index, known := d.byText[text]
	if !known {
		if d.byText == nil {
			d.byText = map[string]int{}
		}
		index = len(d.variants)
		d.byText[text] = index
		d.variants = append(d.variants, &variant{scenario: p.Scenario, text: text, layout: p.Layout, memory: memory.OfSimulation(p)})
		d.Study.Points = append(d.Study.Points, point)
	}
	return index, nil
}

// Watch makes sure that a point's runs measure a metric, which may have scopes.
func (d *Design) Watch(point int, metric string) error {
	v := d.variants[point]
	selector, err := v.layout.Parse(metric)
	if err != nil {
		return err
	}
	if selector.String() != metric {
		return fmt.Errorf("write the metric %q as %q", metric, selector)
	}
	at, found := slices.BinarySearchFunc(v.watched, metric, func(s metrics.Selector, text string) int { return cmp.Compare(s.String(), text) })
	if !found && strings.Contains(metric, "@") {
		v.watched = slices.Insert(v.watched, at, selector)
	}
	return nil
}

func (v *variant) plan(seed uint64) (*plan.Plan, error) {
	seeded := *v.scenario
	seeded.Seed = seed
	p, err := plan.New(&seeded)
	if err != nil {
		return nil, err
	}
	return p.Watching(v.watched), nil
}

// seeds counts up from the scenario's own.
func (d *Design) seeds() ([]uint64, error) {
	if err := checkSize(len(d.variants), d.Seeds); err != nil {
		return nil, err
	}
	if err := d.checkSettle(); err != nil {
		return nil, err
	}
	first := d.variants[0].scenario.Seed
	if slices.ContainsFunc(d.variants, func(v *variant) bool { return v.scenario.Seed != first }) {
		return nil, errors.New("the points have different seeds, so they could not be compared")
	}
	return seedsFrom(first, d.Seeds), nil
}

func seedsFrom(first uint64, count int) []uint64 {
	seeds := make([]uint64, count)
	for i := range seeds {
		seeds[i] = first + uint64(i)
	}
	return seeds
}

func checkSize(points, seeds int) error {
	switch {
	case seeds < 1:
		return fmt.Errorf("--seeds: want at least 1, got %d", seeds)
	case points > maxPoints:
		return fmt.Errorf("there are more combinations than the limit of %d; vary fewer values", maxPoints)
	case seeds > maxRuns/points:
		return fmt.Errorf("there are more runs than the limit of %d; vary fewer values or use fewer seeds", maxRuns)
	}
	return nil
}
