package e2e_test

import (
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/ringlab/ringlab/harness"
)

// short returns a scheme's built-in scenario with 24 nodes for 10 s, some of
// which crash and come back.
func short(scheme string, set ...string) harness.Config {
	return harness.Config{Scenario: scheme, Set: append([]string{
		"nodes=24", "topology=lan", "workload.objects=1000", "workload.requests=2000", "workload.warmup=800", "workload.rate=200/s",
		"faults=[{at: 5s, for: 2s, crash: [node-3, node-7, node-11]}]", "expect={errors: 0, corrupt: 0}",
	}, set...)}
}

// simulate runs the same on the virtual clock, with further changes.
func simulate(ctx SpecContext, c harness.Config, set ...string) harness.Metrics {
	GinkgoHelper()
	c.Runtime, c.Set = "sim", append(append([]string{}, c.Set...), set...)
	return pass(ctx, c).Metrics
}

var _ = Describe("The scheme", func() {
	It("central answers every client while its proxy is dead, and uses it again", func(ctx SpecContext) {
		m := pass(ctx, short("central", "faults=[{at: 4s, for: 2s, crash: node-0}]", "workload.warmup=0",
			"phases={alive: 0s..3s, dead: 4.5s..5s, back: 9s..10s}")).Metrics
		Expect(m["hit_rate@alive"]).To(BeNumerically(">", 0.2))
		Expect(m["hit_rate@dead"]).To(BeNumerically("<", m["hit_rate@alive"]))
		Expect(m["hit_rate@back"]).To(BeNumerically(">", 0))
		Expect(m["hops.mean"]).To(BeNumerically("<=", 1))
	})

	It("subway gets back from its stations what the proxy evicts", func(ctx SpecContext) {
		c := short("subway", "cache.proxy.capacity=40KB")
		m := pass(ctx, c).Metrics
		Expect(m["hit_rate"]).To(BeNumerically(">", simulate(ctx, c, "cache.scheme=central")["hit_rate"]+0.2))
		Expect(m["subway.station_hit_rate"]).To(BeNumerically(">", 0.2))
		Expect(m).To(HaveKeyWithValue("subway.cluster_hit_rate", BeNumerically(">", 0.5)))

		By("keeping its filter true, on a clock that delays no summary")
		Expect(simulate(ctx, c)).To(HaveKeyWithValue("subway.false_positive_rate", BeNumerically("<", 0.1)))
	})

	It("popcache finds out by gossip what to replicate", func(ctx SpecContext) {
		c := short("popcache", "cache.popcache.replicas=150")
		m := pass(ctx, c).Metrics
		Expect(m["hops.mean"]).To(BeNumerically("<", 0.85*simulate(ctx, c, "cache.scheme=chord")["hops.mean"]))
		Expect(m["popcache.replicas"]).To(BeNumerically("~", 150, 75))
	})

	It("popcache meets a hop target with replicas placed beforehand, and says that they were", func(ctx SpecContext) {
		c := short("popcache", "cache.popcache={placement: tree, hops: 1.5}", "faults=[]", "workload.requests=600", "workload.warmup=0")
		virtual := simulate(ctx, c)
		Expect(virtual["hops.mean"]).To(BeNumerically("~", 1.45, 0.05))

		By("placing as many on real nodes")
		c.Set = append(c.Set, fmt.Sprint("cache.popcache={placement: tree, replicas: ", virtual["popcache.replicas"], "}"))
		live := pass(ctx, c)
		Expect(live.String()).To(ContainSubstring("beforehand"))
		Expect(live.Metrics["popcache.replicas"]).To(Equal(virtual["popcache.replicas"]))
		Expect(live.Metrics["hops.mean"]).To(BeNumerically("~", virtual["hops.mean"], 0.1))
	})

	It("popcache says when a hop target cannot be met", func(ctx SpecContext) {
		for _, placement := range []string{"online", "tree"} {
			c := short("popcache", "cache.popcache={hops: 0.1, placement: "+placement+"}", "cache.capacity=5")
			c.Runtime = "sim"
			Expect(play(ctx, c).Failures).To(ContainElement(ContainSubstring("cannot be met")))
		}
	})

	It("community links its members, and caches on their paths", func(ctx SpecContext) {
		c := short("community", "cache.community.keys=10")
		m := pass(ctx, c).Metrics
		Expect(m["hops.mean"]).To(BeNumerically("<", 0.85*simulate(ctx, c, "cache.scheme=chord")["hops.mean"]))
		Expect(m["community.copies.max"]).To(BeEquivalentTo(10))
		Expect(m["community.links.mean"]).To(BeNumerically(">", 1))
	})
})
