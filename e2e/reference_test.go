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
type row struct {
	scheme                                        string
	hitRate, members, others, ringHops, groupHops float64
}

var rows = []row{
	{"chord", 0.460, 0.555, 0.430, 4.12, 0},
	{"group", 0.463, 0.548, 0.437, 3.94, 0.48},
	{"group-copy", 0.458, 0.554, 0.428, 3.77, 0.48},
}

func (r row) config() harness.Config {
	return harness.Config{Scenario: "group-2009", Set: []string{
		"cache.scheme=" + r.scheme,
		fmt.Sprint("expect.hit_rate=", r.hitRate, " ± 0.01"),
		fmt.Sprint("expect.hit_rate.members=", r.members, " ± 0.02"),
		fmt.Sprint("expect.hit_rate.others=", r.others, " ± 0.02"),
		fmt.Sprint("expect.hops.ring=", r.ringHops, " ± 0.3"),
		fmt.Sprint("expect.hops.group=", r.groupHops, " ± 0.3"),
	}}
}

var _ = Describe("The reference values", Label("reference"), func() {
	for _, want := range rows {
		It("hold on the virtual clock with "+want.scheme, func(ctx SpecContext) { simulate(ctx, want.config()) })

		It("hold on real processes with "+want.scheme, Serial, func(ctx SpecContext) {
			c := want.config()
			if os.Getenv("RINGLAB_FULL_LENGTH") == "" {
				// An object's first request is a member's, so members fare worse in a short run.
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
		})
	}
})
