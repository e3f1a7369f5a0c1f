package remote

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"syscall"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/result"
)

// A Server is the socket of one named testbed.
type Server struct{ listener *net.UnixListener }

// Listen claims a name among this user's testbeds.
func Listen(name string) (*Server, error) {
	const longest = 80
	if name == "" || len(name) > longest || strings.ContainsFunc(name, func(r rune) bool { return r < ' ' }) {
		return nil, fmt.Errorf("%q cannot name a testbed; give --testbed a name of 1 to %d bytes", name, longest)
	}
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: socketPrefix() + name})
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("a testbed named %q is up already; give this one another name with --testbed", name)
	}
	return &Server{listener}, err
}

// Close gives the name up, and ends Serve.
func (s *Server) Close() error { return s.listener.Close() }

func (s *Server) serve(ctx context.Context, b backend) {
	for {
		conn, err := s.listener.AcceptUnix()
		if err != nil {
			return
		}
		if checkUser(conn) != nil {
			conn.Close()
			continue
		}
		go serveClient(ctx, b, conn)
	}
}

func serveClient(ctx context.Context, b backend, conn net.Conn) {
	var s ipc.Server
	signals := make(chan syscall.Signal, 64)
	execCall.HandleFiles(&s, func(connected context.Context, c Command, streams ipc.Files) (int, ipc.Files, error) {
		defer streams.Close()
		status, err := exec(connected, b, c, streams, signals)
		return status, nil, err
	})
	// Handling signals inline keeps them in order.
	signalCall.HandleInline(&s, func(_ context.Context, sig syscall.Signal, _ ipc.Files) (ipc.None, ipc.Files, error) {
		select {
		case signals <- sig:
		default: // like the kernel, drop what piles up
		}
		return ipc.None{}, nil, nil
	})
	// These two use the testbed's context, so that a client that hangs up does
	// not leave a fault half applied.
	injectCall.Handle(&s, func(_ context.Context, fault string) (string, error) { return b.inject(ctx, fault) })
	healCall.Handle(&s, func(_ context.Context, name string) ([]result.Fault, error) { return b.heal(ctx, name) })
	portsCall.Handle(&s, func(context.Context, ipc.None) ([]Port, error) { return PortsOf(b.tb.Plan), nil })
	// While the testbed shuts down, the client still learns how its command ended.
	_ = s.Serve(context.WithoutCancel(ctx), conn) // there is nobody to tell of a failure
}

// exec runs a command to its end, or kills it when ctx ends. What the command
// leaves in the background stays.
func exec(ctx context.Context, b backend, c Command, streams ipc.Files, signals <-chan syscall.Signal) (status int, err error) {
	if len(streams) != 3 {
		return 0, fmt.Errorf("a command needs 3 streams, not %d", len(streams))
	}
	host, command, err := b.command(c)
	if err != nil {
		return 0, err
	}
	command.Env = append(command.Env, c.Env...)
	command.Terminal = c.Terminal
	command.Stdin = streams[0]
	command.Stdout = streams[1]
	command.Stderr = streams[2]
	process, err := b.spawn(ctx, host, command)
	if err != nil {
		return 0, err
	}
	for {
		select {
		case sig := <-signals:
			_ = process.Signal(sig) // if the testbed is gone, the process is done
		case <-ctx.Done():
			return 0, process.Kill()
		case <-process.Done():
			exit := process.Exit()
			if exit.Signal != 0 {
				return 128 + int(exit.Signal), nil
			}
			return exit.Code, nil
		}
	}
}
