package e2e_test

import (
	"fmt"
	"os"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/ringlab/ringlab/harness"
)

// A row holds the values of an independent model of the two papers of Iwamaru et
// al., for a quarter of 100 nodes in groups.
type row struct{ hitRate, members, others, ringHops, groupHops float64 }

var _ = DescribeTable("Real processes land on the reference values", Label("reference"), Serial,
	func(ctx SpecContext, scheme string, want row) {
		c := harness.Config{Scenario: "group-2009", Set: []string{
			"cache.scheme=" + scheme,
			fmt.Sprint("expect.hit_rate=", want.hitRate, " ± 0.01"),
			fmt.Sprint("expect.hit_rate.members=", want.members, " ± 0.02"),
			fmt.Sprint("expect.hit_rate.others=", want.others, " ± 0.02"),
			fmt.Sprint("expect.hops.ring=", want.ringHops, " ± 0.3"),
			fmt.Sprint("expect.hops.group=", want.groupHops, " ± 0.3"),
		}}
		if os.Getenv("RINGLAB_FULL_LENGTH") == "" {
			// An object's first request is a member's, so members fare worse in a
			// short run. The virtual clock has time for a long one.
			simulate(ctx, c)
			c.Set = append(c.Set, "workload.requests=24000", "workload.warmup=10000",
				"expect.hit_rate.members=null", "expect.hit_rate.others=null", fmt.Sprint("expect.hit_rate=", want.hitRate, " ± 0.02"))
		}
		live := pass(ctx, c)
		Expect(live.Verdict).To(Equal(harness.Pass))

		By("agreeing with the same run on the virtual clock")
		virtual := simulate(ctx, c)
		Expect(live.Metrics["hit_rate.members"]).To(BeNumerically("~", virtual["hit_rate.members"], 0.02))
		Expect(live.Metrics["hit_rate"]).To(BeNumerically("~", virtual["hit_rate"], 0.01))
		Expect(live.Metrics["hops.mean"]).To(BeNumerically("~", virtual["hops.mean"], 0.1))
		Expect(live.Metrics["messages.lookup"] / virtual["messages.lookup"]).To(BeNumerically("~", 1, 0.03))
	},
	func(scheme string, _ row) string { return "with " + scheme },
	Entry(nil, "chord", row{0.460, 0.555, 0.430, 4.12, 0}),
	Entry(nil, "group", row{0.463, 0.548, 0.437, 3.94, 0.48}),
	Entry(nil, "group-copy", row{0.458, 0.554, 0.428, 3.77, 0.48}),
)
