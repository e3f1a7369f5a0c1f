//go:build bench && linux

package bench_test

import (
	"fmt"
	"testing"

	"github.com/ringlab/ringlab/harness"
)

// A setUpCost is what a ring takes to set up.
type setUpCost struct {
	// start is in seconds a node, and mib in MiB a node.
	start, mib float64
	// converge is the seconds from the last start to a correct ring.
	converge float64
}

func costOf(t *testing.T, nodes int) setUpCost {
	m := setUp(t, nodes)
	tb := harness.Start(t.Context(), t, worldOf(nodes))
	defer tb.Close()
	c := setUpCost{start: metric(t, m, "setup.start") / float64(nodes), mib: memory(t, tb), converge: metric(t, m, "setup.converge")}
	t.Logf("%d nodes answer after %.1f s and form their ring in %.1f s more, at %.1f MiB each", nodes, m["setup.start"], c.converge, c.mib)
	return c
}

func TestThousandsOfNodes(t *testing.T) {
	costs := map[int]setUpCost{}
	for _, nodes := range []int{500, 1000, 2000} {
		costs[nodes] = costOf(t, nodes)
	}
	atMost(t, "time to a correct ring of 2,000 over that of 1,000", costs[2000].converge/costs[1000].converge, 2.5)
	for _, nodes := range []int{1000, 2000} {
		t.Run(fmt.Sprint(nodes), func(t *testing.T) {
			atMost(t, "start-up time a node over that at 500", costs[nodes].start/costs[500].start, 1.5)
			atMost(t, "memory a node over that at 500", costs[nodes].mib/costs[500].mib, 1.25)

			c := worldOf(nodes)
			c.Set = append(c.Set, "workload.rate=100/s", "workload.requests=6000", "workload.warmup=1500", "faults.0.churn.session=8m",
				`expect={errors: 0, corrupt: 0, faults.crashes: ">= 30", hit_rate: ">= 0.3", hops.mean: "<= 8"}`)
			m, _ := run(t, c)
			t.Logf("under churn: %.0f crashes, hit rate %.3f, %.2f hops, CPU %.0f%% busy",
				m["faults.crashes"], m["hit_rate"], m["hops.mean"], 100*m["cpu.busy"])
			// An expectation on a timing would be inconclusive on a machine this busy.
			// Load can only slow the repair, so an upper bound still holds.
			atMost(t, "seconds to repair the ring", metric(t, m, "ring.repair"), 30)
		})
	}
}
