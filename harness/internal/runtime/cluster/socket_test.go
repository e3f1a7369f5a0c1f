package cluster

import (
	"errors"
	"io"
	"net"
	"syscall"
	"testing"

	"github.com/ringlab/ringlab/harness/internal/ipc"
)

// relayed returns the two ends of a connection, of which an agent holds the first.
func relayed(t *testing.T) (near net.Conn, far *net.TCPConn) {
	l, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	a := new(agent)
	held, dialErr := a.hold(net.Dial("tcp", l.Addr().String()))
	if far, err = l.AcceptTCP(); err != nil || dialErr != nil {
		t.Fatal(err, dialErr)
	}
	server := new(ipc.Server)
	a.serveStreams(server)
	ours, theirs := net.Pipe()
	go func() { _ = server.Serve(t.Context(), theirs) }()
	return relay(&Agent{client: ipc.NewClient(ours), abort: func(error) {}}, held), far
}

func TestARelayDeliversAllThatWasWrittenBeforeClose(t *testing.T) {
	near, far := relayed(t)
	const size = 10*pieceSize + 1
	go func() {
		_, _ = near.Write(make([]byte, size))
		near.Close()
	}()
	if got, err := io.ReadAll(far); len(got) != size || err != nil {
		t.Errorf("got %d bytes and %v", len(got), err)
	}
}

func TestARelayTellsAResetFromAnEnd(t *testing.T) {
	for linger, want := range map[int]error{-1: nil, 0: syscall.ECONNRESET} {
		near, far := relayed(t)
		if err := errors.Join(far.SetLinger(linger), far.Close()); err != nil {
			t.Fatal(err)
		}
		if _, err := io.ReadAll(near); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}
