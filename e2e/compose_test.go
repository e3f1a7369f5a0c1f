package e2e_test

import (
	"os"
	"os/exec"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/ringlab/ringlab/harness"
)

var _ = Describe("A Compose file", Label("compose"), func() {
	It("is checked and imported without an engine", func() {
		file := write("compose.yaml", "services:\n  web:\n    image: w\n    tty: true\n")
		stdout, _ := finish(ringlab("check", file), 0)
		Expect(stdout).To(ContainSubstring("compose.yaml:4:5: services.web.tty: has no effect"))

		stdout, _ = finish(ringlab("import", file, write("more.yaml", "services: {db: {image: d}}")), 0)
		stdout, _ = finish(ringlab("check", write("imported.yaml", stdout)), 0)
		Expect(stdout).To(ContainSubstring("is valid (hosts: 2,"))

		_, stderr := finish(ringlab("run", write("bad.yaml", "services:\n  web: {image: w, pid: host}")), 2)
		Expect(stderr).To(ContainSubstring("bad.yaml:2:19: services.web.pid: cannot be honoured"))
	})

	Context("with an engine", Label("full", "docker"), Ordered, ContinueOnFailure, func() {
		var image string
		BeforeAll(func() {
			needsDocker()
			image = imageOf([]string{"redis-server", "redis-cli", "/bin/sh", "sleep", "cat"})
		})
		// project has a Redis, a job that reaches it by all its names, and more services.
		project := func(more string) string {
			return write("compose.yaml", strings.ReplaceAll(`
x-ringlab: {duration: 2s}
services:
  My_Redis:
    image: IMAGE
    container_name: the.store
    command: redis-server --requirepass ${REDIS_PASSWORD:-open}-sesame
    environment: {REDISCLI_AUTH: "${REDIS_PASSWORD:-open}-sesame"}
    networks: {default: {aliases: [kv]}}
    healthcheck: {test: [CMD, redis-cli, -e, get, health], interval: 100ms, retries: 600, timeout: 5s}
  job:
    image: IMAGE
    environment: {REDISCLI_AUTH: "${REDIS_PASSWORD:-open}-sesame"}
    links: ["My_Redis:linked"]
    depends_on: {My_Redis: {condition: service_healthy}}
    command: sh -ec 'for name in My_Redis my_redis the.store kv linked; do redis-cli -e -h $$name ping; done'
    x-ringlab: {finishes: true}
`+more, "IMAGE", image))
		}

		It("passes by itself, stores no password, and so does what import prints", func(ctx SpecContext) {
			file := project("")
			result := pass(ctx, harness.Config{Scenario: file})
			Expect(result.String()).To(ContainSubstring("My_Redis is still healthy"))
			Expect(strings.Count(string(contents(result.Dir, "logs/job.log")), "PONG")).To(Equal(5))
			Expect(exec.Command("grep", "-r", "open-sesame", result.Dir).Run()).To(MatchError("exit status 1"), "grep must find nothing")

			imported, _ := finish(ringlab("import", file), 0)
			Expect(os.Remove(file)).To(Succeed())
			finish(ringlab("run", write("imported.yaml", imported)), 0)
		})

		DescribeTable("fails by itself", func(ctx SpecContext, service, failure string) {
			file := write("compose.yaml", "x-ringlab: {duration: 2s}\nservices:\n  web: {image: "+image+", "+service+"}")
			Expect(runScenario(ctx, harness.Config{Scenario: file}).Failures).To(ContainElement(ContainSubstring(failure)))
		},
			Entry("if a server ends, even with 0", "command: sleep 0, expose: [80]", "goes under the service's x-ringlab"),
			Entry("if restarts hide its failures", "command: sh -c 'exit 3', restart: 'on-failure:1'", "has had its 1 restarts"),
			Entry("if it is healthy only at first", "command: sleep 600, init: true, healthcheck: {test: '[ ! -e /seen ] && : >/seen', interval: 100ms, timeout: 2s}", "web is still healthy"),
		)
	})
})
