package netns

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/topologies"
)

// waitTimeout bounds every wait, so that a failure is not a hang.
const waitTimeout = 30 * time.Second

// lan describes hosts h0, h1, ... that are all the same delay apart.
func lan(hosts int, delay time.Duration) Config {
	c := Config{WAN: wan.Config{Links: [][]topologies.Link{{{Delay: delay}}}, Hosts: make([]wan.Host, hosts)}}
	for i := range hosts {
		c.Hosts = append(c.Hosts, proc.Host{Name: fmt.Sprint("h", i)})
	}
	return c
}

func skipIfUnfit(t testing.TB, hosts int) {
	t.Helper()
	if err := preflight.Unfit(inspect(Size{Hosts: hosts})); err != nil {
		t.Skip(err)
	}
}

func start(t testing.TB, c Config) *Machine {
	t.Helper()
	skipIfUnfit(t, len(c.Hosts))
	m := must(Start(t.Context(), c))(t)
	t.Cleanup(func() { _ = m.Close() })
	return m
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		ok(t, err)
		return value
	}
}

func ok(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %#v, want %#v", what, got, want)
	}
}

func errorText(t testing.TB, err error, want string) {
	t.Helper()
	equal(t, "error", fmt.Sprint(err), want)
}

func need(t testing.TB, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			t.Skipf("%s is not installed", program)
		}
	}
}

// eventually polls for a condition that nothing announces.
func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), waitTimeout)
	defer cancel()
	for tick := time.Tick(2 * time.Millisecond); !holds(); <-tick {
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func pipe(t testing.TB) (r, w *os.File) {
	t.Helper()
	r, w, err := os.Pipe()
	ok(t, err)
	t.Cleanup(func() { r.Close(); w.Close() })
	ok(t, r.SetDeadline(time.Now().Add(waitTimeout)))
	return r, w
}

// background starts a shell script, and returns its output as it comes.
func background(t testing.TB, m *Machine, host int, script string) (proc.Process, io.Reader) {
	t.Helper()
	r, w := pipe(t)
	defer w.Close()
	return must(m.Spawn(t.Context(), host, proc.Command{Path: "sh", Args: []string{"-c", script}, Stdout: w, Stderr: w}))(t), r
}

// shell runs a script that must succeed, and returns its output.
func shell(t testing.TB, m *Machine, host int, script string) string {
	t.Helper()
	p, r := background(t, m, host, script)
	output := string(must(io.ReadAll(r))(t))
	if p.Exit() != (proc.Exit{}) {
		t.Fatalf("%s: %v\n%s", script, p.Exit(), output)
	}
	return output
}

// udpPair sends datagrams from port 7 of h0, and receives them on port 9 of h1.
func udpPair(t testing.TB, m *Machine) (send func(string), receive func() string) {
	t.Helper()
	from := must(m.ListenPacket(t.Context(), 0, "udp", ":7"))(t)
	to := must(m.ListenPacket(t.Context(), 1, "udp", ":9"))(t)
	t.Cleanup(func() { from.Close(); to.Close() })
	ok(t, to.SetDeadline(time.Now().Add(waitTimeout)))
	send = func(text string) {
		t.Helper()
		must(from.WriteTo([]byte(text), &net.UDPAddr{IP: wan.Address(1).AsSlice(), Port: 9}))(t)
	}
	receive = func() string {
		t.Helper()
		buffer := make([]byte, 1<<16)
		n, _, err := to.ReadFrom(buffer)
		ok(t, err)
		return string(buffer[:n])
	}
	return send, receive
}
