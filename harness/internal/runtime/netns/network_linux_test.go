package netns

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
)

var everyPath = []faults.Path{{}}

func TestTCPCarriesEveryByte(t *testing.T) {
	c := lan(2, time.Millisecond)
	c.WAN.Links[0][0].Jitter = time.Millisecond
	c.WAN.Hosts[1].Down = 200e6
	m := start(t, c)
	ok(t, m.Impair(t.Context(), 0, faults.Impairment{Paths: everyPath, Corrupt: 0.01, Duplicate: 0.01}))

	listener := must(m.Listen(t.Context(), 1, "tcp", ":80"))(t)
	defer listener.Close()
	client := must(m.Dial(t.Context(), 0, "tcp", "H1:80"))(t)
	server := must(listener.Accept())(t)
	defer server.Close()
	equal(t, "peer", server.RemoteAddr().String(), client.LocalAddr().String())
	equal(t, "server", client.RemoteAddr().String(), "10.0.0.2:80")

	body := make([]byte, 1<<20)
	rand.Read(body)
	go func() {
		defer client.Close()
		_, _ = client.Write(body) // a failure shows as missing bytes
	}()
	ok(t, server.SetDeadline(time.Now().Add(waitTimeout)))
	if got := must(io.ReadAll(server))(t); !bytes.Equal(got, body) {
		t.Errorf("the %d bytes received are not the %d sent", len(got), len(body))
	}
}

func TestNoPacketIsEarly(t *testing.T) {
	const delay = 20 * time.Millisecond
	send, receive := udpPair(t, start(t, lan(2, delay)))
	for i := range 5 {
		sent := time.Now()
		send("hello")
		equal(t, "datagram", receive(), "hello")
		if took := time.Since(sent); took < delay {
			t.Errorf("packet %d took %v, less than %v", i, took, delay)
		}
	}
}

func TestPing(t *testing.T) {
	need(t, "ping")
	m := start(t, lan(2, time.Millisecond))
	if output := shell(t, m, 0, "ping -c 1 h1"); !strings.Contains(output, "from h1 (10.0.0.2)") {
		t.Errorf("ping printed:\n%s", output)
	}
}

func TestPingOverIPv6ByDNS(t *testing.T) {
	need(t, "ping")
	c := lan(2, time.Millisecond)
	c.WAN.Stack = wan.Stack{IPv6: true, NoIPv4: true, MTU: 9000}
	c.WAN.Naming.NoHostsFile = true
	if output := shell(t, start(t, c), 0, "ping -c 1 -M do -s 8000 h1"); !strings.Contains(output, "from h1 (fd00::2)") {
		t.Errorf("ping printed:\n%s", output)
	}
}

func TestStatsCountEverythingSent(t *testing.T) {
	c := lan(2, 0)
	c.Watch.Hosts = 1
	c.Watch.Port = 7
	m := start(t, c)
	send, receive := udpPair(t, m)
	large := strings.Repeat("x", 4000)
	send(large)
	equal(t, "a datagram in three fragments", receive(), large)
	before := must(m.Stats(t.Context()))(t)
	equal(t, "received", before.Hosts[1].Received, wan.Traffic{Packets: 3, Bytes: 4000 + 8 + 3*20})

	ok(t, m.Impair(t.Context(), 4, faults.Impairment{Paths: everyPath, Block: true}))
	for range 1000 {
		send("lost")
	}
	stray := must(m.Dial(t.Context(), 0, "udp", "10.0.9.9:9"))(t)
	defer stray.Close()
	must(stray.Write(nil))(t)

	s := must(m.Stats(t.Context()))(t)
	equal(t, "watched", s.Watched, 1001)
	equal(t, "offered", s.Offered.Packets, 1004)
	equal(t, "drops", s.Drops, wan.Drops{wan.DropFault: 1000, wan.DropNoHost: 1})
	equal(t, "effects", s.Impairments[4], wan.Effects{Dropped: 1000})
	equal(t, "packets timed", s.Lateness.Count(), 3)
	equal(t, "packets timed since", s.Lateness.Sub(before.Lateness).Count(), 0)
	equal(t, "unasked drops", s.Unasked, 0)
	equal(t, "overflows", must(m.Overflows(t.Context()))(t), 0)
}

