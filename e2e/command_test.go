package e2e_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"
)

var _ = Describe("The installed command", func() {
	small := []string{"run", "group-2009", "--set", "nodes=20", "--set", "workload.requests=300", "--set", "workload.warmup=100", "--set", "expect=null"}

	It("runs a built-in scenario from any folder, and prints result.json", func() {
		session := ringlab(append(small, "--set", "expect.requests=200", "--json")...)
		stdout, stderr := finish(session, 0)
		Expect(stderr).To(ContainSubstring("building the network"))
		var printed storedResult
		Expect(json.Unmarshal([]byte(stdout), &printed)).To(Succeed())
		Expect(printed.Format).To(Equal(1))
		Expect(printed.Verdict).To(Equal("pass"))

		folders, err := filepath.Glob(filepath.Join(session.Command.Dir, "runs", "group-2009-*"))
		Expect(err).NotTo(HaveOccurred())
		Expect(folders).To(HaveLen(1))
		Expect(readResult(folders[0])).To(Equal(printed))
		Expect(filepath.Join(folders[0], "logs", "node-19.log")).To(BeARegularFile())
		finish(ringlab("check", filepath.Join(folders[0], "scenario.yaml")), 0)
	})

	It("exits with 1 when an expectation fails", func() {
		stdout, _ := finish(ringlab(append(small, "--set", "expect.hit_rate=> 0.99", "--runtime", "sim")...), 1)
		Expect(stdout).To(MatchRegexp(`FAIL +hit_rate`))
	})

	It("lists scenarios that all pass its check", func() {
		list, _ := finish(ringlab("list"), 0)
		Expect(list).To(ContainSubstring("wan-churn"))
		for line := range strings.Lines(list) {
			shown, _ := finish(ringlab("show", strings.Fields(line)[0]), 0)
			finish(ringlab("check", write("shown.yaml", shown)), 0)
		}
	})

	It("finds an unknown driver without being told a runtime", func() {
		_, stderr := finish(ringlab("check", "etcd-stale-reads", "--set", "load.0.driver=etdc"), 2)
		Expect(stderr).To(ContainSubstring(`did you mean "etcd"?`))
	})

	It("finds this machine fit", func() {
		stdout, _ := finish(ringlab("doctor"), 0)
		Expect(stdout).To(ContainSubstring("/dev/net/tun"))
	})

	DescribeTable("refuses before anything starts", func(scenario, want string, flags ...string) {
		session := ringlab(append([]string{"run", write("bad.yaml", scenario)}, flags...)...)
		stdout, stderr := finish(session, 2)
		Expect(stdout).To(BeEmpty())
		Expect(stderr).To(MatchRegexp(want))
		Expect(os.ReadDir(session.Command.Dir)).To(BeEmpty())
	},
		Entry("an unknown key", "nodes: 3\nworklaod: {}", `bad.yaml:2:1: .*"workload"`),
		Entry("a wrong type", "nodes: many", `bad.yaml:1:8: nodes: `),
		Entry("an impossible value", "nodes: 3\nworkload: {requests: 5, warmup: 9}", `bad.yaml:2:\d+: workload.warmup: `),
		Entry("an unknown metric", "nodes: 3\nexpect: {hitrate: 1}", `bad.yaml:2:\d+: .*"hit_rate"`),
		Entry("a missing program", "programs: [{name: p, command: [no-such-program]}]", `program p: .*no-such-program.*install it`),
		Entry("an image without containers", "programs: [{name: p, image: redis}]", `bad.yaml:1:\d+: programs.0.image: only containers have an image; use --runtime docker`, "--runtime", "netns"),
		Entry("an unknown runtime", "nodes: 3", `unknown runtime "simm".*"sim"`, "--runtime", "simm"),
		Entry("a program on the virtual clock", "programs: [{name: p}]", `bad.yaml:1:\d+: programs: the sim runtime`, "--runtime", "sim"),
		Entry("a capture on the virtual clock", "nodes: 3", `no packets to capture`, "--runtime", "sim", "--pcap", "x.pcap"),
	)

	It("holds a testbed open for commands and faults by hand", func() {
		needs("ping", "curl")
		out := GinkgoT().TempDir()
		name := fmt.Sprint("--testbed=spec-", os.Getpid())
		up := ringlab("up", write("three.yaml", "nodes: 3"), "--out", out, name)
		Eventually(up).Should(gbytes.Say("The testbed is up"))

		headers := func(node string) string {
			stdout, _ := finish(ringlab("exec", name, node, "--", "curl", "-sD-", "-o/dev/null", "-x", "localhost:3128", "http://origin/objects/1"), 0)
			return stdout
		}
		Expect(headers("node-0")).To(ContainSubstring("Cache-Status: ringnode; fwd=uri-miss"))
		Eventually(headers).WithArguments("node-1").Should(ContainSubstring("Cache-Status: ringnode; hit"))

		shell := exec.Command(filepath.Join(bin, "ringlab"), "exec", name, "node-2", "--", "sh")
		shell.Stdin = strings.NewReader("hostname; exit 7")
		stdout, _ := finish(launch(shell), 7)
		Expect(stdout).To(Equal("node-2\n"))

		stdout, _ = finish(ringlab("fault", name, "outage: node-1"), 0)
		Expect(stdout).To(Equal("outage-1\n"))
		finish(ringlab("exec", name, "node-0", "--", "ping", "-c1", "-W1", "node-1"), 1)
		stdout, _ = finish(ringlab("heal", name, "outage-1"), 0)
		Expect(stdout).To(MatchRegexp(`outage-1 is over: packets: [1-9]\d* dropped`))
		finish(ringlab("exec", name, "node-0", "--", "ping", "-c1", "node-1"), 0)

		_, stderr := finish(ringlab("exec", name, "node0", "--", "true"), 2)
		Expect(stderr).To(ContainSubstring(`"node-0"`))
		finish(up.Interrupt(), 0)
		Expect(readResult(out).Faults).To(ConsistOf(HaveField("Name", "outage-1")))
	})
})
