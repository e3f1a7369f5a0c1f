package e2e_test

import (
	"context"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/ringlab/ringlab/harness"
)

var _ = Describe("A program with a restart policy", Label("services"), func() {
	It("exits until its database is up, and the result says so", Label("full"), func(ctx context.Context) {
		needs("redis-server", "redis-cli")
		result := pass(ctx, harness.Config{YAML: `
programs:
  - {name: db, command: 'until [ -e ../app/failed ]; do sleep 0.05; done; exec redis-server --protected-mode no --save ""', ready: {tcp: 6379}}
  - name: app
    restart: on-failure
    command: redis-cli -h db ping || { touch failed; exit 3; }; echo connected; exec sleep 1h
    ready: {log: connected}
steps: [{on: app, run: "true"}]`})
		Expect(result.Metrics["host.restarts"]).To(BeNumerically(">=", 1))
		Expect(result.Warnings).To(ContainElement(ContainSubstring("host.restarts is")))
		Expect(result.String()).To(ContainSubstring("app ended: exit status 3"))
	})

	DescribeTable("fails the run in a crash loop", func(ctx context.Context, keys, cause string) {
		result := runScenario(ctx, harness.Config{YAML: "{duration: 1s, programs: [{name: app, " + keys + "}]}"})
		Expect(result.Failures).To(ConsistOf(And(HavePrefix("no program is in a crash loop"), ContainSubstring(cause))))
	},
		Entry("after its most restarts", "command: exit 3, restart: 'on-failure:2'", "exit status 3, and has had its 2 restarts"),
		Entry("if it never gets ready", "command: exit 0, restart: always, ready: {tcp: 80, timeout: 200ms}", "was not ready once"),
		Entry("that outlasts the run", Label("full"), "command: exit 3, restart: unless-stopped", "went on doing so"),
	)

	DescribeTable("waits for the end of a fault", Label("full"), func(ctx context.Context, fault string) {
		pass(ctx, harness.Config{YAML: `
programs:
  - {name: app, restart: always, command: "echo >> starts; test -e ../probe/mended && exec sleep 1h"}
  - {name: probe}
faults: [{at: 200ms, for: 2s, ` + fault + `: app}]
steps:
  - {at: 600ms, on: probe, run: cp ../app/starts seen; touch mended}
  - {at: 1700ms, on: probe, run: cmp ../app/starts seen}
  - {at: 2200ms, on: probe, retry: 1m, run: cmp ../app/starts seen, expect: {exit: 1}}`})
	},
		Entry(nil, "crash"), Entry(nil, "pause"))

	It("is a job that is tried until it succeeds", func(ctx context.Context) {
		pass(ctx, harness.Config{YAML: `
programs: [{name: job, finishes: true, restart: "on-failure:2", command: "echo >> tries; test $(wc -l < tries) = 3"}]
expect: {"host.restarts@program:job": 2}`})
	})
})

var _ = Describe("A program that comes after others", Label("services"), func() {
	It("waits for what each condition says, and no longer", func(ctx context.Context) {
		// Each of the later ones lets the first take its next step.
		pass(ctx, harness.Config{YAML: `
timeouts: {setup: 30s}
programs:
  - name: first
    finishes: true
    command: await() { until [ -e ../$1/ran ]; do sleep 0.02; done; }; await early; touch up; echo up; await middle; touch done
    ready: {log: up}
  - {name: early, after: {first: started, absent: {optional: true}}, init: "test ! -e ../first/up && touch ran"}
  - {name: middle, after: {first: ready}, init: "test -e ../first/up -a ! -e ../first/done && touch ran"}
  - {name: late, after: {first: finished}, init: test -e ../first/done}
  - {name: listed, after: first, init: test -e ../first/done}`})
	})

	It("waits for what a job has put in the background", func(ctx context.Context) {
		result := pass(ctx, harness.Config{YAML: `
programs:
  - {name: job, finishes: true, command: "(sleep 1; touch done) &"}
  - {name: next, after: job, init: test -e ../job/done}`})
		Expect(result.Warnings).To(ContainElement(ContainSubstring("job left work in the background")))
	})
})
