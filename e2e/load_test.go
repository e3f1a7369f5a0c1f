package e2e_test

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"sync"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/ringlab/ringlab/harness"
)

type storedCheck struct {
	Name, Detail     string
	OK, Inconclusive bool
	Conflict         *struct {
		Operations []struct{ Client, Host, Kind, Outcome string }
	}
}

// checkNamed returns a check that a run must have.
func checkNamed(r *harness.Result, name string) storedCheck {
	GinkgoHelper()
	var stored struct{ Checks []storedCheck }
	Expect(json.Unmarshal(contents(r.Dir, "result.json"), &stored)).To(Succeed())
	i := slices.IndexFunc(stored.Checks, func(c storedCheck) bool { return c.Name == name })
	Expect(i).NotTo(Equal(-1), "%s", r)
	return stored.Checks[i]
}

// A splitStore keeps a copy of the registers for each server, and never compares them.
type splitStore struct {
	mu     sync.Mutex
	values map[string][]int64
}

type splitClient struct {
	*splitStore
	server string
}

func (s *splitStore) open(_ context.Context, e harness.Endpoint) (harness.Client, error) {
	if e.Options["shared"] == "true" {
		return splitClient{s, ""}, nil
	}
	return splitClient{s, e.Server}, nil
}

func (c splitClient) Do(_ context.Context, r harness.Request) ([]int64, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch key := c.server + r.Key; {
	case r.Kind == "read":
		return c.values[key], nil
	case r.Kind == "cas" && !slices.Contains(c.values[key], r.Old):
		return nil, harness.ErrMismatch
	default:
		c.values[key] = []int64{r.Value}
		return nil, nil
	}
}

func (splitClient) Close() error { return nil }