func TestStalledInitReportsOverflows(t *testing.T) {
	const sent = 5000
	m := start(t, lan(2, 0))
	send, _ := udpPair(t, m)
	pid1 := m.init.cmd.Process
	ok(t, pid1.Signal(syscall.SIGSTOP))
	eventually(t, "init stops", func() bool { return stopped(pid1.Pid) })
	for range sent {
		send("x")
	}
	ok(t, pid1.Signal(syscall.SIGCONT))

	offered := must(m.Stats(t.Context()))(t).Offered.Packets
	overflows := must(m.Overflows(t.Context()))(t)
	if overflows == 0 || offered+overflows != sent {
		t.Errorf("of %d packets, %d were offered and %d overflowed", sent, offered, overflows)
	}
}

func TestImpairments(t *testing.T) {
	for name, test := range map[string]struct {
		impairment faults.Impairment
		want       string
	}{
		"block":       {faults.Impairment{Paths: everyPath, Block: true}, "after"},
		"other way":   {faults.Impairment{Paths: []faults.Path{{From: []int{1}}}, Block: true}, "during after"},
		"no senders":  {faults.Impairment{Paths: []faults.Path{{From: []int{}}}, Block: true}, "during after"},
		"loss":        {faults.Impairment{Paths: everyPath, Loss: 1}, "after"},
		"duplication": {faults.Impairment{Paths: everyPath, Duplicate: 1}, "during during after"},
		"corruption":  {faults.Impairment{Paths: everyPath, Corrupt: 1}, "after"},
		"held back":   {faults.Impairment{Paths: everyPath, Reorder: 1, ReorderBy: time.Hour}, "after"},
	} {
		t.Run(name, func(t *testing.T) {
			m := start(t, lan(2, 0))
			send, receive := udpPair(t, m)
			ok(t, m.Impair(t.Context(), 1, test.impairment))
			send("during")
			ok(t, m.Lift(t.Context(), 1))
			send("after")
			got := receive()
			for !strings.HasSuffix(got, "after") {
				got += " " + receive()
			}
			equal(t, "received", got, test.want)
		})
	}
}

func TestDialErrors(t *testing.T) {
	m := start(t, lan(2, 0))
	for _, test := range []struct {
		host                   int
		network, address, want string
	}{
		{0, "tcp", "h1:1", "dial tcp4 10.0.0.2:1: connect: connection refused"},
		{0, "tcp", "localhost:1", "dial tcp4 127.0.0.1:1: connect: connection refused"},
		{0, "tcp", "h2:1", "dial tcp: lookup h2: no such host"},
		{0, "tcp", "h1", "dial tcp: address h1: missing port in address"},
		{0, "tcp6", "h1:1", "dial tcp6 [fd00::2]:1: connect: network is unreachable"},
		{0, "unix", "h1:1", "dial unix: unknown network unix"},
		{2, "tcp", "h1:1", "dial tcp: there is no host 2 among 2"},
	} {
		_, err := m.Dial(t.Context(), test.host, test.network, test.address)
		errorText(t, err, test.want)
	}
}

func TestEachHostHasItsOwnLoopback(t *testing.T) {
	const hosts = 20
	m := start(t, lan(hosts, 0))
	var listeners []net.Listener
	var dials errgroup.Group
	for host := range hosts {
		listener := must(m.Listen(t.Context(), host, "tcp", "127.0.0.1:80"))(t)
		defer listener.Close()
		listeners = append(listeners, listener)
		dials.Go(func() error {
			conn, err := m.Dial(t.Context(), host, "tcp", "127.0.0.1:80")
			if err != nil {
				return err
			}
			_, err = fmt.Fprint(conn, host)
			return errors.Join(err, conn.Close())
		})
	}
	ok(t, dials.Wait())
	for host, listener := range listeners {
		conn := must(listener.Accept())(t)
		equal(t, "caller", string(must(io.ReadAll(conn))(t)), fmt.Sprint(host))
		conn.Close()
	}
}

