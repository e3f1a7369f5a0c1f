package e2e_test

import (
	"context"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/ringlab/ringlab/harness"
)

var _ = Describe("A slowdown", func() {
	It("stretches links, faults and steps, and gives their times as the scenario's", func(ctx context.Context) {
		needs("ping")
		began := time.Now()
		result := pass(ctx, harness.Config{YAML: `
slowdown: 20
topology: {sites: [here, there], links: [{between: [here, there], rtt: 20ms}]}
programs:
  - {name: a, site: here, follows_slowdown: true}
  - {name: b, site: there, follows_slowdown: true}
faults:
  - {at: 60ms, for: 30ms, loss: 100%}
steps:
  - {on: a, run: echo $RINGLAB_SLOWDOWN, expect: {output: "20"}}
  - {on: a, run: ping -c1 b, record: {metric: scenario_rtt, pattern: 'time=([\d.]+)', unit: ms}}
  - {on: b, run: ping -c1 a, record: {metric: real_millis, pattern: 'time=([\d.]+)'}}
  - {at: 60ms, on: a, run: ping -c1 -W0.5 b, expect: {exit: 1}}
`})
		Expect(result.Metrics["real_millis"]).To(BeNumerically(">=", 400))
		Expect(result.Metrics["scenario_rtt"]).To(And(BeNumerically(">=", 0.020), BeNumerically("<", 0.4)))
		Expect(time.Since(began)).To(BeNumerically(">=", 20*90*time.Millisecond))
		Expect(result.Metrics["duration"]).To(BeNumerically("<", time.Since(began).Seconds()/20))
	})

	It("is told to the commands of every host, and never taken from the caller", func(ctx context.Context) {
		GinkgoT().Setenv("RINGLAB_SLOWDOWN", "7")
		told := harness.Config{YAML: `
nodes: 1
steps: [{on: node-0, run: 'echo ${RINGLAB_SLOWDOWN:-1}', record: {metric: factor}}]
`}
		Expect(pass(ctx, told).Metrics["factor"]).To(BeEquivalentTo(1))
		Expect(pass(ctx, with(told, "slowdown=2")).Metrics["factor"]).To(BeEquivalentTo(2))
	})

	It("stretches the time after which work in the background counts as a daemon", func(ctx context.Context) {
		pass(ctx, harness.Config{YAML: `
slowdown: 20
programs: [{name: a, command: "sleep 0.7 &", follows_slowdown: true}]
duration: 50ms
`})
	})

	It("is refused for a program that does not follow it", func() {
		scenario := write("web.yaml", "programs:\n  - {name: web, command: sleep 60}\n")
		for _, factor := range []string{"2", "auto"} {
			_, stderr := finish(ringlab("run", scenario, "--slowdown", factor), 2)
			Expect(stderr).To(And(ContainSubstring("web.yaml:2"), ContainSubstring("follows_slowdown: true")))
		}
	})

	It("stretches the nodes' clocks, the workload and the life of objects", Label("full"), func(ctx context.Context) {
		ring := harness.Config{YAML: `
nodes: 20
topology: lan
workload: {kind: zipf, objects: 20, rate: 50/s, requests: 200, ttl: 1s}
expect: {errors: 0, stale: 0}
`}
		plain := pass(ctx, ring).Metrics
		slowed := pass(ctx, with(ring, "slowdown=3")).Metrics
		expectClose(slowed, plain, 0.15, "hit_rate", "throughput")
		// Nodes at full speed would send three times as many.
		expectClose(slowed, plain, 0.5, "messages.maintenance")
	})
})
