package e2e_test

import (
	"context"
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/ringlab/ringlab/harness"
)

var _ = Describe("A host's network", Label("ip"), func() {
	holds := func(ctx context.Context, yaml string, set ...string) harness.Metrics {
		GinkgoHelper()
		return pass(ctx, harness.Config{YAML: yaml, Set: set}).Metrics
	}

	It("has a default route that leads nowhere, its own devices and IPv6 loopback", func(ctx context.Context) {
		needs("ip", "ping", "socat", "curl")
		holds(ctx, `
programs:
  - {name: app, command: "socat 'TCP6-LISTEN:80,bind=[::1],fork' EXEC:true", ready: {tcp: 80}}
steps:
  - {on: app, run: ip route show default, expect: {output: via 10.0.255.254 dev wan0}}
  - {on: app, run: ls /sys/class/net | xargs; cat /sys/class/net/wan0/mtu, expect: {matches: '^lo wan0\n1500\s*$'}}
  - {on: app, run: ping -c1 10.0.255.254}
  - {on: app, run: ping -c1 192.0.2.1, expect: {exit: 1, output: Destination Net Unreachable}}
  - {on: app, run: curl -sS http://192.0.2.1, expect: {exit: 7}}
  - {on: app, run: "echo | socat -t20 - UDP:192.0.2.1:9", expect: {exit: 1, output: Network is unreachable}}
  - {on: app, run: getent hosts nowhere.invalid, expect: {exit: 2}}
expect: {wan.dropped.outside: ">= 3", wan.dropped.no_host: 0}`)
	})

	DescribeTable("reaches the sender's site, and no other", func(ctx context.Context, listen, send string) {
		needs("socat")
		holds(ctx, fmt.Sprintf(`
network: {ipv6: true}
topology: {sites: [a, b], links: [{between: [a, b], rtt: 0ms}]}
programs:
  - {name: far, site: b, command: &listen [socat, -u, %[1]q, "OPEN:heard,creat,append"]}
  - {name: near, site: a, count: 2, command: *listen}
  - {name: speaker, site: a}
  - {name: neighbour, site: b}
steps:
  - {on: neighbour, retry: 1m, run: "echo b | socat -u - '%[2]s'; grep b ../far/heard"}
  - {on: speaker, retry: 1m, run: "echo a | socat -u - '%[2]s'; grep a ../near-0/heard && grep a ../near-1/heard"}
  - {on: far, run: grep a heard, expect: {exit: 1}}`, listen, send))
	},
		Entry("by broadcast", "UDP4-RECV:7400", "UDP4-DATAGRAM:255.255.255.255:7400,broadcast"),
		Entry("by multicast", "UDP4-RECV:7400,ip-add-membership=239.255.0.1:wan0", "UDP4-DATAGRAM:239.255.0.1:7400"),
		Entry("by IPv6 multicast", "UDP6-RECV:7400,ipv6-join-group=[ff05::7]:wan0", "UDP6-DATAGRAM:[ff05::7]:7400"),
	)

	// A server that tells how many bytes it was sent.
	const counter = `
programs:
  - {name: server, command: [socat, -t60, "TCP6-LISTEN:80,fork", "EXEC:wc -c"], ready: {tcp: 80}}
  - {name: client}`

	DescribeTable("carries IPv6 through faults", func(ctx context.Context, network string) {
		needs("socat", "ping")
		m := holds(ctx, counter+`
faults:
  - {corrupt: 1%}
  - {delay: 5ms}
steps:
  - {on: client, run: "head -c 4000000 /dev/zero | socat -t60 - TCP6:server:80", timeout: 2m, expect: {output: "4000000"}}
  - {on: client, run: 'ping -c1 -s 12000 {{address6 "server"}}', retry: 1m, expect: {output: "from fd00::1"}}
  - {on: client, run: "ping -c1 fe80::1%wan0", retry: 1m}
  - {on: client, run: "ping -c1 2001:db8::1", expect: {exit: 1, output: No route}}
  - {on: client, run: "getent hosts {{.Address6}}", expect: {output: client}}`, "network="+network)
		Expect(m["wan.bytes"]).To(BeNumerically(">", 4e6))
	},
		Entry("beside IPv4", "{ipv6: true}"),
		Entry("alone, in jumbo packets", "{ipv6: true, ipv4: false, mtu: 9000, hosts_file: false}"),
	)

	It("carries packets as large as its MTU, and tells a host that sends larger ones", func(ctx context.Context) {
		needs("ip", "ping")
		holds(ctx, `
network: {mtu: 4000}
programs: [{name: h, count: 2}]
steps:
  - {on: h-0, run: ping -c1 -M do -s 3972 h-1}
  - {on: h-0, run: ip link set wan0 mtu 9000 && ping -c1 -M dont -s 8000 h-1}
  - {on: h-0, run: ping -c1 -M do -s 3973 h-1, expect: {exit: 1, output: mtu = 4000}}
expect: {wan.dropped.too_big: 1}`)
	})

	It("lets TCP discover a narrow path, unless that is silent", func(ctx context.Context) {
		needs("ip", "socat", "ping")
		holds(ctx, counter+`
  - {name: unlucky}
network: {ipv6: true}
faults:
  - {mtu: {limit: 1200, from: client}}
  - {mtu: {limit: 1200, from: unlucky, silent: true}}
steps:
  - {on: client, run: "head -c 99999 /dev/zero | socat -t60 - TCP4:server:80; ip route get 10.0.0.1", expect: {matches: '(?s)99999.*mtu 1200'}}
  - {on: client, run: "head -c 99999 /dev/zero | socat -t60 - TCP6:server:80; ip route get fd00::1", expect: {matches: '(?s)99999.*mtu 1280'}}
  - {on: unlucky, run: ping -4 -c1 -W0.2 -M do -s 1173 server, expect: {exit: 1, output: "0 received, 100% packet loss"}}
  - {on: unlucky, run: ping -4 -c1 -M do -s 1172 server && ping -4 -c1 -M dont -s 1400 server}`)
	})

	It("resolves programs, aliases, services and addresses", func(ctx context.Context) {
		needs("dig")
		holds(ctx, `
network: {ipv6: true}
programs:
  - {name: db, count: 2, aliases: [all.example.invalid], services: {sql: 5432}}
  - {name: peer, count: 40, aliases: [all.example.invalid]}
steps:
  - {on: db-0, run: dig +short AAAA db | xargs, expect: {output: "fd00::1 fd00::2"}}
  - {on: db-0, run: getent ahostsv4 all.example.invalid | grep -c STREAM, expect: {output: "42"}}
  - {on: db-0, run: dig +short SRV _sql._tcp.db | xargs, expect: {output: 0 1 5432 db-0. 0 1 5432 db-1.}}
  - {on: db-0, run: "dig +short @fd00::fffe -x 10.0.0.3 -x fd00::4 | xargs", expect: {output: peer-0. peer-1.}}
  - {on: db-0, run: dig nowhere.invalid, expect: {output: NXDOMAIN}}`)
	})

	DescribeTable("fails the look-ups of some hosts", func(ctx context.Context, answer, symptom string) {
		needs("dig")
		holds(ctx, fmt.Sprintf(`
programs: [{name: app}, {name: db}]
faults: [{dns: {answer: %s, hosts: app}}]
steps:
  - {on: app, run: "dig +tries=1 +time=1 db | grep %s", retry: 1m}
  - {on: app, run: "RES_OPTIONS='timeout:1 attempts:1' getent ahostsv4 db", expect: {exit: 2}}
  - {on: db, run: getent hosts app, expect: {output: 10.0.0.1}}`, answer, symptom))
	},
		Entry("with servfail", "servfail", "SERVFAIL"),
		Entry("with nxdomain", "nxdomain", "NXDOMAIN"),
		Entry("with silence", "none", "timed.out"),
	)

	It("is the same in a container", Label("docker", "full"), func(ctx context.Context) {
		needsDocker()
		image := imageOf([]string{"ping", "sleep", "ls"})
		pass(ctx, harness.Config{Runtime: "docker", YAML: fmt.Sprintf(`
network: {ipv6: true, mtu: 9000}
programs: [{name: app, count: 2, image: %s, command: [sleep, 1h], aliases: [apps]}]
steps:
  - {on: app-0, run: [ls, -m, /sys/class/net], expect: {output: "lo, wan0"}}
  - {on: app-0, run: [ping, "-6", -c1, -M, do, -s, "8000", app-1]}
  - {on: app-1, run: [ping, -c1, apps]}`, image)})
	})

	DescribeTable("is refused where it cannot be", func(runtime, yaml, cause string) {
		_, stderr := finish(ringlab("run", "--runtime", runtime, write("s.yaml", yaml)), 2)
		Expect(stderr).To(ContainSubstring(cause))
	},
		Entry(nil, "sim", "{nodes: 2, network: {ipv6: true}}", "network.ipv6: the sim runtime has no IPv6"),
		Entry(nil, "sim", "{nodes: 2, faults: [{mtu: 1200}]}", "the sim runtime has no MTU"),
		Entry(nil, "netns", "{nodes: 2, network: {ipv6: true, mtu: 1000}}", "at least 1280 with IPv6"),
		Entry(nil, "netns", "{nodes: 2, faults: [{mtu: 1500}]}", "below the network's MTU of 1500"),
		Entry(nil, "netns", "programs: [{name: a, aliases: [b]}, {name: b}]", "already the name of a host"),
		Entry(nil, "netns", `programs: [{name: a, command: "echo {{.Address6}}"}]`, "no IPv6 address without"),
	)
})
