package e2e_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness"
)

var _ = Describe("A built-in scenario", func() {
	// A scenario's own bounds leave room for users who change its seed or size.
	// These are for the scenario as it is.
	DescribeTable("meets its expectations, and closer ones, on the virtual clock", func(ctx SpecContext, name string, bounds ...string) {
		c := harness.Config{Scenario: name}
		simulate(ctx, c)
		simulate(ctx, c, "expect={"+strings.Join(bounds, ", ")+"}")
	},
		func(name string, _ ...string) string { return name },
		Entry(nil, "wan-churn", "hit_rate: 0.48 ± 0.02", "hops.mean: 5 ± 0.2", "messages.total: 190000 ± 8%", "ring.repair: 1s..6s"),
		Entry(nil, "mass-failure", "hit_rate: 0.67 ± 0.04", "ring.repair: 8s..16s"),
		Entry(nil, "partition-heal", "hit_rate@during: 0.58 ± 0.03", "hit_rate@after: 0.75 ± 0.03", "wan.dropped.fault: 8500 ± 15%", "ring.repair: 1s..6s"),
		Entry(nil, "lossy-wan", "hit_rate@during: 0.67 ± 0.03", "wan.dropped.fault: 450 ± 15%"),
		Entry(nil, "flash-join", "hit_rate: 0.6 ± 0.04", "hops.mean: 4.2 ± 0.2", "ring.repair: 3s..8s"),
		Entry(nil, "pause-resume", "hit_rate: 0.62 ± 0.03", "faults.pauses: 4", "ring.repair: 1s..6s"),
		Entry(nil, "central", "hit_rate: 0.345 ± 0.015", "hops.mean: 0.99..1"),
		Entry(nil, "subway", "hit_rate: 0.63 ± 0.02", "subway.cluster_hit_rate: 0.98 ± 0.01", "subway.false_positive_rate: 0.005..0.02"),
		Entry(nil, "popcache", "hops.mean: 3 ± 0.15", "load.max: 200..400", "popcache.replicas: 1400..1550"),
		Entry(nil, "community", "hit_rate: 0.385 ± 0.015", "hops.mean: 3.6 ± 0.15", "community.links.mean: 5.5 ± 0.5"),
	)

	DescribeTable("does on real processes what it does on the virtual clock", Label("full"), func(ctx SpecContext, name string) {
		// A client that is merely kept waiting by other specs has not failed.
		c := harness.Config{Scenario: name, Set: []string{"workload.timeout=3m", "timeouts.repair=3m"}}
		// An expectation on the time to repair the ring would be inconclusive while
		// other specs overload the machine. The ring must end up correct all the same.
		live := pass(ctx, with(c, "expect.ring.repair=null"))
		Expect(live.Metrics).To(HaveKey("ring.repair"))
		if CurrentSpecReport().IsSerial || !readResult(live.Dir).Trust.Overloaded {
			Expect(live.Metrics["ring.repair"]).To(BeNumerically("<=", 30))
		}
		Expect(live.Warnings).NotTo(ContainElement(ContainSubstring("no effect")))

		virtual := simulate(ctx, c)
		expectClose(live.Metrics, virtual, 0, "requests", "faults.crashes", "faults.restarts", "faults.pauses")
		expectClose(live.Metrics, virtual, 0.08, "hit_rate")
		expectClose(live.Metrics, virtual, 0.15, "hops.mean")
	},
		EntryDescription("%s"),
		// These need most of a small machine. Nodes that start late join late, and miss more.
		Entry(nil, Serial, "flash-join"),
		Entry(nil, Serial, "wan-churn"),
		Entry(nil, Serial, "mass-failure"),
		Entry(nil, "partition-heal"),
		Entry(nil, "lossy-wan"),
		Entry(nil, "pause-resume"),
	)

	It("shows that only etcd's majority takes writes", Label("full"), func(ctx SpecContext) {
		needs("etcd", "etcdctl")
		pass(ctx, harness.Config{Scenario: "etcd-partition", Set: []string{"expect.wan.dropped.fault=> 500"}})
	})
})

var _ = Describe("The cache nodes", func() {
	It("form a ring and a group on each side of a partition, and merge them again", func(ctx SpecContext) {
		const nodes = 10
		tb := start(ctx, `{nodes: 10, groups: {size: 10}, cache: {scheme: group}}`)
		var even []string
		side := map[netip.Addr]int{}
		for i := range nodes {
			name := fmt.Sprint("node-", i)
			address, err := tb.Address(name)
			Expect(err).NotTo(HaveOccurred())
			side[address] = i % 2
			if i%2 == 0 {
				even = append(even, name)
			}
		}
		split := inject(ctx, tb, faults.Fault{Partition: &faults.Partition{Sides: []faults.Targets{{Hosts: even}, faults.Rest()}}})
		for i := range nodes {
			Eventually(func(g Gomega) {
				for _, successors := range successorsOf(ctx, g, tb, fmt.Sprint("node-", i)) {
					g.Expect(successors).To(HaveLen(nodes/2 - 1))
					g.Expect(successors).To(HaveEach(Satisfy(func(p peer) bool { return side[p.Address.Addr()] == i%2 })))
				}
			}).Should(Succeed())
		}
		Expect(split.Heal(ctx)).To(Succeed())
		Expect(tb.AwaitRing(ctx)).To(Succeed())
	}, NodeTimeout(patience))

	It("deliver bodies from nothing to megabytes whole, from the origin and from each other", func(ctx SpecContext) {
		tb := start(ctx, `{nodes: 6, groups: {size: 3, share: 50%}, cache: {scheme: group-copy, capacity: 200MB}}`)
		for _, size := range []string{"0", "1", "1024", "1025", "0..300KB", "12MB"} {
			m, err := tb.RunWorkload(ctx, "size="+size, "objects=3", "requests=24", "concurrency=2", "timeout=2m")
			Expect(err).NotTo(HaveOccurred())
			Expect(m).To(HaveKeyWithValue("errors", BeZero()), size)
			Expect(m).To(HaveKeyWithValue("corrupt", BeZero()), size)
			// Of 24 requests 3 must miss, and one more for each object may overtake its store.
			Expect(m).To(HaveKeyWithValue("hit_rate", BeNumerically(">=", 18.0/24)), size)
		}
	})
})

type peer struct{ Address netip.AddrPort }

// successorsOf returns a node's successors on the outer ring and in its group.
func successorsOf(ctx context.Context, g Gomega, tb *harness.Testbed, node string) [2][]peer {
	client := http.Client{Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			return tb.Dial(ctx, node, network, address)
		},
	}}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://127.0.0.1:3128/ring", nil)
	g.Expect(err).NotTo(HaveOccurred())
	response, err := client.Do(request)
	g.Expect(err).NotTo(HaveOccurred())
	defer response.Body.Close()
	var view struct{ Ring, Group struct{ Successors []peer } }
	g.Expect(json.NewDecoder(response.Body).Decode(&view)).To(Succeed())
	return [2][]peer{view.Ring.Successors, view.Group.Successors}
}
