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
		// A short run has a thirtieth of the samples, so it gets more room.
		length, slack := []string{"workload.requests=32000", "workload.warmup=12000"}, 1.5
		if os.Getenv("RINGLAB_FULL_LENGTH") != "" {
			length, slack = nil, 1
		}
		c := harness.Config{Scenario: "group-2009", Set: append(length,
			"cache.scheme="+scheme,
			fmt.Sprint("expect.hit_rate=", want.hitRate, " ± ", 0.01*slack),
			fmt.Sprint("expect.hit_rate.members=", want.members, " ± ", 0.02*slack),
			fmt.Sprint("expect.hit_rate.others=", want.others, " ± ", 0.02*slack),
			fmt.Sprint("expect.hops.ring=", want.ringHops, " ± 0.3"),
			fmt.Sprint("expect.hops.group=", want.groupHops, " ± 0.3"),
		)}
		live := pass(ctx, c)
		Expect(live.Verdict).To(Equal(harness.Pass))

		By("agreeing with the same run on the virtual clock")
		c.Runtime = "sim"
		virtual := pass(ctx, c).Metrics
		Expect(live.Metrics["hit_rate"]).To(BeNumerically("~", virtual["hit_rate"], 0.01))
		Expect(live.Metrics["hops.mean"]).To(BeNumerically("~", virtual["hops.mean"], 0.1))
		Expect(live.Metrics["messages.lookup"] / virtual["messages.lookup"]).To(BeNumerically("~", 1, 0.03))
	},
	func(scheme string, _ row) string { return "with " + scheme },
	Entry(nil, "chord", row{0.460, 0.555, 0.430, 4.12, 0}),
	Entry(nil, "group", row{0.463, 0.548, 0.437, 3.94, 0.48}),
	Entry(nil, "group-copy", row{0.458, 0.554, 0.428, 3.77, 0.48}),
)