var _ = Describe("A load", func() {
	own := func(set ...string) harness.Config {
		store := &splitStore{values: map[string][]int64{}}
		return harness.Config{
			YAML: `
programs: [{name: db, count: 2}]
load: [{name: kv, driver: own, target: db, port: 1, keys: 8, clients: 2, rate: 1000/s, for: 500ms, timeout: 1m, settle: 0s, check: [linearizable, durable, converges]}]`,
			Set: set, Drivers: map[string]harness.Driver{"own": store.open},
		}
	}

	It("passes a sound store behind a driver in Go, and measures it", func(ctx SpecContext) {
		r := pass(ctx, own("load.0.options={shared: true}", "phases={late: 250ms..}", "expect={ops.ok@late@host:kv-1: 125, ops.ok@load:kv: 500, ops.lost: 0}"))
		Expect(r.Metrics).To(And(HaveKey("ops.latency.p99"), HaveKey("unavailable.max@late"), HaveKey("driver.late.p99")))
		Expect(r.String()).To(ContainSubstring("500 ok, 0 failed, 0 unknown, 0 lost"))
		Expect(string(contents(r.Dir, "details.json"))).To(ContainSubstring(`"loads":[{"name":"kv","intervals":[{`))
	})

	It("fails each check of a store whose replicas drift apart, and shows why", func(ctx SpecContext) {
		r := runScenario(ctx, own("load.0.keys=24"))
		Expect(r.Verdict).To(Equal(harness.Fail))
		for _, name := range []string{"kv: linearizable", "kv: durable", "kv: converges"} {
			c := checkNamed(r, name)
			Expect(c.Conflict).NotTo(BeNil(), name)
			Expect(len(c.Conflict.Operations)).To(BeElementOf(2, 3, 4), name)
		}
	})

	It("takes a checker in Go", func(ctx SpecContext) {
		c := own("load.0.check=[picky]")
		c.Checkers = map[string]harness.Checker{"picky": func(_ context.Context, ops []harness.Operation) harness.Finding {
			return harness.Finding{Verdict: harness.Fail, Why: fmt.Sprint(len(ops), " are too many"), Conflict: []int{0}}
		}}
		r := runScenario(ctx, c)
		Expect(r.Failures).To(ConsistOf("kv: picky: 508 are too many"))
		Expect(checkNamed(r, "kv: picky").Conflict.Operations).To(HaveLen(1))
	})

	It("is inconclusive if nobody answers", func(ctx SpecContext) {
		r := runScenario(ctx, harness.Config{YAML: `
programs: [{name: db}]
timeouts: {repair: 100ms}
load: [{name: kv, driver: etcd, target: db, for: 300ms, timeout: 1m, check: [linearizable, durable]}]`})
		Expect(r.Verdict).To(Equal(harness.Inconclusive))
		Expect(r.Metrics).To(HaveKeyWithValue("ops.unknown", BeZero()))
		Expect(checkNamed(r, "kv: durable").Detail).To(ContainSubstring("connection refused"))
		Expect(string(contents(r.Dir, "junit.xml"))).To(ContainSubstring(`skipped="2"`))
	})

	It("does not pass if it did nothing", func(ctx SpecContext) {
		result := runScenario(ctx, harness.Config{YAML: `
programs: [{name: web, command: sleep 600}]
load: [{name: users, driver: http, target: web, options: {path: /}, mix: read, rate: 20/s, for: 200ms}]
expect: {ops.unknown: 0}`})
		Expect(result.Verdict).To(Equal(harness.Inconclusive))
		Expect(result.String()).To(ContainSubstring("the load users does something"))
	})

	It("has clients that are cut off with their site", func(ctx SpecContext) {
		needs("python3")
		pass(ctx, harness.Config{YAML: `
topology: {sites: [a, b], links: [{between: [a, b], rtt: 2ms}]}
programs: [{name: web, site: a, command: python3 -m http.server 80, ready: {tcp: 80}}]
load: [{name: users, driver: http, target: web, options: {path: /}, mix: read, sites: [a, b], clients: 2, at: 500ms, for: 1s, timeout: 2s}]
faults: [{partition: {sides: [{site: b}, rest]}}]
expect: {ops.ok@site:a: "> 0", ops.ok@site:b: 0, ops.unknown@site:b: 1, ops.failed: 0}`})
	})

	It("finds the files of one nginx linearizable, and those of two not", func(ctx SpecContext) {
		needs("nginx")
		c := harness.Config{YAML: `
programs:
  - name: web
    count: 1
    private: [/var/lib/nginx, /var/log/nginx]
    files:
      nginx.conf: |
        daemon off; master_process off; pid nginx.pid; events {}
        http { access_log off; client_body_temp_path body; server { listen 80; root .; dav_methods PUT; } }
    command: [nginx, -p, "{{.Dir}}", -c, nginx.conf, -e, stderr]
    ready: {tcp: 80}
load: [{name: kv, driver: http, target: web, clients: 2, rate: 200/s, for: 500ms, timeout: 1m, settle: 0s, check: linearizable}]`}
		pass(ctx, c)
		Expect(runScenario(ctx, with(c, "programs.0.count=2")).Failures).To(ConsistOf(HavePrefix("kv: linearizable")))
	})

	It("is inconclusive if some reads are garbled", func(ctx SpecContext) {
		needs("nginx")
		r := runScenario(ctx, harness.Config{YAML: `
programs:
  - name: web
    private: [/var/lib/nginx, /var/log/nginx]
    files:
      nginx.conf: |
        daemon off; master_process off; pid nginx.pid; events {}
        http {
          access_log off; client_body_temp_path body;
          map $request_method$connection_requests $torn { GET5 1; }
          server { listen 80; root .; dav_methods PUT; if ($torn) { return 200 12x; } }
        }
    command: [nginx, -p, "{{.Dir}}", -c, nginx.conf, -e, stderr]
    ready: {tcp: 80}
load: [{name: kv, driver: http, target: web, clients: 10, rate: 200/s, for: 500ms, timeout: 1m, check: linearizable}]`})
		Expect(r.Verdict).To(Equal(harness.Inconclusive))
		Expect(checkNamed(r, "kv: linearizable").Detail).To(ContainSubstring(`garbled: the answer has "12x"`))
	})

	It("gives up on a client process that never answers", func(ctx SpecContext) {
		r := runScenario(ctx, harness.Config{YAML: `
programs: [{name: db}]
load: [{name: kv, driver: exec, command: sleep 100, target: db, port: 1, clients: 1, for: 500ms, timeout: 100ms}]`})
		Expect(r.Metrics["ops.unknown"]).To(BeNumerically(">", 0))
		Expect(checkNamed(r, "the load kv does something").Detail).To(ContainSubstring("ended with: timed out"))
	})

	It("leaves its metrics' names to steps that record them", func(ctx SpecContext) {
		r := pass(ctx, harness.Config{YAML: `
programs: [{name: a, count: 2}]
steps:
  - {on: a-0, run: echo 7, record: ops.latency.p99}
  - {on: a-0, run: echo 3, record: ops.lost}
  - {on: a-0, run: echo 9, record: host.cpu}
  - {on: a, run: "echo {{.Index}}", record: unavailable}
expect: {ops.latency.p99@program:a: 7, unavailable.max: 1, host.cpu: 9}`})
		Expect(r.Warnings).NotTo(ContainElement(ContainSubstring("ops.lost")))
		Expect(r.String()).To(And(ContainSubstring("ops.latency.p99 = 7\n"), Not(ContainSubstring("operations"))))
	})

	servers := map[string][]string{"etcd": {"etcd", "curl"}, "redis": {"redis-server", "redis-sentinel"}, "postgres": {"pg_createcluster", "psql"}}

	DescribeTable("shows on Debian's servers", Label("full"), func(ctx SpecContext, name, server, failing string) {
		needs(servers[server]...)
		r := runScenario(ctx, harness.Config{Scenario: name})
		if failing == "" {
			Expect(r.Verdict).To(Equal(harness.Pass), "%s", r)
			return
		}
		Expect(r.Failures).To(ConsistOf(HavePrefix(failing)), "%s", r)
		Expect(len(checkNamed(r, failing).Conflict.Operations)).To(BeElementOf(2, 3, 4, 5))
	},
		func(name, _, _ string) string { return name },
		Entry(nil, "etcd-linearizable", "etcd", ""),
		Entry(nil, "etcd-stale-reads", "etcd", "kv: linearizable"),
		Entry(nil, "redis-sentinel", "redis", "cart: durable"),
		Entry(nil, "postgres-async", "postgres", "orders: durable"),
		Entry(nil, "postgres-sync", "postgres", ""),
		Entry(nil, "redis-power-loss", "redis", "cart: durable"),
		Entry(nil, "redis-power-loss-always", "redis", ""),
		Entry(nil, "postgres-power-loss", "postgres", ""),
		Entry(nil, "etcd-power-loss", "etcd", ""),
	)

	// These are the models that the built-in scenarios do not use.
	DescribeTable("finds no fault with a healthy cluster", Label("full"), func(ctx SpecContext, name, server string, set ...string) {
		needs(servers[server]...)
		c := harness.Config{Scenario: name, Set: set}
		pass(ctx, with(c, "faults=null", "steps=null", "expect={ops.failed: 0, ops.unknown: 0}", "load.0.for=1s", "load.0.keys=2", "load.0.timeout=30s", "load.0.settle=1m"))
	},
		func(_, server string, _ ...string) string { return server },
		Entry(nil, "etcd-linearizable", "etcd", "load.0.model=set", "load.0.check=[durable, converges]"),
		Entry(nil, "redis-sentinel", "redis", "load.0.model=register", "load.0.options=null", "load.0.check=[linearizable, durable, converges]"),
		Entry(nil, "postgres-async", "postgres", "load.0.model=register", "load.0.check=[linearizable, durable, converges]"),
	)
})
