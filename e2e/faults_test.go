package e2e_test

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness"
)

func hosts(names ...string) faults.Targets { return faults.Targets{Hosts: names} }

func inject(ctx context.Context, tb *harness.Testbed, f faults.Fault) *harness.Injection {
	GinkgoHelper()
	injection, err := tb.Inject(ctx, f)
	Expect(err).NotTo(HaveOccurred())
	return injection
}

var _ = Describe("A network fault", func() {
	const threeHosts = `
topology: {sites: [east, west], links: [{between: [east, west], rtt: 20ms}]}
programs: [{name: a, site: east}, {name: b, site: west}, {name: c, site: west}]
`
	BeforeEach(func() { needs("ping") })

	reaches := func(ctx context.Context, tb *harness.Testbed, from, to string) bool {
		_, err := tb.Exec(ctx, from, "ping", "-c1", "-W1", to)
		return err == nil
	}

	It("adds to the link's delay, from the first packet on", func(ctx SpecContext) {
		tb := start(ctx, threeHosts)
		firstRoundTrip := func(to string) float64 {
			output, err := tb.Exec(ctx, "a", "ping", "-c1", to)
			Expect(err).NotTo(HaveOccurred())
			ms, err := strconv.ParseFloat(regexp.MustCompile(`time=([\d.]+)`).FindStringSubmatch(output)[1], 64)
			Expect(err).NotTo(HaveOccurred())
			return ms
		}
		Expect(firstRoundTrip("b")).To(BeNumerically(">=", 20))
		inject(ctx, tb, faults.Fault{Delay: &faults.Delay{By: 50 * time.Millisecond}})
		Expect(firstRoundTrip("c")).To(BeNumerically(">=", 120))
	})

	It("ends without touching one that overlaps it", func(ctx SpecContext) {
		tb := start(ctx, threeHosts)
		site := inject(ctx, tb, faults.Fault{Outage: &faults.Targets{Sites: []string{"west"}}})
		split := inject(ctx, tb, faults.Fault{Partition: &faults.Partition{Sides: []faults.Targets{hosts("a"), hosts("b")}}})
		Expect(reaches(ctx, tb, "a", "c")).To(BeFalse())

		Expect(site.Heal(ctx)).To(Succeed())
		Expect(reaches(ctx, tb, "a", "b")).To(BeFalse())
		By("leaving c as a bridge that sees both sides")
		Eventually(func() bool { return reaches(ctx, tb, "c", "a") && reaches(ctx, tb, "c", "b") }).Should(BeTrue())

		Expect(split.Heal(ctx)).To(Succeed())
		Eventually(func() bool { return reaches(ctx, tb, "a", "b") }).Should(BeTrue())
	})

	DescribeTable("shows in ping, and in the record", func(ctx SpecContext, fault, symptom, effect string) {
		result := pass(ctx, harness.Config{YAML: threeHosts + `
faults: [{` + fault + `}]
steps: [{on: a, run: "ping -c40 -i0.01 -s1000 -W1 b || true", expect: {matches: '` + symptom + `'}}]
`})
		Expect(readResult(result.Dir).Faults[0].Effects).To(HaveKeyWithValue(effect, BeNumerically(">", 0)))
	},
		Entry("loss", "loss: 30%", ` [1-9][\d.]*% packet loss`, "packets_dropped"),
		Entry("loss in bursts", "loss: {rate: 40%, burst: 4}", ` [1-9][\d.]*% packet loss`, "packets_dropped"),
		Entry("a one-way partition", "partition: {sides: [b, a], one_way: true}", ` 0 received`, "packets_dropped"),
		Entry("a flapping link", "for: 10s, flap: {down: 100ms, up: 100ms}", ` [1-9][\d.]*% packet loss`, "packets_dropped"),
		Entry("duplication", "duplicate: 50%", `DUP!`, "packets_duplicated"),
		Entry("reordering", "reorder: {rate: 30%, by: 200ms}", `time=[2-9]\d\d ms`, "packets_reordered"),
		Entry("corruption", "corrupt: 50%", ` [1-9][\d.]*% packet loss`, "packets_corrupted"),
		Entry("a bandwidth cut", "bandwidth: 100Kbit", `time=\d{3,} ms`, "packets_delayed"),
	)

	It("is warned of if it had no effect", func(ctx SpecContext) {
		result := pass(ctx, harness.Config{YAML: threeHosts + "faults: [{name: idle, for: 10ms, loss: 50%}]"})
		Expect(result.Warnings).To(ContainElement(HavePrefix(`the fault "idle" had no effect`)))
	})

	It("can be seen in a capture that tshark reads", func(ctx SpecContext) {
		needs("tshark")
		capture := filepath.Join(GinkgoT().TempDir(), "wan.pcap")
		pass(ctx, harness.Config{Capture: capture, YAML: threeHosts + `
faults: [{duplicate: {rate: 100%, from: b}}]
steps: [{on: a, run: ping -c1 b}]
`})
		Expect(exec.Command("tshark", "-r", capture, "-T", "fields", "-e", "ip.src", "-e", "icmp.type").Output()).
			To(BeEquivalentTo("10.0.0.1\t8\n10.0.0.2\t0\n10.0.0.2\t0\n"))
	})
})

