package e2e_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness"
)

func dialFrom(ctx context.Context, tb *harness.Testbed, host, network, address string) net.Conn {
	GinkgoHelper()
	conn, err := tb.Dial(ctx, host, network, address)
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(conn.Close)
	Expect(conn.SetDeadline(time.Now().Add(patience))).To(Succeed())
	return conn
}

// roundTripOn writes to a connection, and returns the answer.
func roundTripOn(conn net.Conn, text string) (string, error) {
	if _, err := io.WriteString(conn, text); err != nil {
		return "", err
	}
	answer := make([]byte, 1<<16)
	n, err := conn.Read(answer)
	return string(answer[:n]), err
}

func expectOpen(client, server net.Conn) {
	GinkgoHelper()
	Expect(client.Write([]byte{1})).To(Equal(1))
	Expect(server.Read(make([]byte, 1))).To(Equal(1))
}

func expectReset(ends ...net.Conn) {
	GinkgoHelper()
	for _, end := range ends {
		_, err := io.Copy(io.Discard, end)
		Expect(err).To(MatchError(syscall.ECONNRESET))
	}
}

func metricOf(ctx context.Context, tb *harness.Testbed, name string) func() (float64, error) {
	return func() (float64, error) {
		m, err := tb.Metrics(ctx)
		return m[name], err
	}
}

