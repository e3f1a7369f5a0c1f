package e2e_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness"
)

// nginxCache is a scenario of one nginx with room for everything, and with further
// directives for its location. With Debian's tcp_nopush, one answer in twenty would wait
// 40 ms for a delayed acknowledgement.
func nginxCache(directives string) string {
	return fmt.Sprintf(`
programs:
  - name: edge
    command: [nginx]
    private: [/etc/nginx, /var/lib/nginx, /var/log/nginx, /run]
    files:
      /etc/nginx/sites-enabled/default: |
        proxy_cache_path /dev/shm/objects keys_zone=objects:8m;
        upstream source { server {{.Origin}}; }
        server { listen 80; tcp_nopush off; location / { proxy_pass http://source; proxy_cache objects; %s } }
    cache: {port: 80}
`, directives)
}

const varnishCache = `
programs:
  - name: edge
    command: [varnishd, -F, -n, "{{.Dir}}/work", -j, none, -a, ":80", -b, "{{.Origin}}", -s, "malloc,1g", -p, default_grace=0, -p, default_keep=60]
    cache: {port: 80}
`

const squidCache = `
programs:
  - name: edge
    user: proxy
    command: [squid, -N, -d, "1", -f, squid.conf]
    files:
      squid.conf: |
        http_port 3128
        http_access allow localhost
        cache_mem 1 GB
        maximum_object_size 100 MB
        maximum_object_size_in_memory 100 MB
        minimum_expiry_time 0 seconds
        pinger_enable off
        pid_filename none
        access_log none
        cache_log /dev/null
        max_filedescriptors 1024
    cache: {port: 3128, as: proxy}
`

