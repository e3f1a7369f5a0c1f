package e2e_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/netip"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness"
)

var _ = Describe("A built-in scenario", func() {
	DescribeTable("keeps every answer right, and ends with a correct ring", func(ctx SpecContext, name string) {
		// A client that is merely kept waiting by other specs has not failed.
		result := pass(ctx, harness.Config{Scenario: name, Set: []string{"workload.timeout=3m", "timeouts.repair=3m"}})
		Expect(result.Metrics).To(HaveKeyWithValue("errors", BeZero()))
		Expect(result.Metrics).To(HaveKeyWithValue("corrupt", BeZero()))
		Expect(result.Metrics).To(HaveKey("ring.repair"))
		Expect(result.Warnings).NotTo(ContainElement(ContainSubstring("no effect")))
	},
		EntryDescription("%s"),
		// These two need most of a small machine.
		Entry(nil, Serial, "wan-churn"),
		Entry(nil, Serial, "mass-failure"),
		Entry(nil, "partition-heal"),
		Entry(nil, "lossy-wan"),
		Entry(nil, "flash-join"),
		Entry(nil, "pause-resume"),
	)

	DescribeTable("meets its timing expectations on the virtual clock", func(ctx SpecContext, name string) {
		Expect(play(ctx, harness.Config{Scenario: name, Runtime: "sim"}).Verdict).To(Equal(harness.Pass))
	},
		EntryDescription("%s"),
		Entry(nil, "wan-churn"), Entry(nil, "mass-failure"), Entry(nil, "partition-heal"),
		Entry(nil, "lossy-wan"), Entry(nil, "flash-join"), Entry(nil, "pause-resume"),
		Entry(nil, "central"), Entry(nil, "subway"), Entry(nil, "popcache"), Entry(nil, "community"),
	)

	It("shows that only etcd's majority takes writes", func(ctx SpecContext) {
		needs("etcd", "etcdctl")
		Expect(play(ctx, harness.Config{Scenario: "etcd-partition"}).Verdict).To(Equal(harness.Pass))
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
			if side[address] = i % 2; i%2 == 0 {
				even = append(even, name)
			}
		}
		split, err := tb.Inject(ctx, faults.Fault{Partition: &faults.Partition{Sides: []faults.Targets{{Hosts: even}, faults.Rest()}}})
		Expect(err).NotTo(HaveOccurred())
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
			Expect(m).To(HaveKeyWithValue("hit_rate", BeNumerically(">", 0.25)), size)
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
