// Package study is the result of a sweep or a reproduction: the [Study]
// that sweep.json holds, and the other files that are made from it. It runs
// nothing, so whatever shows results can import it.
package study

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ringlab/ringlab/harness/internal/expect"
)

// Format is the version of sweep.json and of its folder. Adding a field or a
// file does not change it.
const Format = 1

// A Kind says which command made a study.
type Kind string

// The kinds of study.
const (
	Sweep        Kind = "sweep"
	Reproduction Kind = "reproduction"
)

// A Study is several variants of a scenario, each run on the same seeds.
type Study struct {
	Format int  `json:"format"`
	Kind   Kind `json:"kind"`
	// Verdict is on the runs. Claims have no part in it: that one does not
	// hold is a finding.
	Verdict expect.Verdict `json:"verdict"`
	Name    string         `json:"name"`
	Title   string         `json:"title,omitempty"`
	Runtime string         `json:"runtime"`
	Started time.Time      `json:"started"`
	// Command repeats the study, or resumes it, when given to a shell.
	Command     string `json:"command"`
	Interrupted bool   `json:"interrupted"`
	// Scenario is the file or the built-in scenario that the points change.
	Scenario string   `json:"scenario"`
	Seeds    []uint64 `json:"seeds"`
	// ExtraSeeds follow Seeds at the points that those left undecided.
	ExtraSeeds []uint64 `json:"extra_seeds,omitempty"`
	// Keys are the scenario's keys in which points differ.
	Keys []string `json:"keys"`
	// Shown are the metrics that a sweep's tables have.
	Shown []string `json:"shown,omitempty"`

	Points      []Point      `json:"points"`
	Differences []Difference `json:"differences,omitempty"`
	Tables      []Table      `json:"tables,omitempty"`
	Figures     []Figure     `json:"figures,omitempty"`
	Claims      []Claim      `json:"claims,omitempty"`

	// Warnings are reasons to doubt the numbers.
	Warnings []string `json:"warnings,omitempty"`
	// Notes say how the numbers were made.
	Notes []string `json:"notes,omitempty"`
}

// A Point is one variant of the scenario.
type Point struct {
	// Values has the point's value for each of the study's keys that it sets.
	Values map[string]string `json:"values"`
	// Set are the arguments of --set that make the point of the scenario.
	Set []string `json:"set"`
	// Undecided says that a claim was within noise here, so that the point has
	// the study's extra seeds too.
	Undecided bool `json:"undecided,omitempty"`
	// Metrics sums up the runs that are not broken.
	Metrics map[string]Estimate `json:"metrics"`
	// Runs are the finished ones, in the order of the seeds.
	Runs []Run `json:"runs"`
}

// A Run is what a study keeps of one run's result.
type Run struct {
	Seed    uint64         `json:"seed"`
	Verdict expect.Verdict `json:"verdict"`
	// Expectations is empty if the run is broken.
	Expectations []expect.Judgement `json:"expectations,omitempty"`
	// Checked is the verdict of the checks of its loads, unless all passed.
	Checked expect.Verdict `json:"checked,omitempty"`
	// Unmet describes the checks, expectations and steps that did not pass.
	Unmet []string `json:"unmet,omitempty"`
	// Broken is the check that failed, if any did. Such a run has no metrics.
	Broken string `json:"broken,omitempty"`
	// Overloaded says why the run's timings are not to be trusted, if so.
	Overloaded string `json:"overloaded,omitempty"`
	// Notes and Warnings are those of its result.
	Notes    []string `json:"notes,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
	// Folder is the run's own, within the study's, if it was kept.
	Folder  string             `json:"folder,omitempty"`
	Metrics map[string]float64 `json:"metrics"`
}

// A Difference is one point less another, seed by seed.
type Difference struct {
	// Point and Baseline are indexes of the study's points.
	Point    int                 `json:"point"`
	Baseline int                 `json:"baseline"`
	Metrics  map[string]Estimate `json:"metrics"`
}

// SeedsOf returns the seeds that a point is to be run on.
func (s *Study) SeedsOf(p Point) []uint64 {
	if p.Undecided {
		return slices.Concat(s.Seeds, s.ExtraSeeds)
	}
	return s.Seeds
}

// RunLabel names one run of a point.
func (s *Study) RunLabel(point int, seed uint64) string {
	return fmt.Sprintf("%s seed=%d", s.Label(point), seed)
}

// Label names a point by its values, as in "nodes=100 cache.scheme=chord".
func (s *Study) Label(point int) string {
	var settings []string
	for _, key := range s.Keys {
		if value, ok := s.Points[point].Values[key]; ok {
			settings = append(settings, key+"="+value)
		}
	}
	if settings == nil {
		return s.Name
	}
	return strings.Join(settings, " ")
}

// Values returns a point's value for each of the study's keys.
func (s *Study) Values(p Point) []string {
	values := make([]string, len(s.Keys))
	for i, key := range s.Keys {
		values[i] = p.Values[key]
	}
	return values
}

// Sample returns a metric's value in each of the point's runs that has one.
func (p Point) Sample(metric string) Sample {
	sample := Sample{}
	for _, r := range p.Runs {
		if value, ok := r.Metrics[metric]; ok {
			sample[r.Seed] = value
		}
	}
	return sample
}

// Compare returns the paired differences in every metric that two points share.
func (s *Study) Compare(point, baseline int) Difference {
	d := Difference{Point: point, Baseline: baseline, Metrics: map[string]Estimate{}}
	for metric := range s.Points[point].Metrics {
		if paired := s.Points[point].Sample(metric).Minus(s.Points[baseline].Sample(metric)); len(paired) > 0 {
			d.Metrics[metric] = paired.Estimate()
		}
	}
	return d
}
