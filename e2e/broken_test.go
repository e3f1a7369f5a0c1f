package e2e_test

import (
	"os"
	"path/filepath"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gexec"

	"github.com/ringlab/ringlab/harness"
)

var _ = Describe("A verdict", func() {
	const scenario = `
nodes: 12
workload: {objects: 1000, requests: 400, concurrency: 4}
expect:
  hit_rate: ">= 0.35"
  hops.mean: "<= 4"
  messages.store: "<= 260"
  errors: 0
  corrupt: 0
`
	runWith := func(defect string) {
		link := filepath.Join(GinkgoT().TempDir(), defect)
		Expect(os.Symlink(filepath.Join(bin, "broken"), link)).To(Succeed())
		GinkgoT().Setenv("RINGLAB_RINGNODE", link)
	}

	It("is a pass for a sound node", func(ctx SpecContext) {
		Expect(play(ctx, harness.Config{YAML: scenario}).Verdict).To(Equal(harness.Pass))
	})

	DescribeTable("is a failure for a node that", func(ctx SpecContext, defect, failure string, set ...string) {
		runWith(defect)
		result := play(ctx, harness.Config{YAML: scenario, Set: set})
		Expect(result.Verdict).To(Equal(harness.Fail))
		Expect(result.Failures).To(ContainElement(MatchRegexp(failure)))
	},
		Entry("keeps too little", "forgetful", `^hit_rate: .* is below 35%`),
		Entry("takes too many hops", "wandering", `^hops.mean: 20 is above 4`),
		Entry("sends too many messages", "chatty", `^messages.store: .* is above 260`),
		Entry("does not answer", "refusing", `^errors: 400 is above 0`),
		Entry("changes a bit", "garbling", `^corrupt: 400 is above 0`),
		Entry("calls its misses hits", "boastful", `^misses agree with the origin: nodes reported 0 and the origin saw [1-9]`),
		Entry("hides its messages", "secretive", `^messages agree with the WAN: nodes reported 0 datagrams and the WAN saw [1-9]`),
		Entry("never joins", "lonely", `^the ring forms: .* its successor is nobody|^every process starts`, "nodes=2", "timeouts.setup=3s"),
		Entry("dies, and shows the end of its log", "mortal", `(?s)^no process dies unasked: node-\d+ ended: exit status 1.*famous last words`),
	)

	It("is never a pass for a slow node", func(ctx SpecContext) {
		runWith("sluggish")
		result := play(ctx, harness.Config{YAML: `{nodes: 2, workload: {requests: 4}, expect: {latency.p50: "< 500ms"}}`})
		Expect(result.Metrics["latency.p50"]).To(BeNumerically(">", 0.99))
		Expect(result.Verdict).To(BeElementOf(harness.Fail, harness.Inconclusive))
	})

	It("is a failure for an expectation with no samples", func(ctx SpecContext) {
		result := play(ctx, harness.Config{YAML: `{nodes: 2, expect: {errors: 0}}`})
		Expect(result.Failures).To(ConsistOf("errors: there are no samples behind this metric"))
	})

	It("is inconclusive for timings on an overloaded machine", Serial, func() {
		out := GinkgoT().TempDir()
		scenario := write("busy.yaml", `{nodes: 20, workload: {requests: 5000, rate: 1000000/s, timeout: 2m}, expect: {latency.p99: "< 1h", corrupt: 0}}`)
		Eventually(ringlab("run", scenario, "--out", out)).Should(gexec.Exit(3))
		judged := readResult(out).Expectations
		Expect(judged[0].Reason).To(MatchRegexp("overloaded: .*lower workload.rate"))
		Expect(judged[1].Verdict).To(Equal("pass"))
	})

	It("is a failure for a program that ends without ever being ready", func(ctx SpecContext) {
		result := play(ctx, harness.Config{YAML: `programs: [{name: p, command: "echo bye", ready: {tcp: 80, timeout: 1s}}]`})
		Expect(result.Failures).To(ConsistOf(HavePrefix("every process starts: p was not ready after 1s")))
	})

	It("is a failure for each way that a step can go wrong", func(ctx SpecContext) {
		result := play(ctx, harness.Config{YAML: `
programs: [{name: box}]
steps:
  - {name: status, on: box, run: "exit 3"}
  - {name: output, on: box, run: "echo no", expect: {output: "yes"}}
  - {name: pattern, on: box, run: "echo no", expect: {matches: "^y"}}
  - {name: stuck, on: box, run: "sleep 600", timeout: 100ms, expect: {exit: "!= 0"}}
  - {name: number, on: box, run: "echo many", record: apples}
  - {name: sound, on: box, run: "echo 7 pears", record: {metric: pears, pattern: '(\d+) pears'}}
expect: {pears: "> 7"}
`})
		Expect(result.Failures).To(HaveExactElements(
			"status: the exit status is 3, and should be 0",
			`output: the output lacks "yes"`,
			`pattern: the output does not match "^y"`,
			"stuck: it did not end within 100ms",
			`number: "many" is not a number to record as apples`,
			"pears: 7 is on the bound, which excludes it",
		))
	})
})
