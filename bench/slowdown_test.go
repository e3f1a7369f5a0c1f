//go:build bench && linux

package bench_test

import (
	"math"
	"testing"
	"time"

	"github.com/ringlab/ringlab/harness"
)

func percentApart(t *testing.T, a, b harness.Metrics, name string) float64 {
	t.Helper()
	t.Logf("%s: %.4g beside %.4g", name, metric(t, a, name), metric(t, b, name))
	return 100 * math.Abs(a[name]/b[name]-1)
}

// trusted makes a run inconclusive, and so no pass, if the machine did not keep up.
const trusted = `expect={errors: 0, corrupt: 0, faults.crashes: ">= 30", latency.p50: "< 10s"}`

func TestSlowdownChangesNoFigure(t *testing.T) {
	at := func(factor string) harness.Metrics {
		awaitIdle(t)
		m, _ := run(t, harness.Config{Scenario: "wan-churn", Set: []string{trusted}}, "--slowdown", factor)
		return m
	}
	plain := at("1")
	slowed := at("4")
	for _, name := range []string{"hit_rate", "hops.mean", "latency.p50", "latency.mean", "messages.total", "throughput"} {
		atMost(t, "per cent apart", percentApart(t, slowed, plain, name), 3)
	}
}

func TestSlowdownTimesFiveThousandNodes(t *testing.T) {
	c := worldOf(5000)
	c.Set = append(c.Set, trusted, "workload.requests=16000", "workload.warmup=4000",
		"faults=[{at: 12s, for: 20s, churn: {session: 20m, downtime: 5s}}]")
	awaitIdle(t)
	began := time.Now()
	live, _ := run(t, c, "--slowdown", "auto")
	atMost(t, "minutes, with the trial", time.Since(began).Minutes(), 30)
	t.Logf("%.0f crashes, CPU %.0f%% busy, WAN %.2f ms late", live["faults.crashes"], 100*live["cpu.busy"], 1000*live["wan.late.p99"])

	c.Runtime = "sim"
	virtual, _ := run(t, c)
	t.Logf("hit_rate: %.4f beside %.4f", live["hit_rate"], virtual["hit_rate"])
	atMost(t, "apart", math.Abs(metric(t, live, "hit_rate")-metric(t, virtual, "hit_rate")), 0.01)
	for _, name := range []string{"hops.mean", "latency.p50"} {
		atMost(t, "per cent apart", percentApart(t, live, virtual, name), 5)
	}
}
