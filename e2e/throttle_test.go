package e2e_test

import (
	"context"
	"os"
	"regexp"
	"strconv"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness"
)

func throttleHost(ctx context.Context, tb *harness.Testbed, name string, cpus float64) *harness.Injection {
	GinkgoHelper()
	return inject(ctx, tb, faults.Fault{Throttle: &faults.Throttle{CPUs: cpus, Targets: hosts(name)}})
}

// redisCPUs keeps the host redis busy for a second, and returns the cores that it got by its own count.
func redisCPUs(ctx context.Context, tb *harness.Testbed) float64 {
	GinkgoHelper()
	const spin = `local function now() local t = redis.call("time") return t[1] + t[2] / 1e6 end
		local before, began = redis.call("info", "cpu"), now()
		while now() < began + 1 do end
		return {before, redis.call("info", "cpu"), "took:" .. now() - began}`
	output := execOn(ctx, tb, "client", "redis-cli", "-h", "redis", "eval", spin, "0")
	var n []float64
	for _, found := range regexp.MustCompile(`(?:used_cpu_sys|used_cpu_user|took):([\d.]+)`).FindAllStringSubmatch(output, -1) {
		number, _ := strconv.ParseFloat(found[1], 64)
		n = append(n, number)
	}
	Expect(n).To(HaveLen(5), output)
	return (n[2] + n[3] - n[0] - n[1]) / n[4]
}

var _ = Describe("A throttle", func() {
	BeforeEach(func() { skipUnless(os.Geteuid() == 0, "only root is sure to have cgroups") })

	DescribeTable("holds Redis to the lowest limit, through a restart, and gives back its own", Label("full"), func(ctx SpecContext, runtime string, own float64) {
		needs("redis-server", "redis-cli")
		program := `name: redis, command: [redis-server, --protected-mode, "no"], ready: {tcp: 6379, timeout: 2m}`
		if own > 0 {
			program += ", cpus: " + strconv.FormatFloat(own, 'f', -1, 64)
		}
		if runtime == "docker" {
			needsDocker()
			program += ", image: " + imageOf([]string{"redis-server"})
		}
		tb := harness.Start(ctx, GinkgoT(), harness.Config{Runtime: runtime, YAML: "programs: [{" + program + "}, {name: client}]"})
		cpus := func() float64 { return redisCPUs(ctx, tb) }

		tight := throttleHost(ctx, tb, "redis", 0.04)
		loose := throttleHost(ctx, tb, "redis", 0.5)
		Expect(cpus()).To(BeNumerically("<", 0.06))
		Expect(inject(ctx, tb, faults.Fault{Crash: new(hosts("redis"))}).Heal(ctx)).To(Succeed())
		Expect(cpus()).To(BeNumerically("<", 0.06))
		Expect(loose.Heal(ctx)).To(Succeed())
		Expect(tight.Heal(ctx)).To(Succeed())
		Eventually(cpus).Should(BeNumerically(">", 0.08))
		if own > 0 {
			Expect(cpus()).To(BeNumerically("<", 1.3*own))
		}

		Expect(tb.Close()).To(Succeed())
		did := readResult(tb.Dir()).Faults
		Expect(did[0].Effects).To(And(HaveKeyWithValue("hosts_throttled", 1), HaveKeyWithValue("periods_throttled", BeNumerically(">", 5))))
		Expect(did[1].Effects).To(BeEmpty(), "the tighter one hid it")
	},
		Entry("without a limit of its own", "netns", 0.0),
		Entry("with one", "netns", 0.2),
		Entry("in a container", Label("docker"), "docker", 0.2),
	)

	It("warns that a slowdown weakens it", func(ctx SpecContext) {
		result := pass(ctx, harness.Config{YAML: `
slowdown: 4
programs: [{name: a, command: sleep 60, follows_slowdown: true}]
faults: [{for: 10ms, throttle: 0.05}]
`})
		Expect(result.Warnings).To(ContainElement(ContainSubstring("0.05 real cores do the work of 0.2 ")))
	})

	It("takes in what starts meanwhile, and lets go of it at the end", func(ctx SpecContext) {
		tb := start(ctx, "programs: [{name: a}]")
		fault := throttleHost(ctx, tb, "a", 0.5)
		daemon := strings.TrimSpace(execOn(ctx, tb, "a", "sh", "-c", "sleep 600 >&- 2>&- & echo $!"))
		Expect(execOn(ctx, tb, "a", "cat", "/proc/"+daemon+"/cgroup")).To(ContainSubstring("/host-a"))
		Expect(fault.Heal(ctx)).To(Succeed())
		Expect(execOn(ctx, tb, "a", "cat", "/proc/"+daemon+"/cgroup", "/proc/self/cgroup")).NotTo(ContainSubstring("/host-a"))
	})

	const idle = `
programs: [{name: a, command: [sleep, "600"]}]
faults: [{name: slow, for: 100ms, throttle: 0.9}]
`
	It("says when it never held a host back", func() {
		Expect(asRoot.run(asRoot.folder(idle), 0)).To(ContainSubstring(`the fault "slow" had no effect: it never held a host back`))
	})

	It("is refused without a cgroup", func() {
		dir := inContainer.folder(idle)
		Expect(inContainer.run(dir, 2)).To(And(ContainSubstring("throttle faults"), ContainSubstring("writable /sys/fs/cgroup")))
		stdout, _ := finish(inContainer.start(dir, "doctor", "scenario.yaml"), 2)
		Expect(stdout).To(ContainSubstring("MISSING  throttle faults"))
	})
})
