package publish

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"syscall"
	"testing"
	"time"

	"github.com/ringlab/ringlab/faults"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func expectError(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s: got the error %v, want %v", what, got, want)
	}
}

// openTo returns an open port that leads to a server.
func openTo(t *testing.T, server net.Addr) *Port {
	t.Helper()
	p := must(Reserve(t.Context(), new(net.ListenConfig), Request{Protocol: faults.Protocol(server.Network())}))
	t.Cleanup(p.Close)
	p.Serve(func(context.Context) (net.Conn, error) { return net.Dial(server.Network(), server.String()) })
	expectError(t, "open", p.SetOpen(true), nil)
	return p
}

func patient(t *testing.T, c net.Conn) net.Conn {
	t.Helper()
	t.Cleanup(func() { c.Close() })
	expectError(t, "deadline", c.SetDeadline(time.Now().Add(time.Minute)), nil)
	return c
}

// pair returns the two ends of a connection through a port.
func pair(t *testing.T) (p *Port, client, server *net.TCPConn) {
	t.Helper()
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { listener.Close() })
	p = openTo(t, listener.Addr())
	client = patient(t, must(net.Dial("tcp", p.Address().String()))).(*net.TCPConn)
	return p, client, patient(t, must(listener.Accept())).(*net.TCPConn)
}

func TestEachDirectionEndsByItself(t *testing.T) {
	_, client, server := pair(t)
	sent := bytes.Repeat([]byte("0123456789"), 100_000)
	for _, ends := range [][2]*net.TCPConn{{client, server}, {server, client}} {
		go func() {
			must(ends[0].Write(sent))
			_ = ends[0].CloseWrite()
		}()
		if got := must(io.ReadAll(ends[1])); !bytes.Equal(got, sent) {
			t.Errorf("got %d bytes of %d", len(got), len(sent))
		}
	}
}

func TestAResetFollowsTheLastBytes(t *testing.T) {
	for _, byServer := range []bool{true, false} {
		_, from, to := pair(t)
		if byServer {
			from, to = to, from
		}
		must(to.Write([]byte("?"))) // or the reset might overtake the relay's connect
		must(from.Read(make([]byte, 1)))
		must(from.Write([]byte("bye")))
		reset(from)
		got, err := io.ReadAll(to)
		if expectError(t, "read", err, syscall.ECONNRESET); string(got) != "bye" {
			t.Errorf("got %q", got)
		}
	}
}

func TestAPortThatRefusesStaysReserved(t *testing.T) {
	p, client, server := pair(t)
	expectError(t, "shut", p.SetOpen(false), nil)
	_, err := net.Dial("tcp", p.Address().String())
	expectError(t, "dial", err, syscall.ECONNREFUSED)
	_, err = Reserve(t.Context(), new(net.ListenConfig), Request{Protocol: faults.TCP, First: p.Address().Port(), Last: p.Address().Port()})
	expectError(t, "a second run", err, syscall.EADDRINUSE)

	must(client.Write([]byte("!")))
	must(server.Read(make([]byte, 1)))
	expectError(t, "open again", p.SetOpen(true), nil)
	patient(t, must(net.Dial("tcp", p.Address().String())))

	p.Close()
	_, err = client.Read(make([]byte, 1))
	expectError(t, "read after Close", err, syscall.ECONNRESET)
}

func TestDatagramsReturnToTheirClient(t *testing.T) {
	server := must(net.ListenPacket("udp", "127.0.0.1:0"))
	defer server.Close()
	go func() {
		buffer := make([]byte, 10)
		for n, from, err := server.ReadFrom(buffer); err == nil; n, from, err = server.ReadFrom(buffer) {
			_, _ = server.WriteTo(buffer[:n], from)
		}
	}()
	p := openTo(t, server.LocalAddr())
	echo := func(text string) error {
		client := patient(t, must(net.Dial("udp", p.Address().String())))
		must(io.WriteString(client, text))
		buffer := make([]byte, 10)
		n, err := client.Read(buffer)
		if err == nil && string(buffer[:n]) != text {
			t.Errorf("sent %q, got %q", text, buffer[:n])
		}
		return err
	}
	expectError(t, "open", errors.Join(echo("a"), echo("b"), echo("")), nil)
	expectError(t, "shut", errors.Join(p.SetOpen(false), echo("c")), syscall.ECONNREFUSED)
	expectError(t, "open again", errors.Join(p.SetOpen(true), echo("d")), nil)
}
