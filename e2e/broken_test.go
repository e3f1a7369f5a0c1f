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
  hit_rate: ">= 0.52"
  hops.mean: "<= 2.6"
  messages.store: "<= 190"
  errors: 0
  corrupt: 0
`
	runWith := func(defect string) {
		link := filepath.Join(GinkgoT().TempDir(), defect)
		Expect(os.Symlink(filepath.Join(bin, "broken"), link)).To(Succeed())
		GinkgoT().Setenv("RINGLAB_RINGNODE", link)
	}

	It("is a pass for a sound node", func(ctx SpecContext) {
		pass(ctx, harness.Config{YAML: scenario})
	})

	DescribeTable("is a failure for a node that", func(ctx SpecContext, defect, failure string, set ...string) {
		runWith(defect)
		result := runScenario(ctx, harness.Config{YAML: scenario, Set: set})
		Expect(result.Verdict).To(Equal(harness.Fail))
		Expect(result.Failures).To(ContainElement(MatchRegexp(failure)))
	},
		Entry("keeps too little", "tiny-cache", `^hit_rate: .* is below 52%`),
		Entry("takes too many hops", "many-hops", `^hops.mean: 20 is above 2.6`, "nodes=2"),
		Entry("sends too many messages", "routed-puts", `^messages.store: .* is above 190`),
		Entry("does not answer", "unavailable", `^errors: 400 is above 0`, "nodes=2"),
		Entry("changes a bit", "flipped-bit", `^corrupt: 400 is above 0`, "nodes=2"),
		Entry("calls its misses hits", "false-hits", `^misses agree with the origin: nodes reported 0 and the origin saw [1-9]`, "nodes=2"),
		Entry("hides its messages", "no-counters", `^messages agree with the WAN: nodes reported 0 datagrams and the WAN saw [1-9]`),
		Entry("never joins", "no-peer", `^the ring forms: .* its successor is nobody`, "nodes=2", "timeouts.setup=5s"),
		Entry("dies, and shows the end of its log", "fatal", `(?s)^no process dies unasked: node-\d+ ended: exit status 1.*giving up`, "nodes=2"),
	)

	Context("on the latency of a slow node", func() {
		BeforeEach(func() { runWith("slow") })
		judge := func(ctx SpecContext) storedResult {
			const yaml = `{nodes: 2, workload: {requests: 4}, expect: {latency.p50: "< 500ms", latency.mean: "> 900ms"}}`
			return readResult(runScenario(ctx, harness.Config{YAML: yaml}).Dir)
		}

		It("is a failure, unless the machine was overloaded", func(ctx SpecContext) {
			result := judge(ctx)
			Expect(result.Metrics["latency.p50"]).To(BeNumerically(">", 0.99))
			want := "fail"
			if result.Trust.Overloaded {
				want = "inconclusive"
			}
			Expect(result.Verdict).To(Equal(want))
		})

		It("is reached once the machine is quiet", Label("full"), Serial, func(ctx SpecContext) {
			Eventually(judge).WithArguments(ctx).Should(HaveField("Expectations",
				HaveExactElements(HaveField("Verdict", "fail"), HaveField("Verdict", "pass"))))
		})
	})

	It("is a failure for an expectation with no samples", func(ctx SpecContext) {
		result := runScenario(ctx, harness.Config{YAML: `{nodes: 2, expect: {errors: 0}}`})
		Expect(result.Failures).To(ConsistOf("errors: there are no samples behind this metric: the scenario has no workload"))
	})

	// Serial, so that the overload is this run's own.
	It("is inconclusive for timings on an overloaded machine", Serial, func() {
		out := GinkgoT().TempDir()
		scenario := write("busy.yaml", `{nodes: 2, workload: {requests: 5000, rate: 1000000/s, timeout: 2m}, expect: {latency.p99: "< 1h", corrupt: 0}}`)
		Eventually(ringlab("run", scenario, "--out", out)).Should(gexec.Exit(3))
		judged := readResult(out).Expectations
		Expect(judged[0].Reason).To(MatchRegexp("overloaded: .*lower rate of requests"))
		Expect(judged[1].Verdict).To(Equal("pass"))
	})

	It("is a failure for a program that ends without ever being ready", func(ctx SpecContext) {
		result := runScenario(ctx, harness.Config{YAML: `programs: [{name: p, command: "echo bye", ready: {tcp: 80, timeout: 1s}}]`})
		Expect(result.Failures).To(ConsistOf(HavePrefix("every process starts: p was not ready after 1s")))
	})

	// The time-out is long, since stalls in a quarter of it make its failure inconclusive.
	It("is a failure for each way that a step can go wrong", func(ctx SpecContext) {
		result := runScenario(ctx, harness.Config{YAML: `
programs: [{name: box}]
steps:
  - {name: status, on: box, run: "exit 3"}
  - {name: output, on: box, run: "echo no", expect: {output: "yes"}}
  - {name: pattern, on: box, run: "echo no", expect: {matches: "^y"}}
  - {name: stuck, on: box, run: "sleep 600", timeout: 3s, expect: {exit: "!= 0"}}
  - {name: number, on: box, run: "echo many", record: apples}
  - {name: sound, on: box, run: "echo 7 pears", record: {metric: pears, pattern: '(\d+) pears'}}
expect: {pears: "> 7"}
`})
		Expect(result.Failures).To(HaveExactElements(
			"status: the exit status is 3, and should be 0",
			`output: the output lacks "yes"`,
			`pattern: the output does not match "^y"`,
			"stuck: it did not end within 3s",
			`number: "many" is not a number to record as apples`,
			"pears: 7 is on the bound, which excludes it",
		))
	})
})