var _ = Describe("A fault of the origin", func() {
	It("fails or delays the misses while it lasts, and no hit", func(ctx SpecContext) {
		tb := start(ctx, `{nodes: 1, workload: {objects: 1, requests: 5, concurrency: 1}}`)
		run := func(size string) harness.Metrics {
			m, err := tb.RunWorkload(ctx, "size="+size) // another size is another object
			Expect(err).NotTo(HaveOccurred())
			return m
		}
		Expect(run("10")).To(HaveKeyWithValue("errors", BeZero()))
		down := inject(ctx, tb, faults.Fault{Origin: &faults.Origin{Down: true}})
		Expect(run("10")).To(HaveKeyWithValue("errors", BeZero()))
		Expect(run("20")).To(HaveKeyWithValue("errors", 5.0))

		Expect(down.Heal(ctx)).To(Succeed())
		inject(ctx, tb, faults.Fault{Origin: &faults.Origin{Delay: 300 * time.Millisecond}})
		Expect(run("30")).To(HaveKeyWithValue("latency.miss.p50", BeNumerically(">", 0.29)))
	})
})

var _ = Describe("A fault of a process", func() {
	// The diary is in the program's own folder, which outlasts its lives.
	const diarist = `
programs:
  - name: diarist
    count: 2
    env: {OTHER: '{{address "diarist-1"}}'}
    command: |
      trap 'echo left >> diary; exit' TERM
      echo "{{.Name}} sees $OTHER" >> diary
      echo $$ > pid
      echo ready
      sleep 600 & wait
    ready: {log: ready}
`
	const born = "diarist-0 sees 10.0.0.2\n"
	first := hosts("diarist-0")
	diary := func(dir string) string {
		text, err := os.ReadFile(filepath.Join(dir, "hosts", "diarist-0", "diary"))
		Expect(err).NotTo(HaveOccurred())
		return string(text)
	}

	It("kills it without warning, or lets it leave", func(ctx SpecContext) {
		tb := start(ctx, diarist)
		Expect(inject(ctx, tb, faults.Fault{Crash: &first}).Heal(ctx)).To(Succeed())
		Expect(diary(tb.Dir())).To(Equal(born + born))
		Expect(inject(ctx, tb, faults.Fault{Leave: &first}).Heal(ctx)).To(Succeed())
		Expect(diary(tb.Dir())).To(Equal(born + born + "left\n" + born))
		Expect(tb.Metrics(ctx)).To(SatisfyAll(
			HaveKeyWithValue("faults.crashes", 1.0), HaveKeyWithValue("faults.leaves", 1.0), HaveKeyWithValue("faults.restarts", 2.0)))
	})

	It("lets a script's children leave too", func(ctx SpecContext) {
		tb := start(ctx, `
programs:
  - name: diarist
    count: 2
    command: |
      (trap 'sleep 0.5; echo left >> diary; exit' TERM; echo ready; sleep 600 & wait) &
      wait
    ready: {log: ready}
`)
		inject(ctx, tb, faults.Fault{Leave: &first})
		Expect(diary(tb.Dir())).To(Equal("left\n"))
	})

	It("keeps it down until the last of two faults ends", func(ctx SpecContext) {
		tb := start(ctx, diarist)
		one, two := inject(ctx, tb, faults.Fault{Crash: &first}), inject(ctx, tb, faults.Fault{Crash: &first})
		Expect(one.Heal(ctx)).To(Succeed())
		Expect(diary(tb.Dir())).To(Equal(born))
		Expect(two.Heal(ctx)).To(Succeed())
		Expect(diary(tb.Dir())).To(Equal(born + born))
	})

	It("freezes it, and wakes the same process", func(ctx SpecContext) {
		tb := start(ctx, diarist)
		state := func() (string, error) {
			return tb.Exec(ctx, "diarist-0", "sh", "-c", "grep State /proc/$(cat pid)/status")
		}
		pause := inject(ctx, tb, faults.Fault{Pause: &first})
		Eventually(state).Should(ContainSubstring("stopped"))
		Expect(pause.Heal(ctx)).To(Succeed())
		Eventually(state).Should(ContainSubstring("sleeping"))
		Expect(diary(tb.Dir())).To(Equal(born))
	})

	It("restarts a program's hosts in turn", func(ctx SpecContext) {
		result := pass(ctx, harness.Config{YAML: diarist + `
faults: [{for: 2s, rolling_restart: {program: diarist, graceful: true}}]
steps: [{at: 2s, on: diarist-0, run: "test $(wc -l < diary) = 3", retry: 1m}]
expect: {faults.leaves: 2, faults.restarts: 2}
`})
		Expect(diary(result.Dir)).To(Equal(born + "left\n" + born))
	})
})
