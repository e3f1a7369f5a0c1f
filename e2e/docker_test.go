package e2e_test

import (
	"context"
	"crypto/rand"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"
	"github.com/onsi/gomega/gexec"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness"
)

func docker(args ...string) string {
	GinkgoHelper()
	return must("docker", args...)
}

func needsDocker() {
	GinkgoHelper()
	needs("docker")
	skipUnless(exec.Command("docker", "info").Run() == nil, "no Docker engine answers")
}

// imageOf makes an image of some of this machine's programs, without a shell,
// for the length of the spec. Changes are lines of a Dockerfile.
func imageOf(programs []string, changes ...string) string {
	GinkgoHelper()
	needs(append(programs, "ldd", "tar")...)
	archive := filepath.Join(GinkgoT().TempDir(), "image.tar")
	name := "e2e-" + strings.ToLower(rand.Text())
	var files []string
	for _, program := range programs {
		path, _ := exec.LookPath(program)
		libraries, _ := exec.Command("ldd", path).Output() // it fails for a static program
		files = append(append(files, path), regexp.MustCompile(`/\S+`).FindAllString(string(libraries), -1)...)
	}
	slices.Sort(files)
	must("tar", append([]string{"--create", "--dereference", "--file", archive}, slices.Compact(files)...)...)
	args := []string{"import"}
	for _, change := range changes {
		args = append(args, "--change", change)
	}
	docker(append(args, archive, name)...)
	DeferCleanup(docker, "image", "rm", "--force", name)
	return name
}

// expectSameOnNetns compares a run's metrics with those of its scenario on netns.
func expectSameOnNetns(ctx context.Context, yaml string, got harness.Metrics) {
	GinkgoHelper()
	netns := pass(ctx, harness.Config{YAML: yaml}).Metrics
	expectClose(got, netns, 0, "requests", "faults.crashes")
	expectClose(got, netns, 0.07, "hit_rate", "hops.mean")
	expectClose(got, netns, 0.15, "messages.lookup")
}