func TestHostsKnowOnlyEachOther(t *testing.T) {
	need(t, "getent")
	m := start(t, lan(2, 0))
	equal(t, "host name", shell(t, m, 1, "uname -n"), "h1\n")
	equal(t, "look-up", strings.Fields(shell(t, m, 1, "getent hosts h0"))[0], "10.0.0.1")
	equal(t, "unknown name", shell(t, m, 1, "getent hosts h2.invalid; echo $?"), "2\n")
	equal(t, "devices", shell(t, m, 1, "grep -o '[a-z0-9]*:' /proc/net/dev | sort"), "lo:\nwan0:\n")
	// The default and 10.0.0.0/16, in the kernel's byte order.
	equal(t, "routes", shell(t, m, 1, "tail -n +2 /proc/net/route | cut -f 1,2,8"), "wan0\t00000000\t00000000\nwan0\t0000000A\t0000FFFF\n")
	equal(t, "IPv6 addresses", shell(t, m, 1, "awk '{print $1, $6}' /proc/net/if_inet6"), strings.Repeat("0", 31)+"1 lo\n")
	equal(t, "devices in /sys", shell(t, m, 1, "ls /sys/class/net"), "lo\nwan0\n")
}

func TestTwoMachinesShareNothing(t *testing.T) {
	a := start(t, lan(2, 0))
	b := start(t, lan(2, 0))
	sendA, receiveA := udpPair(t, a)
	sendB, receiveB := udpPair(t, b)
	sendA("a")
	sendB("b")
	equal(t, "on a", receiveA(), "a")
	equal(t, "on b", receiveB(), "b")
	ok(t, a.Close())
	sendB("still b")
	equal(t, "on b alone", receiveB(), "still b")
}

func TestTsharkReadsTheCapture(t *testing.T) {
	need(t, "tshark")
	c := lan(2, 0)
	c.Capture = filepath.Join(t.TempDir(), "wan.pcap")
	m := start(t, c)
	send, receive := udpPair(t, m)
	send("hi")
	receive()
	ok(t, m.Close())
	output := must(exec.Command("tshark", "-n", "-r", c.Capture, "-T", "fields",
		"-e", "ip.src", "-e", "ip.dst", "-e", "udp.dstport", "-e", "udp.payload").Output())(t)
	equal(t, "capture", string(output), "10.0.0.1\t10.0.0.2\t9\t6869\n")
}

func TestCloseReportsAnUnwrittenCapture(t *testing.T) {
	c := lan(1, 0)
	c.Capture = "/dev/full"
	errorText(t, start(t, c).Close(), "the testbed's init process failed: write the capture: no space left on device")
}

func TestKeepAlivesFollowASlowdown(t *testing.T) {
	c := lan(2, 0)
	c.WAN.Slowdown = 4
	m := start(t, c)
	listener := must(m.Listen(t.Context(), 1, "tcp", ":80"))(t)
	defer listener.Close()
	client := must(m.Dial(t.Context(), 0, "tcp", "h1:80"))(t)
	defer client.Close()
	server := must(listener.Accept())(t)
	defer server.Close()
	for _, conn := range []net.Conn{client, server} {
		ok(t, must(conn.(*net.TCPConn).SyscallConn())(t).Control(func(fd uintptr) {
			if idle, err := syscall.GetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_KEEPIDLE); idle != 60 {
				t.Errorf("%v probes after %d s, %v", conn.LocalAddr(), idle, err)
			}
		}))
	}
}