var _ = Describe("A user's cache", func() {
	stock := []TableEntry{Entry(nil, "nginx", nginxCache("proxy_cache_revalidate on;")), Entry(nil, "varnishd", varnishCache), Entry(nil, "squid", squidCache)}
	byProgram := func(program, _ string) string { return program }

	DescribeTable("shows the infinite hit rate of the NASA log", Label("full"), func(ctx SpecContext, program, scenario string) {
		needs(program)
		data := os.Getenv("RINGLAB_DATA")
		if data == "" {
			Skip("RINGLAB_DATA does not name a folder with the public traces")
		}
		log := filepath.Join(data, "nasa-jul95-50k.log.gz")
		var trace harness.Metrics
		stdout, _ := finish(ringlab("trace", log, "--json"), 0)
		_ = json.Unmarshal([]byte(stdout), &trace) // it skips what is no number
		// Requests that overlap might each fetch the object.
		m := pass(ctx, harness.Config{YAML: scenario + fmt.Sprintf("workload: {trace: %q, concurrency: 1}\nexpect: {errors: 0, corrupt: 0}", log)}).Metrics
		Expect(m).To(HaveKeyWithValue("hit_rate", BeNumerically("~", trace["infinite_hit_rate"], 1e-9)))
		Expect(m).To(HaveKeyWithValue("origin.fetches", trace["objects"]))
	}, byProgram, stock)

	DescribeTable("renews objects in time", Label("full"), func(ctx SpecContext, program, scenario string) {
		needs(program)
		pass(ctx, harness.Config{YAML: scenario + `
workload: {objects: 10, size: 0..2KB, requests: 500, rate: 100/s, ttl: 2s, updates: 2/s}
expect: {errors: 0, corrupt: 0, stale: 0, stale.age.max: 0s, outdated: "> 0", origin.requests: 15..70}`})
	}, byProgram, stock)

	DescribeTable("fails", func(ctx SpecContext, directives, workload, metric string) {
		needs("nginx")
		result := runScenario(ctx, harness.Config{YAML: nginxCache(directives) + fmt.Sprintf(`
workload: {objects: 5, requests: 200, %s}
expect: {errors: 0, corrupt: 0, stale: 0, hit_rate: "> 0"}`, workload)})
		Expect(result.Verdict).To(Equal(harness.Fail))
		Expect(result.Failures).To(ConsistOf(HavePrefix(metric + ":")))
	},
		Entry("if it changes bytes", "sub_filter_types *; sub_filter a b;", "ttl: 1m, size: 200", "corrupt"),
		Entry("if it mixes up tiny objects", "proxy_cache_key all;", "ttl: 1m, size: 2", "corrupt"),
		Entry("if it never caches, whatever it says", `proxy_cache_bypass 1; add_header Cache-Status "edge; hit";`, "ttl: 1m", "hit_rate"),
		Entry("if it serves stale objects", "proxy_ignore_headers Cache-Control; proxy_cache_valid 1h;", "ttl: 1s, rate: 50/s", "stale"),
	)

	It("has one miss for requests that it joins, with no header passed either way", func(ctx SpecContext) {
		needs("nginx")
		result := pass(ctx, harness.Config{YAML: nginxCache("proxy_cache_lock on; proxy_pass_request_headers off; proxy_hide_header ETag; proxy_hide_header Last-Modified;") + `
workload: {objects: 1, requests: 20, concurrency: 20}
faults: [{origin: {delay: 200ms}}]
expect: {hit_rate: 95%, origin.requests: 1, origin.fetches: 1, messages.total: 0}`})
		Expect(result.Metrics).NotTo(HaveKey("hops.mean"))
		Expect(result.String()).To(MatchRegexp(`measured +the program edge`))
		Expect(string(contents(result.Dir, "report.html"))).To(And(ContainSubstring(`id="hit-rate"`), Not(ContainSubstring(`id="ring"`)), Not(ContainSubstring("lookup"))))
	})

	It("has the messages of its peers counted, and not those of its clients", func(ctx SpecContext) {
		needs("nginx")
		m := pass(ctx, harness.Config{Scenario: "fleet-nginx-hash", Set: []string{
			"topology=lan", "groups=null", "faults=null", "programs.0.count=3", "programs.1={name: users, count: 2}",
			"workload={from: users, ask: random, objects: 50, size: 20KB, requests: 300}", "expect={errors: 0, hops.mean: 0.5..0.8}",
		}}).Metrics
		Expect(m["messages.total"]).To(BeNumerically("~", 2*300*m["hops.mean"], 0.001), "a request and an answer for each hop")
		Expect(m["peer.bytes"] / (300 * m["hops.mean"])).To(BeNumerically("~", 22_000, 2_000))
	})

	It("takes workloads and faults from a Go test", func(ctx SpecContext) {
		needs("nginx")
		tb := harness.Start(ctx, GinkgoT(), harness.Config{YAML: nginxCache("") + "groups: {size: 2}", Set: []string{"programs.0.count=4"}})
		run := func() harness.Metrics {
			m, err := tb.RunWorkload(ctx, "objects=1", "requests=40", "concurrency=1")
			Expect(err).NotTo(HaveOccurred())
			return m
		}
		Expect(run()).To(HaveKeyWithValue("origin.requests", 4.0))
		down := inject(ctx, tb, faults.Fault{Crash: &faults.Targets{Groups: []string{"group-1"}}})
		Expect(run()).To(And(HaveKeyWithValue("hit_rate", 1.0), HaveKeyWithValue("requests.moved", BeNumerically(">", 0))))
		Expect(down.Heal(ctx)).To(Succeed())
		Expect(run()).To(HaveKeyWithValue("origin.requests", 2.0))
		_, err := tb.RunWorkload(ctx, "ttl=5s")
		Expect(err).To(MatchError(ContainSubstring("fixed when the testbed starts")))
	})

	It("agrees with ringnode's own figures, if it is ringnode", Label("full"), func(ctx SpecContext) {
		const common = `
workload: {objects: 300, size: 500, requests: 1200, warmup: 200, rate: 200/s, ttl: 1m}
expect: {errors: 0, corrupt: 0, stale: 0}
`
		outside := pass(ctx, harness.Config{YAML: common + fmt.Sprintf(`
programs:
  - name: edge
    count: 8
    command: [%q, --scheme, chord, --capacity, "1000", --peer-listen, "{{.Address}}:7400", --insecure]
    env: {RINGNODE_PEER: "{{if .Index}}edge-0{{end}}"}
    ready: {run: "curl -s 127.0.0.1:3128/ring | python3 -c 'import json, sys; sys.exit(len(json.load(sys.stdin)[\"ring\"][\"successors\"]) < 7)'", timeout: 2m}
    cache: {port: 3128, as: proxy}
`, filepath.Join(bin, "ringnode"))}).Metrics
		own := pass(ctx, harness.Config{YAML: common + "nodes: 8"}).Metrics
		expectClose(outside, own, 0.01, "hit_rate", "origin.requests")
		// The nodes have other places on the ring.
		expectClose(outside, own, 0.25, "hops.mean", "messages.total")
	})

	It("is compared with others by a built-in sweep", Label("full"), func() {
		needs("nginx", "squid")
		must("env", "CGO_ENABLED=0", "go", "build", "-o", bin, "../examples/groupcache")
		sweep := exec.Command(filepath.Join(bin, "ringlab"), "sweep", "caches", "--quick", "--set", "topology=lan", "--set", "programs.0.count=5",
			"--set", "workload={objects: 100, requests: 400, rate: 200/s}", "--set", "faults=[{at: 1.5s, for: 200ms, crash: edge-4}]")
		sweep.Dir = GinkgoT().TempDir()
		sweep.Env = append(os.Environ(), "PATH="+bin+string(os.PathListSeparator)+os.Getenv("PATH"))
		stdout, _ := finish(launch(sweep), 0)
		// The columns are the hit rate, three latencies, hops, messages, bytes and errors.
		const latencies = ` +[\d.]+%( +[\d.]+ \S+){3} +`
		Expect(stdout).To(MatchRegexp(`nginx apart` + latencies + `- +0 +0 +0\n`))
		for _, sharing := range []string{"nginx hashed", "Squid siblings", "groupcache", "ringnode group", "ringnode adaptive"} {
			Expect(stdout).To(MatchRegexp(sharing+latencies+`([\d.]*[1-9][\d.]* +){2}`), "hops and messages above 0")
		}
	})

	It("is refused by name on sim", func() {
		path := write("edge.yaml", nginxCache("")+"workload: {ttl: 1m, updates: 1/s}")
		_, stderr := finish(ringlab("run", path, "--runtime", "sim"), 2)
		Expect(stderr).To(And(ContainSubstring("programs: the sim runtime"), ContainSubstring("workload.ttl"), ContainSubstring("workload.updates")))
	})
})

var _ = Describe("The cache nodes", func() {
	It("renew objects in time, and may serve old ones while the origin is down", Label("full"), func(ctx SpecContext) {
		pass(ctx, harness.Config{YAML: `
nodes: 4
workload: {objects: 10, size: 0..20KB, requests: 900, rate: 100/s, ttl: 2s, updates: 2/s}
faults: [{at: 3s, for: 5s, origin: {down: true}}]
expect: {errors: 0, corrupt: 0, stale: 0, outdated: "> 0", origin.requests@before: "> 10"}`})
	})
})
