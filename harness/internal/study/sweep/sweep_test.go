package sweep

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/study"
)

const small = `
nodes: 10
start: converged
groups: {size: 5, share: 50%}
cache: {capacity: 10}
workload: {kind: group-zipf, objects: 500, requests: 300}
expect: {hops.group: 0}
`

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, name, text string) {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(name), 0o777))
	check(t, os.WriteFile(name, []byte(text), 0o666))
}

// grid moves the test to a new folder with small.yaml, and varies that.
func grid(t *testing.T, varied ...string) Grid {
	t.Helper()
	t.Chdir(t.TempDir())
	write(t, "small.yaml", small)
	g := Grid{Scenario: "small.yaml", Runtime: run.Sim, Seeds: 2}
	for _, argument := range varied {
		f, err := ParseFactor(argument)
		check(t, err)
		g.Factors = append(g.Factors, f)
	}
	return g
}

func try(ctx context.Context, g Grid, o Options) (*Record, error) {
	d, err := g.Design(ctx)
	if err != nil {
		return nil, err
	}
	return d.Run(ctx, o)
}

func sweep(t *testing.T, g Grid, o Options) *Record {
	t.Helper()
	record, err := try(t.Context(), g, o)
	check(t, err)
	return record
}

// journalled counts the runs that were ever done in a folder.
func journalled(t *testing.T, dir string) int {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(dir, journalFile))
	check(t, err)
	return bytes.Count(text, []byte("\n"))
}

func TestSweepHasTheNumbersOfSingleRuns(t *testing.T) {
	g := grid(t, "cache.scheme=chord,group", "nodes=10,20")
	g.Set = []string{"seed=7"}
	record := sweep(t, g, Options{})

	p, err := run.Load("small.yaml", []string{"cache.scheme=group", "nodes=20", "seed=8"})
	check(t, err)
	alone, err := run.Run(t.Context(), p, run.Options{Runtime: run.Sim})
	check(t, err)
	if got := record.Points[3].Runs[1]; got.Seed != 8 || !reflect.DeepEqual(got.Metrics, alone.Metrics) {
		t.Errorf("the sweep has %v, and the run alone %v", got, alone.Metrics)
	}
	stored, err := study.Open(record.Dir)
	check(t, err)
	if !reflect.DeepEqual(stored.Points, record.Points) {
		t.Error("the stored points differ")
	}
}

func TestWhatIsComparedWithWhat(t *testing.T) {
	for _, c := range []struct{ varied, want []string }{
		{nil, nil},
		{[]string{"nodes=10,20", "cache.scheme=chord,group,group-copy"}, []string{
			"nodes=10 cache.scheme=group - nodes=10 cache.scheme=chord",
			"nodes=10 cache.scheme=group-copy - nodes=10 cache.scheme=chord",
			"nodes=20 cache.scheme=group - nodes=20 cache.scheme=chord",
			"nodes=20 cache.scheme=group-copy - nodes=20 cache.scheme=chord",
		}},
		{[]string{"nodes=10,20", "cache.capacity=5,9"}, []string{
			"nodes=20 cache.capacity=5 - nodes=10 cache.capacity=5",
			"nodes=20 cache.capacity=9 - nodes=10 cache.capacity=9",
		}},
	} {
		record := sweep(t, grid(t, c.varied...), Options{})
		var got []string
		for _, d := range record.Differences {
			got = append(got, record.Label(d.Point)+" - "+record.Label(d.Baseline))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("varying %q compares %q, want %q", c.varied, got, c.want)
		}
	}
}