var _ = Describe("The docker runtime", Label("docker"), func() {
	Context("with an engine", Label("full"), func() {
		BeforeEach(needsDocker)

		It("agrees with netns on 50 containers under churn", Serial, func(ctx context.Context) {
			const yaml = `
nodes: 50
topology: {sites: [east, west], links: [{between: [east, west], rtt: 20ms}]}
groups: {size: 5, share: 50%}
cache: {scheme: group, capacity: 50, group_capacity: 5}
workload: {kind: group-zipf, objects: 100000, requests: 1600, warmup: 400, rate: 200/s}
faults: [{at: 2s, for: 4s, churn: {session: 30s, downtime: 2s}}]
timeouts: {setup: 5m}
expect: {errors: 0, corrupt: 0, faults.crashes: ">= 4", faults.restarts: ">= 4"}
`
			expectSameOnNetns(ctx, yaml, pass(ctx, harness.Config{YAML: yaml, Runtime: "docker"}).Metrics)
		})

		It("runs another program's image, whose files outlast a crash", func(ctx context.Context) {
			image := imageOf([]string{"etcd", "etcdctl", "cat"}, `ENTRYPOINT ["etcd"]`, "USER 1234", "ENV ETCD_DATA_DIR=data")
			tb := harness.Start(ctx, GinkgoT(), harness.Config{Runtime: "docker", YAML: `
topology: {sites: [east, west], links: [{between: [east, west], rtt: 20ms}]}
programs:
  - name: etcd
    site: east
    image: ` + image + `
    cpus: 0.5
    memory: 512MiB
    env: {ETCD_LISTEN_CLIENT_URLS: "http://{{.Address}}:80", ETCD_ADVERTISE_CLIENT_URLS: "http://etcd:80"}
    ready: {http: "http://etcd/health", timeout: 2m}
  - {name: client, site: west}
`})
			Expect(tb.Exec(ctx, "client", "etcdctl", "--endpoints=etcd:80", "--command-timeout=1m", "put", "colour", "red")).To(Equal("OK\n"))
			Expect(docker("inspect", "--format", "{{.HostConfig.NetworkMode}} {{.HostConfig.NanoCpus}} {{.HostConfig.Memory}}",
				docker("ps", "--quiet", "--filter", "ancestor="+image))).To(Equal("none 500000000 536870912"))

			crash := inject(ctx, tb, faults.Fault{Crash: new(hosts("etcd"))})
			Expect(docker("ps", "--quiet", "--filter", "ancestor="+image)).To(BeEmpty())
			Expect(crash.Heal(ctx)).To(Succeed())
			Expect(tb.Exec(ctx, "etcd", "etcdctl", "--endpoints=etcd:80", "--dial-timeout=1m", "--command-timeout=1m", "get", "colour")).To(Equal("colour\nred\n"))

			By("giving commands the image's user and files, and no more privilege than usual")
			status, err := tb.Exec(ctx, "etcd", "cat", "/proc/self/status", "/proc/net/dev")
			Expect(err).NotTo(HaveOccurred())
			Expect(status).To(And(ContainSubstring("Uid:\t1234\t"), ContainSubstring("CapBnd:\t00000000a80425fb"), ContainSubstring("wan0:")))
			_, err = tb.Exec(ctx, "etcd", "sh")
			Expect(err).To(MatchError(ContainSubstring("sh: in the image: executable file not found")))

			Expect(tb.Metrics(ctx)).To(HaveKeyWithValue("wan.packets", BeNumerically(">", 5)))
			Expect(tb.Close()).To(Succeed())
			Expect(docker("ps", "--all", "--quiet", "--filter", "ancestor="+image)).To(BeEmpty())
		})

		It("says so when a program is killed for memory", func(ctx context.Context) {
			result := runScenario(ctx, harness.Config{Runtime: "docker", YAML: `
duration: 2m
programs: [{name: tail, image: ` + imageOf([]string{"tail"}) + `, command: [tail, /dev/zero], memory: 128MiB}]
`})
			Expect(result.Failures).To(ConsistOf(ContainSubstring("tail ended: killed for using more memory than its limit")))
		})

		// Serial, because any other run would do the cleaning.
		It("cleans up after Ctrl-C and kill -9, and touches nothing else", Serial, func() {
			begin := func() (session *gexec.Session, run string) {
				session = ringlab("run", write("endless.yaml", "{nodes: 2, duration: 10m}"), "--runtime", "docker")
				Eventually(session.Err).Should(gbytes.Say("running"))
				return session, docker("ps", "--latest", "--format", `{{.Label "ringlab.run"}}`)
			}
			leftovers := func(run string) []string {
				label := "label=ringlab.run=" + run
				files, _ := filepath.Glob(filepath.Join(os.TempDir(), "ringlab-"+run+"-*"))
				return append(files, strings.Fields(docker("ps", "--all", "--quiet", "--filter", label)+" "+docker("images", "--quiet", "--filter", label))...)
			}
			DeferCleanup(must, filepath.Join(bin, "ringlab"), "clean")
			const perRun = 4 // a folder, two containers and an image

			first, firstID := begin()
			Eventually(first.Kill()).Should(gexec.Exit())
			Expect(leftovers(firstID)).To(HaveLen(perRun))
			running, runningID := begin()
			Expect(leftovers(firstID)).To(BeEmpty(), "the next run cleans up")

			killed, killedID := begin()
			owner := docker("ps", "--latest", "--format", `{{.Label "ringlab.owner"}}`)
			foreign := docker("create", "--label", "ringlab.run="+killedID, "--label", "ringlab.owner="+owner, imageOf([]string{"cat"}), "cat")
			DeferCleanup(docker, "rm", foreign)
			Eventually(killed.Kill()).Should(gexec.Exit())
			stdout, _ := finish(ringlab("clean"), 0)
			Expect(stdout).To(Equal("removed 2 containers\nremoved 1 image\n"))
			Expect(leftovers(killedID)).To(ConsistOf(foreign[:12]), "a container that only copied the labels stays")
			Expect(leftovers(runningID)).To(HaveLen(perRun))

			finish(running.Interrupt(), 3)
			Expect(leftovers(runningID)).To(BeEmpty())
		})

		It("names a missing image", func() {
			scenario := write("absent.yaml", "programs: [{name: p, image: e2e-absent, pull: never}]")
			expectUnfit("docker", "image e2e-absent: the engine does not have it", func(args ...string) *gexec.Session { return ringlab(append(args, scenario)...) })
		})
	})

	DescribeTable("says what is wrong with the engine", func(host func(dir string) string, message string) {
		dir := GinkgoT().TempDir()
		Expect(os.Chmod(dir, 0)).To(Succeed())
		DeferCleanup(os.Chmod, dir, os.FileMode(0o700))
		expectUnfit("docker", message, func(args ...string) *gexec.Session {
			command := asNobody(filepath.Join(bin, "ringlab"), append(args, "wan-churn")...)
			command.Env = append(os.Environ(), "DOCKER_HOST="+host(dir))
			return launch(command)
		})
	},
		Entry("when it is missing", func(string) string { return "unix://" + filepath.Join(bin, "docker.sock") }, "there is no socket at"),
		Entry("when it is remote", func(string) string { return "ssh://elsewhere.invalid" }, "DOCKER_HOST names the remote engine"),
		Entry("when it is forbidden", func(dir string) string { return "unix://" + filepath.Join(dir, "docker.sock") }, "you may not use"),
	)
})

// expectUnfit checks that both run and doctor refuse with a message.
func expectUnfit(runtime, message string, start func(args ...string) *gexec.Session) {
	GinkgoHelper()
	for _, command := range []string{"run", "doctor"} {
		stdout, stderr := finish(start(command, "--runtime", runtime), 2)
		Expect(stdout + stderr).To(ContainSubstring(message))
	}
}
