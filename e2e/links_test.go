package e2e_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/ringlab/ringlab/harness"
)

// A busy machine can only make packets later, so these specs bound times from
// below. The benchmarks bound them from above.
var _ = Describe("A link", func() {
	const office = `
topology: {sites: [office, cloud], links: [{between: [office, cloud], rtt: 2ms}]}
programs: [{name: desk, count: 2, site: office}, {name: server, count: 2, site: cloud}]
`
	// carry sends 25 packets' worth of bytes over each pair of hosts at once.
	carry := func(ctx context.Context, tb *harness.Testbed, pairs ...[2]string) {
		GinkgoHelper()
		data := make([]byte, 25*1500)
		var receivers []net.Conn
		for _, pair := range pairs {
			sender, receiver := connectHosts(ctx, tb, pair[0], pair[1]+":7000")
			receivers = append(receivers, receiver)
			Expect(sender.Write(data)).To(Equal(len(data)))
		}
		for _, receiver := range receivers {
			Expect(io.ReadFull(receiver, data)).To(Equal(len(data)))
		}
	}

	DescribeTable("of a site is shared by its hosts", func(ctx SpecContext, direction, from, to string) {
		tb := harness.Start(ctx, GinkgoT(), harness.Config{YAML: office, Set: []string{
			fmt.Sprintf("topology.uplinks={office: {%s: 1200kbit, queue: 1m}}", direction), // a packet in 10 ms
		}})
		began := time.Now()
		carry(ctx, tb, [2]string{from + "-0", to + "-0"}, [2]string{from + "-1", to + "-1"})
		Expect(time.Since(began)).To(BeNumerically(">=", 500*time.Millisecond))
	}, Entry("going out", "up", "desk", "server"), Entry("coming in", "down", "server", "desk"))

	It("of a site does not carry what stays there", func(ctx SpecContext) {
		tb := harness.Start(ctx, GinkgoT(), harness.Config{YAML: office, Set: []string{"topology.uplinks={office: 1kbit}"}}) // five minutes, for these bytes
		carry(ctx, tb, [2]string{"desk-0", "desk-1"})
	})

	It("holds packets through a gap in its trace, which counts from time zero", func(ctx SpecContext) {
		needs("ping")
		trace := write("gap.down", strings.Repeat("1000\n", 100))
		began := time.Now()
		pass(ctx, harness.Config{YAML: fmt.Sprintf(`
programs:
  - {name: phone, network: {down: {trace: %q}}}
  - {name: server, command: "sleep 0.5; echo up; sleep 600", ready: {log: up}}
steps: [{on: phone, run: ping -c1 -W30 server}]
expect: {wan.dropped.queue: 0}`, trace)})
		Expect(time.Since(began)).To(BeNumerically(">=", 1500*time.Millisecond))
	})

	DescribeTable("drops from a long queue", func(ctx SpecContext, discipline, dropped string) {
		needs("socat")
		pass(ctx, harness.Config{YAML: fmt.Sprintf(`
programs: [{name: a, network: {up: 120kbit, queue: 1m, discipline: %s}}, {name: b}]
steps: [{on: a, run: "socat -u -b1400 OPEN:/dev/zero,readbytes=140000 UDP-SENDTO:b:9"}]
expect: {wan.dropped.queue: %q}`, discipline, dropped)})
	}, Entry("nothing with drop-tail", "drop-tail", "0"), Entry("some packets with CoDel", "codel", "> 0"))

	It("of a site slows the simulator's nodes too", func(ctx SpecContext) {
		c := harness.Config{YAML: "{nodes: 10, topology: {built_in: world}, workload: {requests: 200, rate: 20/s, size: 100KB}}"}
		slow := simulate(ctx, c, "topology.uplinks={tokyo: 1Mbit}", "origin.site=tokyo")
		Expect(slow["latency.p50"]).To(BeNumerically(">", simulate(ctx, c, "origin.site=tokyo")["latency.p50"]))
	})

	DescribeTable("is refused by a runtime that lacks it", func(runtime, set, key string) {
		scenario := write("s.yaml", "{nodes: 3, topology: {built_in: world}}")
		set = strings.Replace(set, "FILE", write("12mbit", "1\n"), 1)
		_, stderr := finish(ringlab("run", scenario, "--runtime", runtime, "--set", set), 2)
		Expect(stderr).To(ContainSubstring("%s: the %s runtime", key, runtime))
	},
		Entry("a trace on sim", "sim", "network.down={trace: FILE}", "network.down.trace"),
		Entry("an uplink on swarm", "swarm", "topology.uplinks={tokyo: 1Mbit}", "topology.uplinks"))
})

// connectHosts returns both ends of a TCP connection from a host to another's address.
func connectHosts(ctx context.Context, tb *harness.Testbed, from, address string) (client, server net.Conn) {
	GinkgoHelper()
	to, port, err := net.SplitHostPort(address)
	Expect(err).NotTo(HaveOccurred())
	listener, err := tb.Listen(ctx, to, "tcp", ":"+port)
	Expect(err).NotTo(HaveOccurred())
	defer listener.Close()
	client, err = tb.Dial(ctx, from, "tcp", address)
	Expect(err).NotTo(HaveOccurred())
	server, err = listener.Accept()
	Expect(err).NotTo(HaveOccurred())
	for _, end := range []net.Conn{client, server} {
		Expect(end.SetDeadline(time.Now().Add(patience))).To(Succeed())
		DeferCleanup(end.Close)
	}
	return client, server
}