func TestBadCombinationsAreRefusedBeforeAnyRun(t *testing.T) {
	many := "=" + strings.Join(strings.Split("0123456789abcdefghij", ""), ",")
	for _, c := range []struct {
		varied []string
		change func(*Grid)
		want   string
	}{
		{varied: []string{"nodes=10,20", "cache.put=direct,routd"}, want: `with nodes=10 cache.put=routd: --vary: cache.put: unknown value "routd"; did you mean "routed"?`},
		{varied: []string{"nodes=10", "nodes=20"}, want: "--vary: nodes is varied twice; give all its values at once"},
		{varied: []string{"groups.share=0.5,50%"}, want: "--vary: groups.share=0.5 and groups.share=50% are the same scenario"},
		{varied: []string{"a" + many, "b" + many, "c" + many}, want: "there are more combinations than the limit of 5000; vary fewer values"},
		{[]string{"nodes=10"}, func(g *Grid) { g.Set = []string{"nodes=20"} }, "--vary: nodes is also given to --set; leave one out"},
		{[]string{"nodes=10"}, func(g *Grid) { g.Metrics = []string{"hit_rat"} }, `--metrics: unknown metric "hit_rat"; did you mean "hit_rate"?`},
		{[]string{"nodes=10"}, func(g *Grid) { g.Runtime = "simm" }, `unknown runtime "simm"; did you mean "sim"?`},
		{nil, func(g *Grid) { g.Seeds = 0 }, "--seeds: want at least 1, got 0"},
		{nil, func(g *Grid) { g.Seeds = 1 << 30 }, "there are more runs than the limit of 50000; vary fewer values or use fewer seeds"},
	} {
		g := grid(t, c.varied...)
		if c.change != nil {
			c.change(&g)
		}
		if _, err := g.Design(t.Context()); err == nil || err.Error() != c.want {
			t.Errorf("got  %v\nwant %s", err, c.want)
		}
	}
}

func TestMetricsWithScopesAreMeasured(t *testing.T) {
	g := grid(t)
	sweep(t, g, Options{Out: "out"}) // whose runs lack the metric
	g.Metrics = []string{"hit_rate@group:group-0"}
	got := sweep(t, g, Options{Out: "out"}).Points[0].Metrics
	if only := got[g.Metrics[0]]; only.N != 2 || only.Mean != got["hit_rate.members"].Mean {
		t.Errorf("the only group has %v, and all members %v", only, got["hit_rate.members"])
	}
}

func TestVerdict(t *testing.T) {
	g := grid(t, "cache.scheme=chord,group")
	if got := sweep(t, g, Options{}).Verdict; got != expect.Pass {
		t.Errorf("an expectation that suits one point gave %s", got)
	}
	if got := sweep(t, g, Options{Expect: true}).Verdict; got != expect.Fail {
		t.Errorf("with Expect, it gave %s", got)
	}
}

func TestBrokenRunsFailTheSweepAndStayOutOfIt(t *testing.T) {
	g := grid(t, "timeouts.setup=1ms,2m")
	g.Set = []string{"start=join", "topology=world"}
	record := sweep(t, g, Options{})
	if record.Verdict != expect.Fail || len(record.Points[0].Metrics) != 0 || record.Points[1].Metrics["hit_rate"].N != 2 {
		t.Errorf("got %s with the points %v", record.Verdict, record.Points)
	}
	if want := "2 of 4 runs broke, and are left out of the means (timeouts.setup=1ms seed=1: "; !strings.HasPrefix(record.Warnings[0], want) {
		t.Errorf("got the warnings %q", record.Warnings)
	}
	if n := journalled(t, record.Dir); n != 2 {
		t.Errorf("%d runs would not be tried again, want the 2 good ones", n)
	}
}

func TestASweepKeepsWhatItsRunsSay(t *testing.T) {
	g := grid(t, "cache.popcache.hops=0.01,5")
	g.Set = []string{"cache={scheme: popcache, capacity: 10}"}
	found, err := try(t.Context(), g, Options{})
	check(t, err)
	said := strings.Join(slices.Concat(found.Warnings, found.Notes), "\n")
	for _, want := range []string{"2 of 4 runs broke", "cannot be met", "converged ring"} {
		if !strings.Contains(said, want) {
			t.Errorf("%q is not in:\n%s", want, said)
		}
	}
}