var _ = Describe("A NAT", func() {
	// A mirror answers a datagram with the address and port that it came from.
	const mirrors = `
topology: {sites: [home, cloud], links: [{between: [home, cloud], rtt: 4ms}]}
programs:
  - {name: peer, count: 2, site: home, nat: %s}
  - name: mirror
    count: 2
    site: cloud
    command: [python3, -uc, "import socket\ns = socket.socket(type=socket.SOCK_DGRAM)\ns.bind(('', 7))\nprint('up')\nwhile True:\n d, a = s.recvfrom(65536)\n s.sendto(('%%s:%%d ' %% a).encode() + d, a)"]
    ready: {log: up, timeout: 3m}
`
	behind := func(ctx context.Context, nat string) *harness.Testbed {
		GinkgoHelper()
		needs("python3")
		return start(ctx, fmt.Sprintf(mirrors, nat))
	}
	seenAs := func(conn net.Conn) netip.AddrPort {
		GinkgoHelper()
		answer, err := roundTripOn(conn, "?")
		Expect(err).NotTo(HaveOccurred())
		return netip.MustParseAddrPort(strings.Fields(answer)[0])
	}
	// knock sends from a new port of a host. If that is let in, it finds no socket, and
	// the error must come back through the NAT.
	knock := func(ctx context.Context, tb *harness.Testbed, from, address string, letIn bool) {
		GinkgoHelper()
		conn := dialFrom(ctx, tb, from, "udp", address)
		if letIn {
			Expect(roundTripOn(conn, "knock")).Error().To(MatchError(syscall.ECONNREFUSED))
			return
		}
		dropped := metricOf(ctx, tb, "wan.dropped.nat")
		before, err := dropped()
		Expect(err).NotTo(HaveOccurred())
		Expect(io.WriteString(conn, "knock")).Error().NotTo(HaveOccurred())
		Eventually(dropped).Should(Equal(before + 1))
	}

	DescribeTable("lets in whom its kind allows", func(ctx SpecContext, kind string, otherPort, otherHost bool) {
		tb := behind(ctx, kind)
		conn := dialFrom(ctx, tb, "peer-1", "udp", "mirror-0:7")
		public := seenAs(conn)
		Expect(public.Addr().String()).To(Equal("198.18.0.2"))
		knock(ctx, tb, "mirror-0", public.String(), otherPort)
		knock(ctx, tb, "mirror-1", public.String(), otherHost)
		knock(ctx, tb, "mirror-0", conn.LocalAddr().String(), false)
	},
		Entry(nil, "full-cone", true, true), Entry(nil, "restricted", true, false),
		Entry(nil, "port-restricted", false, false), Entry(nil, "symmetric", false, false))

	It("carries TCP, pings, errors and fragments for hosts that share it", func(ctx SpecContext) {
		needs("ping")
		tb := behind(ctx, "{kind: symmetric, name: router}")
		inject(ctx, tb, faults.Fault{Reorder: &faults.Reorder{Rate: 0.5, Traffic: faults.Traffic{Only: faults.Filter{Protocol: faults.UDP}}}})
		for _, host := range []string{"peer-0", "peer-1"} {
			client, server := connectHosts(ctx, tb, host, "mirror-0:80")
			Expect(server.RemoteAddr().String()).To(HavePrefix("198.18.0.1:"))
			const size = 1 << 20
			go func() { _, _ = server.Write(make([]byte, size)) }()
			Expect(io.ReadFull(client, make([]byte, size))).To(Equal(size))

			execOn(ctx, tb, host, "ping", "-c1", "-W60", "-s4000", "mirror-0")
			Expect(roundTripOn(dialFrom(ctx, tb, host, "udp", "mirror-0:9"), "?")).Error().To(MatchError(syscall.ECONNREFUSED))
			long := strings.Repeat(host, 3000)
			Expect(roundTripOn(dialFrom(ctx, tb, host, "udp", "mirror-0:7"), long)).To(HaveSuffix(" " + long))
		}
		By("leaving the traffic between them alone")
		client, server := connectHosts(ctx, tb, "peer-0", "peer-1:80")
		Expect(server.RemoteAddr().String()).To(Equal(client.LocalAddr().String()))
	})

	DescribeTable("turns packets around", func(ctx SpecContext, hairpin bool) {
		tb := behind(ctx, fmt.Sprintf("{kind: full-cone, name: router, hairpin: %t}", hairpin))
		knock(ctx, tb, "peer-0", seenAs(dialFrom(ctx, tb, "peer-1", "udp", "mirror-0:7")).String(), hairpin)
	}, Entry("with hairpinning", true), Entry("not without", false))

	It("forgets an idle mapping", func(ctx SpecContext) {
		tb := behind(ctx, "{kind: full-cone, tcp_timeout: 1s}")
		client, server := connectHosts(ctx, tb, "peer-0", "mirror-0:80")
		idleSince := time.Now()
		Eventually(time.Since).WithArguments(idleSince).Should(BeNumerically(">", 1100*time.Millisecond))
		Expect(roundTripOn(client, "?")).Error().To(MatchError(syscall.ECONNRESET), "the server knows no connection from the new port")
		Expect(io.WriteString(server, "?")).Error().NotTo(HaveOccurred())
		Eventually(metricOf(ctx, tb, "wan.dropped.nat")).Should(BeNumerically(">", 0))
	})

	It("gives new ports after a rebind, and leaves other NATs alone", func(ctx SpecContext) {
		tb := behind(ctx, "full-cone")
		hit := dialFrom(ctx, tb, "peer-0", "udp", "mirror-0:7")
		spared := dialFrom(ctx, tb, "peer-1", "udp", "mirror-0:7")
		old := seenAs(hit)
		kept := seenAs(spared)
		inject(ctx, tb, faults.Fault{Rebind: new(hosts("peer-0"))})
		knock(ctx, tb, "mirror-0", old.String(), false)
		Expect(seenAs(hit)).NotTo(Equal(old))
		Expect(seenAs(spared)).To(Equal(kept))
		Expect(tb.Inject(ctx, faults.Fault{Rebind: new(hosts("mirror-0"))})).Error().To(MatchError(ContainSubstring("mirror-0 is not behind a NAT")))
	})

	It("filters IPv6 without translating it", func(ctx SpecContext) {
		needs("ping")
		tb := start(ctx, "{network: {ipv6: true}, programs: [{name: peer, nat: symmetric}, {name: server}]}")
		execOn(ctx, tb, "peer", "ping", "-6", "-c1", "-W60", "-s4000", "server")
		output, _ := tb.Exec(ctx, "server", "ping", "-6", "-c1", "-W0.2", "peer")
		Expect(output).To(ContainSubstring("100% packet loss"))
		Eventually(metricOf(ctx, tb, "wan.dropped.nat")).Should(BeNumerically(">", 0))
	})

	It("passes on a reset and a refusal", func(ctx SpecContext) {
		tb := behind(ctx, "{kind: port-restricted, name: router}")
		for _, named := range []string{"peer-1", "mirror-0"} {
			client, server := connectHosts(ctx, tb, "peer-1", "mirror-0:80")
			inject(ctx, tb, faults.Fault{Reset: &faults.Traffic{Of: hosts(named)}})
			expectReset(client, server)
		}
		inject(ctx, tb, faults.Fault{Reject: &faults.Traffic{To: new(hosts("mirror-0"))}})
		Expect(roundTripOn(dialFrom(ctx, tb, "peer-1", "udp", "mirror-0:7"), "?")).Error().To(MatchError(syscall.ECONNREFUSED))
	})

	// stun has coturn tell a client its public address, beside the faults that need the init process.
	const stun = `
programs:
  - name: server
    command: turnserver -n -L {{.Address}} --stun-only --no-tls --no-dtls --no-cli --userdb users.db --pidfile pid --log-file stdout
    ready: {tcp: 3478, timeout: 3m}
  - {name: client, nat: port-restricted%s}
faults:
  - {reject: {to: server, port: 80}}
  - {rebind: client}
  - {reset: server}
steps:
  - {on: client, run: [turnutils_stunclient, '{{address "server"}}'], timeout: 3m, expect: {output: "reflexive addr: 198.18.0.1:"}}
  - {on: server, run: 'test {{(index (hosts "client") 0).PublicAddress}} = 198.18.0.1 -a {{.PublicAddress}} = {{.Address}}'}
`
	It("works without root", func() {
		needs("turnserver", "turnutils_stunclient")
		command := asNobody(filepath.Join(bin, "ringlab"), "run", "stun.yaml", "--out", "out")
		Expect(os.WriteFile(filepath.Join(command.Dir, "stun.yaml"), fmt.Appendf(nil, stun, ""), 0o644)).To(Succeed())
		finish(launch(command), 0)
	})

	It("stands before a container", Label("full"), func(ctx SpecContext) {
		needs("turnserver")
		needsDocker()
		image := imageOf([]string{"turnutils_stunclient", "sleep"})
		pass(ctx, harness.Config{Runtime: "docker", YAML: fmt.Sprintf(stun, ", command: [sleep, '600'], image: "+image)})
	})
})

