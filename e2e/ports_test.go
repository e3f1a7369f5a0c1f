package e2e_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"syscall"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness"
)

var _ = Describe("A published port", Label("services"), func() {
	const nginx = `
programs:
  - name: web
    ports: [%q]
    command: exec nginx -e stderr -c {{.Dir}}/nginx.conf
    files:
      nginx.conf: "daemon off; pid {{.Dir}}/pid; events {} http { access_log off; server { listen 80; return 200 {{.Name}}; } }"
    ready: {tcp: 80}`

	connect := func(tb *harness.Testbed, network, port string) (net.Conn, error) {
		GinkgoHelper()
		address, err := tb.Published("server", port)
		Expect(err).NotTo(HaveOccurred())
		conn, err := net.Dial(network, address.String())
		if err == nil {
			DeferCleanup(conn.Close)
			Expect(conn.SetDeadline(time.Now().Add(patience))).To(Succeed())
		}
		return conn, err
	}
	mustConnect := func(tb *harness.Testbed, network, port string) net.Conn {
		GinkgoHelper()
		conn, err := connect(tb, network, port)
		Expect(err).NotTo(HaveOccurred())
		return conn
	}
	say := func(conn net.Conn, text string) {
		GinkgoHelper()
		_, err := io.WriteString(conn, text)
		Expect(err).NotTo(HaveOccurred())
	}
	hear := func(conn net.Conn) (string, error) {
		buffer := make([]byte, 100)
		n, err := conn.Read(buffer)
		return string(buffer[:n]), err
	}

	It("lets curl on the machine ask each nginx of a testbed that is up", func() {
		needs("nginx", "curl")
		name := fmt.Sprint("--testbed=ports-", os.Getpid())
		up := ringlab("up", write("web.yaml", fmt.Sprintf(nginx, "80")), "--set", "programs.0.count=2", name)
		Eventually(up).Should(gbytes.Say(`(?s)web-1 +80/tcp +is published at 127.0.0.1:\d+.*The testbed is up`))
		for _, host := range []string{"web-0", "web-1"} {
			address, _ := finish(ringlab("ports", name, host, "80"), 0)
			Expect(must("curl", "-sS", "--noproxy", "*", strings.TrimSpace(address))).To(Equal(host))
		}
		_, stderr := finish(ringlab("ports", name, "web-0", "81"), 2)
		Expect(stderr).To(ContainSubstring("web-0 81 is not published"))
		finish(up.Interrupt(), 0)
	})

	It("is refused if it is taken, unless a free one may stand in", func() {
		needs("nginx", "curl")
		taken, err := net.Listen("tcp", "127.0.0.1:0")
		Expect(err).NotTo(HaveOccurred())
		defer taken.Close()
		file := write("web.yaml", fmt.Sprintf(nginx+`
steps:
  - {on: outside, run: 'curl -sS %s && curl -sS {{published "web" 80}}', expect: {output: webweb}}`, taken.Addr().String()+":80", taken.Addr()))
		_, stderr := finish(ringlab("run", file), 2)
		Expect(stderr).To(MatchRegexp(`web.yaml:4:\d+: programs.0.ports.0: the machine's port \d+/tcp is taken.*--free-ports`))
		_, stderr = finish(ringlab("run", file, "--free-ports"), 0)
		Expect(stderr).To(ContainSubstring("is published at 127.0.0.1:"))
	})

	It("feels the faults of its host", func(ctx context.Context) {
		needs("redis-server")
		tb := start(ctx, `programs: [{name: server, ports: 6379, command: [redis-server, --protected-mode, "no", --save, ""], ready: {tcp: 6379}}]`)
		server := faults.Targets{Hosts: []string{"server"}}
		during := func(f faults.Fault, observe func()) {
			GinkgoHelper()
			fault, err := tb.Inject(ctx, f)
			Expect(err).NotTo(HaveOccurred())
			observe()
			Expect(fault.Heal(ctx)).To(Succeed())
		}
		conn := mustConnect(tb, "tcp", "6379")
		during(faults.Fault{Delay: &faults.Delay{By: 50 * time.Millisecond}}, func() {
			began := time.Now()
			say(conn, "PING\r\n")
			Expect(hear(conn)).To(Equal("+PONG\r\n"))
			Expect(time.Since(began)).To(BeNumerically(">=", 100*time.Millisecond))
		})
		for _, f := range []faults.Fault{{Pause: &server}, {Partition: &faults.Partition{Sides: []faults.Targets{server, faults.Rest()}}}} {
			during(f, func() {
				say(conn, "PING\r\n")
				Expect(conn.SetDeadline(time.Now().Add(100 * time.Millisecond))).To(Succeed())
				Expect(hear(conn)).Error().To(MatchError(os.ErrDeadlineExceeded))
			})
			Expect(conn.SetDeadline(time.Now().Add(patience))).To(Succeed())
			Expect(hear(conn)).To(Equal("+PONG\r\n"))
		}
		during(faults.Fault{Reset: &faults.Traffic{}}, func() { Expect(hear(conn)).Error().To(MatchError(syscall.ECONNRESET)) })
		during(faults.Fault{Crash: &server}, func() {
			Expect(connect(tb, "tcp", "6379")).Error().To(MatchError(syscall.ECONNREFUSED))
		})
		conn = mustConnect(tb, "tcp", "6379")
		say(conn, "PING\r\n")
		Expect(hear(conn)).To(Equal("+PONG\r\n"))
	})

	It("carries UDP, and does not reach the host's own loopback", func(ctx context.Context) {
		needs("socat")
		tb := start(ctx, `
programs:
  - name: server
    ports: [7/udp, 81]
    command: socat TCP-LISTEN:81,bind=127.0.0.1,fork EXEC:cat & exec socat -d -d UDP-RECVFROM:7,fork PIPE
    ready: {run: "socat -u /dev/null TCP:127.0.0.1:81 && grep -q :0007 /proc/net/udp"}`)
		conn := mustConnect(tb, "udp", "7/udp")
		say(conn, "echo")
		Expect(hear(conn)).To(Equal("echo"))
		conn, err := connect(tb, "tcp", "81")
		if err == nil {
			_, err = hear(conn)
		}
		Expect(err).To(MatchError(syscall.ECONNRESET))
	})
})