func TestAnInterruptedSweepResumes(t *testing.T) {
	g := grid(t, "nodes=10,20")
	g.Seeds = 5
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	part, err := try(ctx, g, Options{Progress: func(s progress.Status) {
		if s.Done >= 1 {
			interrupt()
		}
	}})
	check(t, err)
	if !part.Interrupted || part.Verdict != expect.Inconclusive {
		t.Fatalf("got %s, interrupted: %v", part.Verdict, part.Interrupted)
	}
	resumed := sweep(t, g, Options{})
	if n := journalled(t, part.Dir); resumed.Dir != part.Dir || n != 10 {
		t.Errorf("%d runs were done in %s, and then the sweep went on in %s", n, part.Dir, resumed.Dir)
	}
	if whole := sweep(t, g, Options{Out: "whole"}); !reflect.DeepEqual(resumed.Points, whole.Points) {
		t.Error("the resumed sweep differs from one that was never interrupted")
	}
}

func TestATornJournalCostsOneRun(t *testing.T) {
	g := grid(t, "nodes=10,20")
	whole := sweep(t, g, Options{})
	path := filepath.Join(whole.Dir, journalFile)
	text, err := os.ReadFile(path)
	check(t, err)
	write(t, path, string(text[:len(text)-50]))
	for _, reused := range []string{"3 of 4", "4 of 4"} {
		again := sweep(t, g, Options{})
		if note := again.Notes[len(again.Notes)-1]; !strings.HasPrefix(note, reused) || !reflect.DeepEqual(again.Points, whole.Points) {
			t.Errorf("want the same points with %s reused, got the note %q", reused, note)
		}
	}
}

func TestOnlyTheSameRunsAreReused(t *testing.T) {
	g := grid(t)
	g.Set = []string{"topology={matrix: rtt.csv}"}
	matrix := func(rtt string) { write(t, "rtt.csv", ",a,b\na,1,"+rtt+"\nb,"+rtt+",1\n") }
	matrix("20")
	done := 0
	for _, step := range []struct {
		what   string
		change func()
		runs   int
	}{
		{"at first", func() {}, 2},
		{"with a file saved again", func() { matrix("20") }, 0},
		{"with a further seed", func() { g.Seeds = 3 }, 1},
		{"with another input", func() { matrix("90") }, 3},
		{"with another scenario", func() { write(t, "small.yaml", small+"network: {loss: 1%}") }, 3},
	} {
		step.change()
		sweep(t, g, Options{Out: "out"})
		if got := journalled(t, "out") - done; got != step.runs {
			t.Fatalf("%s, %d runs were done, want %d", step.what, got, step.runs)
		}
		done += step.runs
	}

	_, err := try(t.Context(), g, Options{Progress: func(progress.Status) { _ = os.Chtimes("rtt.csv", epoch, epoch) }})
	if err == nil || !strings.HasSuffix(err.Error(), "rtt.csv changed during the sweep; run the command again") {
		t.Errorf("with an input that changes meanwhile, got %v", err)
	}
}

var epoch = time.Unix(1, 0)

func TestFoldersOfOthersAreLeftAlone(t *testing.T) {
	g := grid(t)
	write(t, "mine/sweep.csv", "precious")
	busy, err := openFolder("busy")
	check(t, err)
	defer busy.close()
	for out, want := range map[string]string{
		"mine": filepath.Join("mine", "sweep.csv") + " is not from an earlier sweep, and this one would replace it; choose another folder with --out",
		"busy": "another sweep is writing to busy; wait for it, or choose another folder with --out",
	} {
		if _, err := try(t.Context(), g, Options{Out: out}); err == nil || err.Error() != want {
			t.Errorf("got  %v\nwant %s", err, want)
		}
	}

	sweep(t, g, Options{Out: "out"})
	write(t, "out/figures/notes.txt", "precious")
	sweep(t, g, Options{Out: "out"})
	_, err = os.Stat("out/figures/notes.txt")
	check(t, err)
}
