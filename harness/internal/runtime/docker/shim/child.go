package shim

import (
	"context"
	"errors"
	"net"
	"os"
	"syscall"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// The calls to a shim that stays as the parent of its command.
var (
	startCall  = ipc.Method[Command, ipc.None]("start")
	signalCall = ipc.Method[syscall.Signal, ipc.None]("signal")
	waitCall   = ipc.Method[ipc.None, proc.Exit]("wait")
)

// A child is a command whose parent is a shim.
type child struct {
	shim *ipc.Client
	done chan struct{}
	exit proc.Exit
}

// Start is like Exec for a shim that has joined a running container. That one stays,
// to pass signals on and to tell how the command ended.
func Start(ctx context.Context, listener net.Listener, c Command, files []*os.File, connected func(net.Conn) error) (proc.Process, error) {
	conn, err := accept(ctx, listener)
	if err != nil {
		return nil, err
	}
	p := &child{shim: ipc.NewClient(conn), done: make(chan struct{})}
	if err = connected(conn); err == nil {
		_, _, err = startCall.CallFiles(ctx, p.shim, c, files)
	}
	if err != nil {
		p.shim.Close()
		return nil, err
	}
	go func() {
		defer close(p.done)
		defer p.shim.Close()
		var err error
		if p.exit, err = waitCall.Call(context.Background(), p.shim, ipc.None{}); err != nil {
			p.exit = proc.Signaled(syscall.SIGKILL) // it went down with the container
		}
	}()
	return p, nil
}

// Signal does not wait for the shim, which may be frozen with its container.
func (p *child) Signal(sig syscall.Signal) error {
	_, err := signalCall.Send(p.shim, sig, nil)
	if errors.Is(err, ipc.ErrDisconnected) {
		return nil
	}
	return err
}

// Kill hangs up, upon which the shim kills the command's process group.
func (p *child) Kill() error {
	p.shim.Close()
	return nil
}

func (p *child) Alive() bool {
	select {
	case <-p.done:
		return false
	default:
		return true
	}
}

func (p *child) Gone() <-chan struct{} { return p.done }
func (p *child) Done() <-chan struct{} { return p.done }

func (p *child) Exit() proc.Exit {
	<-p.done
	return p.exit
}
