//go:build bench && linux

// Package bench_test measures ringlab beside its peers, in the same run, and
// fails where a target is missed. Run it with `make bench` on an idle machine.
package bench_test

import (
	"cmp"
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ringlab/ringlab/harness"
)

func must[V any](v V, err error) func(*testing.T) V {
	return func(t *testing.T) V {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

// needs fails, since a benchmark without its peer shows nothing.
func needs(t *testing.T, program, debianPackage string) {
	t.Helper()
	if _, err := exec.LookPath(program); err != nil {
		t.Fatalf("%s is missing: apt-get install %s", program, debianPackage)
	}
}

// isolated returns a peer's command, in namespaces that keep it off the machine's
// network and end its children with it.
func isolated(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Fatal("the peer of this benchmark needs root")
	}
	flags := []string{"--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"}
	return exec.CommandContext(t.Context(), "unshare", append(flags, args...)...)
}

// command returns a program that `make build` has built.
func command(t *testing.T, name string) string {
	t.Helper()
	return must(exec.LookPath(must(filepath.Abs("../bin/" + name))(t)))(t)
}

func atLeast(t *testing.T, what string, got, target float64) {
	t.Helper()
	// A ratio is infinite if its peer measured nothing.
	judge(t, got >= target && !math.IsInf(got, 0), "%s: %.4g (target: at least %g)", what, got, target)
}

func atMost(t *testing.T, what string, got, target float64) {
	t.Helper()
	judge(t, got <= target, "%s: %.4g (target: at most %g)", what, got, target)
}

func judge(t *testing.T, met bool, format string, args ...any) {
	t.Helper()
	if met {
		t.Logf(format, args...)
	} else {
		t.Errorf("MISSED "+format, args...)
	}
}

// metric returns a value that the run must have measured. Read from the map, a
// missing one would be 0, which meets every upper bound.
func metric(t *testing.T, m harness.Metrics, name string) float64 {
	t.Helper()
	value, ok := m[name]
	if !ok {
		t.Fatalf("the run did not measure %s", name)
	}
	return value
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// run has the ringlab command run a scenario, whose verdict must be a pass.
func run(t *testing.T, c harness.Config, flags ...string) (harness.Metrics, *os.ProcessState) {
	t.Helper()
	args := []string{"run", c.Scenario, "--runtime", cmp.Or(c.Runtime, "netns"), "--out", t.TempDir(), "--json"}
	args = append(args, flags...)
	for _, set := range c.Set {
		args = append(args, "--set", set)
	}
	var progress strings.Builder
	ringlab := exec.CommandContext(t.Context(), command(t, "ringlab"), args...)
	ringlab.Stderr = &progress
	output, err := ringlab.Output()
	var result struct {
		Metrics  harness.Metrics
		Slowdown int
	}
	if err = cmp.Or(err, json.Unmarshal(output, &result)); err != nil {
		t.Fatalf("%v\n%s%s", err, &progress, output)
	}
	if result.Slowdown > 1 {
		t.Logf("time ran %d times slower", result.Slowdown)
	}
	return result.Metrics, ringlab.ProcessState
}

// paper returns the experiment of Iwamaru et al. (2009) on 500 nodes.
func paper(set ...string) harness.Config {
	return harness.Config{Scenario: "group-2009", Set: append([]string{"nodes=500", "expect={errors: 0, corrupt: 0}"}, set...)}
}
