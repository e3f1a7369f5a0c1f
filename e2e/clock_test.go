package e2e_test

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness"
)

func shiftClock(ctx context.Context, tb *harness.Testbed, by time.Duration, names ...string) *harness.Injection {
	GinkgoHelper()
	return inject(ctx, tb, faults.Fault{Clock: &faults.Clock{By: by, Targets: hosts(names...)}})
}

// expectOffset checks a reading of a clock, which is rounded down to a unit, against the machine's.
func expectOffset(offset, unit time.Duration, read func() time.Time) {
	GinkgoHelper()
	before := time.Now()
	seen := read().Add(-offset)
	Expect(seen).To(And(BeTemporally(">=", before.Add(-unit)), BeTemporally("<=", time.Now())))
}

// printedTime returns a reading by a command that prints seconds, and then a fraction of them.
func printedTime(ctx context.Context, tb *harness.Testbed, host, fractionFormat string, command ...string) func() time.Time {
	return func() time.Time {
		GinkgoHelper()
		whole, fraction, _ := strings.Cut(strings.Replace(strings.TrimSpace(execOn(ctx, tb, host, command...)), "\n", ".", 1), ".")
		seconds, err := strconv.ParseFloat(whole+"."+fmt.Sprintf(fractionFormat, fraction), 64)
		Expect(err).NotTo(HaveOccurred())
		return time.UnixMicro(int64(seconds * 1e6))
	}
}

func dateOn(ctx context.Context, tb *harness.Testbed, host string) func() time.Time {
	return printedTime(ctx, tb, host, "%s", "date", "+%s.%N")
}

func redisTime(ctx context.Context, tb *harness.Testbed, from string) func() time.Time {
	return printedTime(ctx, tb, from, "%06s", "redis-cli", "-h", "redis", "time")
}

// dateHeader returns a reading by the answer of a host's server.
func dateHeader(ctx context.Context, tb *harness.Testbed, host, url string) func() time.Time {
	return func() time.Time {
		GinkgoHelper()
		found := regexp.MustCompile(`Date: (.*GMT)`).FindStringSubmatch(execOn(ctx, tb, host, "curl", "-si", url))
		Expect(found).NotTo(BeNil())
		date, err := http.ParseTime(found[1])
		Expect(err).NotTo(HaveOccurred())
		return date
	}
}

