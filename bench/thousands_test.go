//go:build bench && linux

package bench_test

import (
	"fmt"
	"testing"

	"github.com/ringlab/ringlab/harness"
)

// costPerNode returns the seconds and the MiB that each of so many nodes takes.
func costPerNode(t *testing.T, nodes int) (seconds, mib float64) {
	m := setUp(t, nodes)
	tb := harness.Start(t.Context(), t, worldOf(nodes))
	defer tb.Close()
	mib = memory(t, tb)
	t.Logf("%d nodes answer after %.1f s and form their ring in %.1f s more, at %.1f MiB each", nodes, m["setup.start"], m["setup.converge"], mib)
	return metric(t, m, "setup.start") / float64(nodes), mib
}

func TestThousandsOfNodes(t *testing.T) {
	baseSeconds, baseMiB := costPerNode(t, 500)
	for _, nodes := range []int{1000, 2000} {
		t.Run(fmt.Sprint(nodes), func(t *testing.T) {
			seconds, mib := costPerNode(t, nodes)
			atMost(t, "start-up time a node over that at 500", seconds/baseSeconds, 1.5)
			atMost(t, "memory a node over that at 500", mib/baseMiB, 1.25)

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
