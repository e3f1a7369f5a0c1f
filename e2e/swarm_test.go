package e2e_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing/fstest"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"
	"github.com/onsi/gomega/gexec"
)

var _ = Describe("The swarm runtime", Label("swarm", "full"), Ordered, ContinueOnFailure, Serial, func() {
	var manager, beta, gamma *swarmMachine
	const endless = `
nodes: 8
topology: world
programs: [{name: app, count: 9, command: "echo up; exec sleep 1000", ready: {log: up}}]
workload: {requests: 100000, rate: 50/s}
`
	runFile := func(scenario string) (session *gexec.Session, out string) {
		if filepath.Ext(scenario) != "" {
			scenario, _ = filepath.Abs(scenario) // the command runs in another folder
		}
		out = GinkgoT().TempDir()
		return manager.ringlab("run", scenario, "--runtime", "swarm", "--out", out), out
	}
	run := func(yaml string) (session *gexec.Session, out string) { return runFile(write("scenario.yaml", yaml)) }
	// expectNoFailure allows for timings that a busy machine leaves unjudged.
	expectNoFailure := func(session *gexec.Session, out string) {
		GinkgoHelper()
		Eventually(session).Should(gexec.Exit())
		Expect(session.ExitCode()).To(BeElementOf(0, 3))
		Expect(readResult(out).Expectations).To(HaveEach(Or(HaveField("Verdict", "pass"), HaveField("Metric", HavePrefix("latency")))))
	}
	machinesOf := func(out, hosts string) (names []string) {
		for _, line := range regexp.MustCompile(`(?m)^`+hosts+`.*\t(\w+)$`).FindAllStringSubmatch(string(contents(out, "logs", "placement.log")), -1) {
			names = append(names, line[1])
		}
		return slices.Compact(slices.Sorted(slices.Values(names)))
	}
	checksOf := func(out string) []storedCheck {
		var r struct{ Checks []storedCheck }
		Expect(json.Unmarshal(contents(out, "result.json"), &r)).To(Succeed())
		return r.Checks
	}
	all := []string{"alpha", "beta", "gamma"}
	setManager := func(availability string) {
		manager.docker("node", "update", "--availability", availability, manager.name)
		DeferCleanup(func() { manager.docker("node", "update", "--availability", "active", manager.name) })
	}
	leaveOut := func(m *swarmMachine) {
		manager.docker("node", "update", "--label-add", "ringlab=off", m.name)
		DeferCleanup(func() { manager.docker("node", "update", "--label-rm", "ringlab", m.name) })
	}

	BeforeAll(func() {
		skipUnless(os.Geteuid() == 0, "starting Docker engines needs root")
		needs("docker", "dockerd", "docker-init", "ip", "iptables", "unshare", "nsenter", "setpriv", "etcd", "nginx", "curl", "socat")
		machines := newSwarmMachines()
		manager = machines[0]
		beta = machines[1]
		gamma = machines[2]
	})

	AfterEach(func() {
		if strings.Contains(manager.docker("info", "--format", "{{.Swarm.ControlAvailable}}"), "true") {
			Expect(manager.leftovers()).To(BeEmpty())
		}
		for _, m := range []*swarmMachine{manager, beta, gamma} {
			if m.unshare.ExitCode() == -1 {
				Eventually(m.traces).Should(BeEmpty(), m.name)
			}
		}
	})

	It("needs a swarm", func() {
		expectUnfit("swarm", "is no manager of a swarm", func(args ...string) *gexec.Session { return manager.ringlab(append(args, "wan-churn")...) })
		manager.docker("swarm", "init", "--advertise-addr", "192.0.2.1")
		for _, m := range []*swarmMachine{beta, gamma} {
			m.docker("swarm", "join", "--token", manager.docker("swarm", "join-token", "--quiet", "worker"), "192.0.2.1")
		}
		Eventually(manager.docker).WithArguments("node", "ls", "--format", "{{.Status}}").Should(Equal("Ready\nReady\nReady"))
		stdout, _ := finish(manager.ringlab("doctor", "--runtime", "swarm"), 0)
		Expect(stdout).To(ContainSubstring("agents will run on alpha, beta, gamma"))
	})

	It("brings its image from a paused manager to an engine that trusts it, and names one that does not", func() {
		setManager("pause")
		session, _ := run(endless)
		_, stderr := finish(session, 2)
		Expect(stderr).To(And(ContainSubstring("it is missing on beta: this manager is paused"), ContainSubstring("insecure-registries")))
		// As between Docker's two image stores, the image has another ID there.
		name := manager.docker("images", "--format", "{{.Repository}}:{{.Tag}}")
		Expect(gamma.docker("images", "--format", "{{.Repository}}:{{.Tag}}")).To(Equal(name))
		Expect(gamma.docker("images", "--quiet")).NotTo(Equal(manager.docker("images", "--quiet")))
	})

	It("brings its image through the routing mesh, and runs the nginx fleet", func() {
		beta.standInForMesh(manager)
		session, out := runFile("../examples/nginx-fleet/scenario.yaml")
		finish(session, 0)
		Expect(machinesOf(out, "web")).To(Equal(all))
		Expect(contents(out, "hosts/.private/web-7/var/log/nginx/access.log")).To(ContainSubstring("curl"))
	})

	It("finds etcd linearizable on three machines", func() {
		session, out := runFile("etcd-linearizable")
		finish(session, 0)
		Expect(checksOf(out)).To(ContainElement(And(HaveField("Name", ContainSubstring("linearizable")), HaveField("OK", true))))
		Expect(machinesOf(out, "etcd")).To(Equal(all))
		Expect(readResult(out).Metrics).To(HaveKeyWithValue("faults.restarts", 1.0))
	})

	It("finds etcd's stale reads", func() {
		session, out := runFile("etcd-stale-reads")
		finish(session, 1)
		Expect(checksOf(out)).To(ContainElement(And(HaveField("Name", ContainSubstring("linearizable")), HaveField("OK", false))))
	})

	if os.Getenv("RINGLAB_FULL_LENGTH") != "" { // `make swarm` sets it
		It("agrees with netns on 200 nodes, with a partition across both machines", func(ctx context.Context) {
			matrix := write("rtt.csv", ",a,b,c,d\na,2,10,60,60\nb,10,2,60,60\nc,60,60,2,10\nd,60,60,10,2\n")
			leaveOut(gamma)
			yaml := `
nodes: 200
topology: {matrix: ` + matrix + `}
groups: {size: 5, share: 50%}
cache: {scheme: group, capacity: 50, group_capacity: 5}
workload: {kind: group-zipf, objects: 100000, requests: 1500, warmup: 300, rate: 150/s}
faults:
  - {at: 2s, for: 2s, crash: [node-0, node-5, node-10, node-15]}
  - {at: 4s, for: 1s, origin: {delay: 50ms}}
  - {name: cut, at: 9s, for: 1s, partition: {sides: [{site: [a, c]}, rest]}}
timeouts: {setup: 5m, repair: 2m}
expect: {corrupt: 0, faults.restarts: 4}
`
			session, out := run(yaml)
			finish(session, 0)

			placement := contents(out, "logs", "placement.log")
			sites := regexp.MustCompile(`(?m)\w+\t\w+$`).FindAllString(string(placement), -1)
			Expect(slices.Compact(slices.Sorted(slices.Values(sites)))).To(Equal([]string{"a\talpha", "b\talpha", "c\tbeta", "d\tbeta"}))

			result := readResult(out)
			Expect(result.Faults[1].Effects).To(HaveKeyWithValue("origin_requests_delayed", BeNumerically(">", 0)))
			Expect(result.Faults[2].Effects).To(HaveKeyWithValue("packets_dropped", BeNumerically(">", 50)))
			Expect(result.Metrics).To(HaveKey("ring.repair"))
			Expect(result.Metrics).To(HaveKeyWithValue("host.cpu", BeNumerically(">", 0)))
			expectSameOnNetns(ctx, yaml, result.Metrics)
		})

		It("gives up on a machine that falls silent, which then ends its hosts", func() {
			session, _ := run(endless)
			Eventually(session.Err).Should(gbytes.Say("measuring"))
			gamma.sh("ip link set lan down")
			_, stderr := finish(session, 2)
			Expect(stderr).To(ContainSubstring("the machine gamma is lost: its agent has not answered"))
			Eventually(gamma.sh).WithArguments("ls /var/tmp").Should(BeEmpty())
			gamma.sh("ip link set lan up")
			Eventually(manager.docker).WithArguments("node", "ls", "--format", "{{.Status}}").Should(Equal("Ready\nReady\nReady"))
		})

		It("drives 300 nginx caches under churn", func() {
			expectNoFailure(runFile("nginx-churn"))
		})
	}

	It("carries out the faults of the network between machines, for a drained manager", func() {
		setManager("drain")
		session, out := runFile("testdata/swarm/network.yaml")
		finish(session, 0)
		Expect(machinesOf(out, "server")).To(Equal([]string{"beta"}))
		Expect(machinesOf(out, "(?:client|phone)")).To(Equal([]string{"gamma"}))
		Expect(readResult(out).Faults[0].Effects).To(Equal(map[string]int{"connections_reset": 1}))
	})

	It("carries out the faults of the machine", func() {
		session, out := runFile("testdata/swarm/machine.yaml")
		finish(session, 0)
		Expect(machinesOf(out, "db")).To(Equal(all))
		Expect(readResult(out).Faults[0].Effects).To(HaveKeyWithValue("hosts_throttled", 3))
		Expect(contents(out, "hosts/db-2/data/synced")).To(BeEquivalentTo("kept\n"))
	})

	It("runs a Compose file, with an image that only the manager has", func() {
		needs("busybox")
		manager.docker("import", busyboxArchive(), "shop")
		DeferCleanup(func() { manager.docker("image", "rm", "shop") })
		path := write("compose.yaml", `
services:
  web:
    image: shop
    command: [busybox, httpd, -f, -h, /www]
    volumes: ["./www:/www:ro"]
    healthcheck: {test: [CMD, busybox, wget, -O-, 127.0.0.1], interval: 200ms, retries: 500}
    deploy: {replicas: 3}
x-ringlab:
  topology: world
  faults: [{for: 100ms, crash: web-2}]
  steps:
    - {at: 100ms, on: web-0, inside: true, run: [busybox, wget, -O-, web-2], expect: {output: welcome}}
`)
		Expect(os.CopyFS(filepath.Join(filepath.Dir(path), "www"), fstest.MapFS{"index.html": {Data: []byte("welcome")}})).To(Succeed())
		session, out := runFile(path)
		finish(session, 0)
		Expect(machinesOf(out, "web")).To(Equal(all))
		Eventually(beta.docker).WithArguments("images", "--quiet", "--filter", "dangling=true").Should(BeEmpty())
	})

	It("names the machine that lacks a program", func() {
		gamma.sh("mount --bind /dev/null /usr/bin/yes")
		session, _ := run("programs: [{name: app, count: 3, command: exec yes}]")
		_, stderr := finish(session, 2)
		Expect(regexp.MustCompile(`.*has no.*`).FindAllString(stderr, -1)).To(ConsistOf(HaveSuffix("program app: the machine gamma has no yes")))
	})

	It("runs cache nodes among faults, and is inconclusive where real transit exceeds the emulated delay", func() {
		session, out := run(`
nodes: 6
topology: {sites: [east, west], links: [{between: [east, west], rtt: 2us}]}
workload: {requests: 150, objects: 100000, rate: 100/s}
faults: [{origin: {delay: 1ms}}, {at: 200ms, for: 100ms, crash: node-5}]
expect: {latency.p50: "< 1m", corrupt: 0}
`)
		finish(session, 3)
		Expect(readResult(out).Expectations).To(ConsistOf(
			HaveField("Reason", ContainSubstring("real transit exceeded the emulated delay")), HaveField("Verdict", "pass")))
		Expect(readResult(out).Faults[0].Effects).To(HaveKeyWithValue("origin_requests_delayed", BeNumerically(">", 0)))
		Expect(contents(out, "logs", "node-5.log")).To(ContainSubstring("serving"))
	})

	It("stops its agents when the harness is killed, and cleans up later", func() {
		session, _ := run(endless)
		Eventually(session.Err).Should(gbytes.Say("measuring"))
		if hasDeviceCgroups() {
			launcher := beta.docker("ps", "--quiet", "--no-trunc", "--filter", "label=ringlab.run")
			Expect(contents("/sys/fs/cgroup/devices", filepath.Base(beta.dir), launcher, "devices.list")).NotTo(ContainSubstring("10:200 r"))
		}
		Eventually(session.Kill()).Should(gexec.Exit())
		Eventually(func() string { return manager.docker("ps", "--quiet") + beta.docker("ps", "--quiet") }).Should(BeEmpty())
		Expect(manager.leftovers()).To(HaveLen(4))
		finish(manager.ringlab("clean"), 0)
	})

	It("keeps what was measured, and leaves nothing, when a machine and another's agent are lost", func() {
		session, out := run(endless)
		Eventually(session.Err).Should(gbytes.Say(`measuring +[1-9]\d`))
		agent := beta.sh("docker ps --format '{{.Names}}' | grep -v ^ringlab-")
		must("kill", "-STOP", fmt.Sprint(session.Command.Process.Pid)) // or the first loss would end the other agent
		beta.docker("kill", agent)
		Eventually(gamma.unshare.Kill()).Should(gexec.Exit())
		must("kill", "-CONT", fmt.Sprint(session.Command.Process.Pid))
		_, stderr := finish(session, 2)
		Expect(stderr).To(MatchRegexp("the machine (beta|gamma) is lost"))
		Expect(readResult(out).Metrics).To(And(
			HaveKeyWithValue("requests", BeNumerically(">", 0)), HaveKeyWithValue("messages.lookup", BeNumerically(">", 0))))
	})
})