var _ = Describe("A clock fault", func() {
	const redis = `{name: redis, command: [redis-server, --protected-mode, "no"], ready: {tcp: 6379}`
	const ms = time.Millisecond

	BeforeEach(func() { skipUnless(runtime.GOARCH == "amd64", "clock faults need amd64") })

	It("jumps further under a slowdown, and refuses what is then too far", func(ctx SpecContext) {
		tb := start(ctx, "{slowdown: 3, programs: [{name: a, follows_slowdown: true}]}")
		_, err := tb.Inject(ctx, faults.Fault{Clock: &faults.Clock{By: 20 * 8760 * time.Hour, Targets: hosts("a")}})
		Expect(err).To(MatchError(ContainSubstring("more than 50 years")))
		shiftClock(ctx, tb, time.Hour, "a")
		expectOffset(3*time.Hour, ms, dateOn(ctx, tb, "a"))
	})

	It("adds up, reaches one host only, and holds through pause and crash", func(ctx SpecContext) {
		needs("redis-server", "redis-cli")
		tb := start(ctx, "programs: ["+redis+"}, {name: client}]")
		expectBoth := func(offset time.Duration) {
			GinkgoHelper()
			expectOffset(offset, ms, redisTime(ctx, tb, "client"))
			expectOffset(offset, ms, dateOn(ctx, tb, "redis"))
			expectOffset(0, ms, dateOn(ctx, tb, "client"))
		}
		execOn(ctx, tb, "client", "redis-cli", "-h", "redis", "set", "lock", "mine", "ex", "1800")
		ahead := shiftClock(ctx, tb, time.Hour, "redis")
		expectBoth(time.Hour)
		Expect(execOn(ctx, tb, "client", "redis-cli", "-h", "redis", "exists", "lock")).To(HavePrefix("0"))

		pause := inject(ctx, tb, faults.Fault{Pause: new(hosts("redis"))})
		back := shiftClock(ctx, tb, -2500*ms, "redis")
		_, err := tb.Exec(ctx, "client", "timeout", "0.2", "redis-cli", "-h", "redis", "ping")
		Expect(err).To(HaveOccurred(), "it is still paused")
		Expect(pause.Heal(ctx)).To(Succeed())
		expectBoth(time.Hour - 2500*ms)

		crash := inject(ctx, tb, faults.Fault{Crash: new(hosts("redis"))})
		Expect(ahead.Heal(ctx)).To(Succeed())
		Expect(crash.Heal(ctx)).To(Succeed())
		expectBoth(-2500 * ms)
		Expect(back.Heal(ctx)).To(Succeed())
		expectBoth(0)

		Expect(tb.Close()).To(Succeed())
		Expect(readResult(tb.Dir()).Faults[0].Effects).To(Equal(map[string]int{"clocks_shifted": 1}))
		Expect(string(contents(tb.Dir(), "report.html"))).To(And(ContainSubstring("clock &#43;1h"), ContainSubstring("clock -2.5s")))
	})

	It("moves the time of PostgreSQL, nginx, etcd and ringnode", Label("full"), func(ctx SpecContext) {
		needs("psql", "nginx", "etcd", "curl")
		tb := start(ctx, `
nodes: 1
programs:
  - name: db
    user: postgres
    private: [/run/postgresql]
    init: /usr/lib/postgresql/*/bin/initdb --no-sync -A trust -D data
    command: exec /usr/lib/postgresql/*/bin/postgres -D data
    ready: {run: pg_isready, timeout: 2m}
  - {name: web, private: [/run, /var/log/nginx, /var/lib/nginx], command: nginx, ready: {tcp: 80}}
  - name: etcd
    command: [etcd, "--listen-client-urls=http://0.0.0.0:2379", "--advertise-client-urls=http://etcd:2379"]
    ready: {http: "http://127.0.0.1:2379/health", timeout: 2m}
timeouts: {setup: 3m}
`)
		expectAll := func(offset time.Duration) {
			GinkgoHelper()
			expectOffset(offset, ms, printedTime(ctx, tb, "db", "%s", "psql", "-Atc", "select extract(epoch from now())"))
			for host, url := range map[string]string{"web": "localhost", "etcd": "localhost:2379/version", "node-0": "localhost:3128"} {
				By(host)
				expectOffset(offset, time.Second, dateHeader(ctx, tb, host, url))
			}
		}
		for _, by := range []time.Duration{20 * 365 * 24 * time.Hour, -90 * time.Second} {
			fault := shiftClock(ctx, tb, by, "db", "web", "etcd", "node-0")
			expectAll(by)
			Expect(fault.Heal(ctx)).To(Succeed())
			expectAll(0)
		}
	})

	It("reaches containers, also those that start while it holds", Label("full", "docker"), func(ctx SpecContext) {
		needsDocker()
		tb := harness.Start(ctx, GinkgoT(), harness.Config{
			Runtime: "docker",
			YAML:    "programs: [" + redis + ", image: " + imageOf([]string{"redis-server", "date"}) + "}, {name: client}]",
		})
		fault := shiftClock(ctx, tb, -time.Hour, "redis")
		expectOffset(-time.Hour, ms, redisTime(ctx, tb, "client"))
		expectOffset(-time.Hour, ms, dateOn(ctx, tb, "redis"))
		Expect(inject(ctx, tb, faults.Fault{Crash: new(hosts("redis"))}).Heal(ctx)).To(Succeed())
		expectOffset(-time.Hour, ms, redisTime(ctx, tb, "client"))

		pause := inject(ctx, tb, faults.Fault{Pause: new(hosts("redis"))})
		Expect(fault.Heal(ctx)).To(Succeed())
		Expect(pause.Heal(ctx)).To(Succeed())
		expectOffset(0, ms, redisTime(ctx, tb, "client"))
	})

	const yearAhead = `
programs: [{name: a, user: daemon, command: "while :; do date +%s > new; mv new now; sleep 0.05; done"}]
faults: [{clock: 8760h}]
steps: [{on: a, run: "test $(cat now) -gt $(($(stat -c %Y now) + 31000000))", retry: 1m}]
`
	for _, c := range []caller{withRange, withOneID} {
		It("works without root, "+c.name, Label("full"), func() { c.passes(yearAhead) })
	}

	It("is refused without CAP_SYS_PTRACE", func() {
		dir := inContainer.folder(yearAhead)
		Expect(inContainer.run(dir, 2)).To(ContainSubstring("--cap-add SYS_PTRACE"))
		stdout, _ := finish(inContainer.start(dir, "doctor", "scenario.yaml"), 2)
		Expect(stdout).To(ContainSubstring("MISSING  clock faults"))
	})

	It("is applied by hand, as a throttle is", Label("full"), func() {
		skipUnless(os.Geteuid() == 0, "only root is sure to have cgroups")
		out := GinkgoT().TempDir()
		name := fmt.Sprint("--testbed=clock-", os.Getpid())
		up := ringlab("up", write("busy.yaml", `programs: [{name: a, command: "while :; do :; done"}]`), "--out", out, name)
		Eventually(up).Should(gbytes.Say("The testbed is up"))
		finish(ringlab("fault", name, "throttle: 0.05"), 0)
		finish(ringlab("fault", name, "clock: {hosts: a, by: -17520h}"), 0)
		stdout, _ := finish(ringlab("exec", name, "a", "--", "date", "+%s"), 0)
		Expect(strconv.ParseInt(strings.TrimSpace(stdout), 10, 64)).To(BeNumerically("<=", time.Now().Unix()-17520*3600))
		stdout, _ = finish(ringlab("heal", name), 0)
		Expect(stdout).To(And(ContainSubstring("hosts: 1 throttled"), ContainSubstring("clocks: 1 shifted")))
		finish(up.Interrupt(), 0)
		Expect(string(contents(filepath.Join(out, "timeline.jsonl")))).To(And(ContainSubstring(`"cpus":0.05`), ContainSubstring(`"by":-63072000`)))
	})
})