var _ = Describe("A fault of one port", func() {
	const pair = `
topology: {sites: [east, west], links: [{between: [east, west], rtt: 4ms}]}
programs: [{name: client, count: 2, site: east}, {name: db, site: west}]
`
	peerPort := faults.Filter{Ports: []int{2380}}
	dbPort := faults.Filter{Ports: []int{5432}}

	DescribeTable("cuts it and leaves the others", func(ctx SpecContext, f faults.Fault) {
		tb := start(ctx, pair)
		peer, peerEnd := connectHosts(ctx, tb, "client-0", "db:2380")
		cut := inject(ctx, tb, f)
		Expect(peer.Write([]byte{1})).To(Equal(1))
		Eventually(metricOf(ctx, tb, "wan.dropped.fault")).Should(BeNumerically(">", 0))
		expectOpen(connectHosts(ctx, tb, "client-0", "db:2379"))
		Expect(cut.Heal(ctx)).To(Succeed())
		Expect(peerEnd.Read(make([]byte, 1))).To(Equal(1))
	},
		Entry("in an outage", faults.Fault{Outage: new(hosts("db")), OutageOnly: &peerPort}),
		Entry("in a partition", faults.Fault{Partition: &faults.Partition{Sides: []faults.Targets{hosts("db"), faults.Rest()}, Only: peerPort}}),
		Entry("by loss", faults.Fault{Loss: &faults.Loss{Rate: 1, Traffic: faults.Traffic{Only: peerPort}}}))

	It("rejects new connections and busy ones, until it ends", func(ctx SpecContext) {
		tb := start(ctx, pair)
		busy, _ := connectHosts(ctx, tb, "client-0", "db:5432")
		listener, err := tb.Listen(ctx, "db", "tcp", ":5432")
		Expect(err).NotTo(HaveOccurred())
		defer listener.Close()
		fault := inject(ctx, tb, faults.Fault{Reject: &faults.Traffic{To: new(hosts("db")), Only: dbPort}})
		began := time.Now()
		Expect(tb.Dial(ctx, "client-0", "tcp", "db:5432")).Error().To(MatchError(syscall.ECONNREFUSED))
		Expect(time.Since(began)).To(BeNumerically(">=", 4*time.Millisecond))
		Expect(roundTripOn(busy, "?")).Error().To(MatchError(syscall.ECONNRESET))
		expectOpen(connectHosts(ctx, tb, "client-0", "db:80"))
		Expect(fault.Heal(ctx)).To(Succeed())
		dialFrom(ctx, tb, "client-0", "tcp", "db:5432")
	})

	It("resets idle and busy connections at both ends, and no others", func(ctx SpecContext) {
		tb := start(ctx, pair)
		idle, idleEnd := connectHosts(ctx, tb, "client-0", "db:5432")
		busy, busyEnd := connectHosts(ctx, tb, "client-1", "db:5432")
		otherPort, otherPortEnd := connectHosts(ctx, tb, "client-0", "db:80")
		otherHost, otherHostEnd := connectHosts(ctx, tb, "client-0", "client-1:5432")
		written := make(chan error, 1)
		go func() {
			_, err := busyEnd.Write(make([]byte, 64<<20))
			written <- err
		}()
		Expect(io.ReadFull(busy, make([]byte, 1<<20))).Error().NotTo(HaveOccurred())

		inject(ctx, tb, faults.Fault{Reset: &faults.Traffic{Of: hosts("db"), Only: dbPort}})
		expectReset(idle, idleEnd, busy)
		Expect(<-written).To(MatchError(syscall.ECONNRESET))
		expectOpen(otherPort, otherPortEnd)
		expectOpen(otherHost, otherHostEnd)
		expectOpen(connectHosts(ctx, tb, "client-0", "db:5432"))
	})

	It("resets and rejects over IPv6", func(ctx SpecContext) {
		tb := start(ctx, pair+"network: {ipv6: true, ipv4: false}")
		client, server := connectHosts(ctx, tb, "client-0", "db:5432")
		inject(ctx, tb, faults.Fault{Reset: &faults.Traffic{Of: hosts("db"), Only: dbPort}})
		expectReset(client, server)
		listener, err := tb.Listen(ctx, "db", "tcp", ":5432")
		Expect(err).NotTo(HaveOccurred())
		defer listener.Close()
		inject(ctx, tb, faults.Fault{Reject: &faults.Traffic{Only: dbPort}})
		Expect(tb.Dial(ctx, "client-0", "tcp", "db:5432")).Error().To(MatchError(syscall.ECONNREFUSED))
	})

	It("is reported with what it did", func() {
		needs("socat")
		out := GinkgoT().TempDir()
		finish(ringlab("run", "--out", out, write("s.yaml", `
programs:
  - {name: db, command: "socat -dd TCP-LISTEN:5432,fork PIPE", ready: {log: listening, timeout: 3m}}
  - {name: app, nat: symmetric, after: [db], command: "socat -dd TCP:db:5432 PIPE; sleep 600", ready: {log: transfer loop, timeout: 3m}}
faults: [{reset: {port: 5432}}, {rebind: app}, {reject: {protocol: udp}}, {outage: {hosts: db, protocol: icmp}}]
steps: [{on: app, run: "echo | socat -u - UDP:db:53"}]`)), 0)
		did := readResult(out).Faults
		Expect(did[0].Effects).To(Equal(map[string]int{"connections_reset": 1}))
		Expect(did[1].Effects).To(Equal(map[string]int{"mappings_forgotten": 1}))
		Expect(did[2].Effects).To(Equal(map[string]int{"packets_rejected": 1}))
		Expect(did[3].Effects).To(BeEmpty())
	})

	DescribeTable("is refused by a runtime that lacks it", func(runtime, fault, key string) {
		_, stderr := finish(ringlab("run", write("s.yaml", "{nodes: 3, faults: ["+fault+"]}"), "--runtime", runtime), 2)
		Expect(stderr).To(ContainSubstring("faults.0.%s: the %s runtime", key, runtime))
	},
		Entry(nil, "sim", "{outage: {count: 1, port: 80}}", "outage.port"),
		Entry(nil, "sim", "{loss: {rate: 1%, protocol: udp}}", "loss.protocol"),
		Entry(nil, "sim", "{reject: node-0}", "reject"),
		Entry(nil, "sim", "{reset: node-0}", "reset"))
})
