//go:build bench && linux

package bench_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"testing"
)

// A huntRecord is the part of hunt.json that the benchmarks read.
type huntRecord struct {
	Verdict  string
	Spent    float64
	Tally    map[string]int
	Tries    []any
	Growth   []any
	Failures []struct {
		Check, Detail string
		First         struct {
			Number int
			Faults []string
		}
		FoundAfter float64 `json:"found_after"`
		Faults     []string
		Scenario   string
	}
}

// jsonOf runs a command that prints JSON, and that ends with 1 if that tells of a failure.
func jsonOf(t *testing.T, into any, program string, args ...string) {
	t.Helper()
	var progress strings.Builder
	cmd := exec.CommandContext(t.Context(), program, append(args, "--runtime", "sim", "--json")...)
	cmd.Stderr = &progress
	output, err := cmd.Output()
	if err == nil || cmd.ProcessState.ExitCode() == 1 {
		err = json.Unmarshal(output, into)
	}
	if err != nil {
		t.Fatalf("%v: %v\n%s", cmd, err, &progress)
	}
}

func huntRing(t *testing.T, ringlab string, flags ...string) (found huntRecord, dir string) {
	t.Helper()
	dir = t.TempDir()
	jsonOf(t, &found, ringlab, append([]string{"hunt", "ring-recovery", "--out", dir}, flags...)...)
	return found, dir
}

func TestHuntSpeed(t *testing.T) {
	const schedules = 500
	ringlab := command(t, "ringlab")
	first, _ := huntRing(t, ringlab, "--tries", strconv.Itoa(schedules))
	if first.Tally["passed"]+first.Tally["missed"] != schedules {
		t.Fatalf("the tries ended as %v", first.Tally)
	}
	atLeast(t, "schedules a minute on 30 nodes", 60*float64(first.Tally["passed"])/first.Spent, 1000)

	// Later schedules are made from those whose metrics were new, so any run that
	// differed would be likely to change them.
	again, _ := huntRing(t, ringlab, "--tries", strconv.Itoa(schedules), "--parallel", "1")
	again.Spent = first.Spent
	judge(t, reflect.DeepEqual(first, again), "the same hunt on one core has the same schedules, outcomes and behaviours")
}

// A bug is a change to a file of internal/overlay.
type bug struct {
	name, file, right, wrong string
}

var bugs = []bug{
	{
		// Zave (2017) has a node ask whether its predecessor is alive before it turns another down.
		name: "a dead predecessor is kept", file: "ring.go",
		right: "r.verify(old)",
	},
	{
		// That is the original Chord, which Zave showed to lose its only live successor.
		name: "a successor is adopted before it answers", file: "ring.go",
		right: "r.notify(reply.Peer)",
		wrong: "r.successors = []Peer{reply.Peer}; r.notify(reply.Peer)",
	},
	{
		name: "a stabilization that times out stays open", file: "ring.go",
		right: "r.asking = without(r.asking, p)",
		wrong: "if reply != nil { r.asking = without(r.asking, p) }",
	},
	{
		name: "lost peers are not looked for", file: "ring.go",
		right: "r.lost = withLatest(r.lost, p, lostCount)",
	},
	{
		name: "a suspect that answers stays one", file: "node.go",
		right: "n.clearSuspicion(m.From)",
	},
}

// plant builds ringlab with the bug, and leaves the sources as they are.
func (b bug) plant(t *testing.T) (ringlab string) {
	t.Helper()
	source := must(filepath.Abs(filepath.Join("../internal/overlay", b.file)))(t)
	text := string(must(os.ReadFile(source))(t))
	if n := strings.Count(text, b.right); n != 1 {
		t.Fatalf("%s has %q %d times, and not once; fit this bug to the present code", source, b.right, n)
	}
	dir := t.TempDir()
	write := func(name string, content []byte) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, content, 0o666); err != nil {
			t.Fatal(err)
		}
		return path
	}
	replace := map[string]string{source: write(b.file, []byte(strings.Replace(text, b.right, b.wrong, 1)))}
	overlay := write("overlay.json", must(json.Marshal(map[string]any{"Replace": replace}))(t))
	ringlab = filepath.Join(dir, "ringlab")
	if output, err := exec.CommandContext(t.Context(), "go", "build", "-overlay", overlay, "-o", ringlab, "../cmd/ringlab").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return ringlab
}

// A runRecord is what two equal runs share of result.json.
type runRecord struct {
	Verdict string
	Metrics map[string]float64
	Checks  []any
}

func replay(t *testing.T, ringlab, scenario string) (r runRecord) {
	t.Helper()
	jsonOf(t, &r, ringlab, "run", scenario, "--out", t.TempDir())
	return r
}

// A hunt refuses to start unless the bug passes the run without faults.
func TestPlantedBugs(t *testing.T) {
	for _, b := range bugs {
		t.Run(b.name, func(t *testing.T) {
			buggy := b.plant(t)
			found, dir := huntRing(t, buggy, "--budget", "5m")
			if len(found.Failures) == 0 {
				t.Fatalf("MISSED: not found in %.0f s, by %v", found.Spent, found.Tally)
			}
			f := found.Failures[0]
			t.Logf("found after %.1f s by schedule %d; shrunk from %d faults to %d after %.1f s\n%s\n%s: %s",
				f.FoundAfter, f.First.Number, len(f.First.Faults), len(f.Faults), found.Spent, strings.Join(f.Faults, "\n"), f.Check, f.Detail)

			scenario := filepath.Join(dir, f.Scenario)
			first := replay(t, buggy, scenario)
			judge(t, first.Verdict == "fail" && reflect.DeepEqual(first, replay(t, buggy, scenario)), "two replays fail with the same checks and metrics")
			judge(t, replay(t, command(t, "ringlab"), scenario).Verdict == "pass", "it passes without the bug")
		})
	}
}
