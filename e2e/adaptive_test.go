package e2e_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/ringlab/ringlab/harness"
)

var _ = It("The scheme adaptive beats group on real processes, some of which crash", func(ctx SpecContext) {
	c := harness.Config{Scenario: "wan-churn", Set: []string{
		"nodes=30", "topology=lan", "cache={scheme: adaptive, capacity: 10, group_capacity: 1}",
		"workload.objects=20000", "workload.requests=6000", "workload.warmup=3000", "workload.rate=400/s",
		"faults=[{at: 10s, for: 2s, crash: [node-3, node-17]}]", "expect={errors: 0, corrupt: 0, faults.crashes: 2}",
	}}
	m, group := pass(ctx, c).Metrics, simulate(ctx, c, "cache.scheme=group")
	Expect(m["hit_rate"]).To(BeNumerically(">", group["hit_rate"]+0.03))
	Expect(m["hops.mean"]).To(BeNumerically("<", group["hops.mean"]/2))
	Expect(m["messages.store"]).To(BeNumerically("<", group["messages.store"]/2))
	Expect(m["load.max"]).To(BeNumerically("<", group["load.max"]))
	Expect(m).To(HaveKeyWithValue("adaptive.own_hit_rate", BeNumerically(">", 0.02)))
	Expect(m).To(HaveKeyWithValue("adaptive.metadata.max", BeNumerically("~", 20_000, 19_000)))
})
