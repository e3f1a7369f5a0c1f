package reproduce

import (
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ringlab/ringlab/harness/internal/report"
	"github.com/ringlab/ringlab/harness/internal/study/sweep"
)

func TestWhichPointsAreUndecided(t *testing.T) {
	for claim, want := range map[string][]string{
		`checks: [a > b], at: [20]`:                     nil,
		`checks: [a > b]`:                               nil, // it fails at 40, whatever is found at 30
		`checks: [a > b], except: [40]`:                 {"chord 30", "group 30"},
		`checks: [a > 200, b >= b], at: [20]`:           {"group 20"},
		`checks: ["a > a[previous]"]`:                   {"group 30", "group 40"},
		`checks: ["a - b[40] > b - b[40]"], at: ["30"]`: {"chord 30", "chord 40", "group 30"},
	} {
		d := madeUp(t, claim, Options{})
		got := map[string]bool{}
		for _, point := range d.Undecided(&d.Study) {
			values := d.Study.Points[point].Values
			got[values["cache.scheme"]+" "+values["nodes"]] = true
		}
		if got := slices.Sorted(maps.Keys(got)); !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", claim, got, want)
		}
	}
}

// One more node changes the hops far less than another seed does.
const noisy = `
scenario: group-2009
set: [start=converged, workload.requests=200, workload.warmup=0]
series: {a: {}}
axes: {nodes: {key: nodes, values: [20, 21, 22]}}
figures: [{name: f, title: T, x: nodes, series: [a], metrics: [hops.ring]}]
claims: [{name: c, says: S, figures: [f], at: [21], checks: ["a + 1 > a[20] + 1"]}]
`

func TestSettlingRunsOnlyTheUndecidedPoints(t *testing.T) {
	out := t.TempDir()
	settled := func(seeds int) *sweep.Record {
		d := must(design(t, noisy, Options{}))
		d.Settle = seeds
		return must(d.Run(t.Context(), sweep.Options{Out: out}))
	}
	before := settled(0)
	after := settled(5)

	var runs []int
	for _, p := range after.Points {
		runs = append(runs, len(p.Runs))
	}
	if want := []int{5, 5, 3}; !slices.Equal(runs, want) {
		t.Fatalf("got %v runs, want %v: %s", runs, want, before.Claims[0].Evidence)
	}
	if got := after.Claims[0].Comparisons[0].Difference.N; got != 5 {
		t.Errorf("the claim rests on %d seeds, want 5", got)
	}
	if !reflect.DeepEqual(after.Figures, before.Figures) {
		t.Errorf("the figures changed from %v to %v", before.Figures, after.Figures)
	}
	junit := string(must(os.ReadFile(filepath.Join(out, "junit.xml"))))
	for _, c := range []struct{ text, want string }{
		{after.Heading(), "3 seeds (5 where"},
		{report.StudyConclusion(after.Study), "13 of 13 runs done"},
		{strings.Join(after.Notes, "\n"), "9 of 13 runs were in the folder"},
		{strings.Join(settled(4).Notes, "\n"), "11 of 11 runs were in the folder"},
		{junit, "nodes=21 seed=5"},
	} {
		if !strings.Contains(c.text, c.want) {
			t.Errorf("want %q in %s", c.want, c.text)
		}
	}
}

func TestSettlingNeedsMoreSeeds(t *testing.T) {
	for _, c := range []struct{ seeds, settle int }{{3, 3}, {3, -1}, {1, 5}, {3, 1 << 30}} {
		d := must(design(t, noisy, Options{}))
		d.Seeds = c.seeds
		d.Settle = c.settle
		if _, err := d.Run(t.Context(), sweep.Options{Out: t.TempDir()}); err == nil || !strings.HasPrefix(err.Error(), "--settle: ") {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
