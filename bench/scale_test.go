//go:build bench && linux

package bench_test

import (
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ringlab/ringlab/harness"
)

func worldOf(nodes int) harness.Config {
	return harness.Config{Scenario: "wan-churn", Set: []string{fmt.Sprint("nodes=", nodes), "timeouts.setup=5m"}}
}

// setUp has the command start so many nodes and form their ring.
func setUp(t *testing.T, nodes int) harness.Metrics {
	c := worldOf(nodes)
	c.Set = append(c.Set, "workload=null", "faults=null", "expect=null")
	awaitIdle(t)
	m, _ := run(t, c)
	return m
}

// awaitIdle waits for a second in which the cores are at least 90% idle. The
// kernel goes on removing namespaces for a while after their run has ended.
func awaitIdle(t *testing.T) {
	idleSeconds := func() float64 {
		var up, idle float64
		must(fmt.Sscan(string(must(os.ReadFile("/proc/uptime"))(t)), &up, &idle))(t)
		return idle
	}
	for range 60 {
		before := idleSeconds()
		time.Sleep(time.Second) // this is the measurement
		if idleSeconds()-before > 0.9*float64(runtime.NumCPU()) {
			return
		}
	}
	t.Fatal("the machine is not idle")
}

// memory returns the mean proportional set size of the nodes, in MiB.
func memory(t *testing.T, tb *harness.Testbed) float64 {
	const script = `grep -lx ringnode /proc/[0-9]*/comm | sed s/comm/smaps_rollup/ |
		xargs awk '/^Pss:/ {sum += $2; n++} END {print sum / n / 1024}'`
	output := must(tb.Exec(t.Context(), "origin", "sh", "-c", script))(t)
	return must(strconv.ParseFloat(strings.TrimSpace(output), 64))(t)
}

func TestStartAndStopBesideMininet(t *testing.T) {
	needs(t, "mn", "mininet bridge-utils")
	mininet := isolated(t, "/usr/bin/python3", "testdata/mininet_hosts.py", "500")
	// A start is short and easily disturbed, so the median of five counts.
	var idle, starts, rings []float64
	for range 5 {
		awaitIdle(t)
		shells, _ := run(t, harness.Config{Scenario: "testdata/idle_hosts.yaml"})
		idle = append(idle, metric(t, shells, "setup.start"))
		m := setUp(t, 500)
		starts = append(starts, metric(t, m, "setup.start"))
		rings = append(rings, metric(t, m, "setup.converge"))
	}
	tb := harness.Start(t.Context(), t, worldOf(500))
	began := time.Now()
	must(0, tb.Close())(t)
	stop := time.Since(began).Seconds()
	awaitIdle(t)

	var up, down float64
	must(fmt.Sscan(string(must(mininet.Output())(t)), &up, &down))(t)

	t.Logf("500 idle hosts are up after %.2f s; 500 nodes answer after %.2f s and are gone in %.2f s", idle, starts, stop)
	t.Logf("Mininet's 500 idle hosts are up after %.1f s and gone in %.1f s", up, down)
	atLeast(t, "times sooner that idle hosts are up", up/median(idle), 20)
	atLeast(t, "times sooner that nodes answer", up/median(starts), 10)
	atLeast(t, "times sooner gone", down/stop, 10)
	atMost(t, "seconds more to a correct ring", median(rings), 30)
}

func TestMemoryAndIdleTraffic(t *testing.T) {
	const nodes = 500
	tb := harness.Start(t.Context(), t, worldOf(nodes))
	must(tb.RunWorkload(t.Context(), "requests=30000", "warmup=0", "rate=800/s"))(t)
	atMost(t, "MiB of PSS a node, after a workload", memory(t, tb), 8)

	before := must(tb.Metrics(t.Context()))(t)
	time.Sleep(time.Minute) // this is the measurement, not a wait for something
	after := must(tb.Metrics(t.Context()))(t)
	packets := metric(t, after, "wan.packets") - metric(t, before, "wan.packets")
	atMost(t, "packets a second from an idle node", packets/nodes/(after["duration"]-before["duration"]), 3)
}
