package shim

import (
	"context"
	"os"
	"sync/atomic"
	"syscall"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// A parent is the shim's side of a child.
type parent struct {
	child *os.Process
	ended atomic.Bool
}

func (p *parent) handle(s *ipc.Server) {
	startCall.HandleInline(s, func(_ context.Context, c Command, files ipc.Files) (ipc.None, ipc.Files, error) {
		defer files.Close()
		return ipc.None{}, nil, p.start(c, files[0], files[1:])
	})
	signalCall.HandleInline(s, func(_ context.Context, sig syscall.Signal, _ ipc.Files) (ipc.None, ipc.Files, error) {
		p.signal(sig)
		return ipc.None{}, nil, nil
	})
	waitCall.Handle(s, func(context.Context, ipc.None) (proc.Exit, error) { return p.wait() })
}

func (p *parent) start(c Command, network *os.File, files []*os.File) error {
	if err := join(network); err != nil {
		return err
	}
	path, err := c.prepare(files)
	if err != nil {
		return err
	}
	p.child, err = os.StartProcess(path, c.Argv, &os.ProcAttr{Files: files, Sys: &syscall.SysProcAttr{Setsid: true, Setctty: c.Terminal}})
	return err
}

// signal spares what the command has left in the background, once it has ended.
func (p *parent) signal(sig syscall.Signal) {
	if p.child != nil && !p.ended.Load() {
		_ = syscall.Kill(-p.child.Pid, sig) // it may have ended just now
	}
}

func (p *parent) wait() (proc.Exit, error) {
	state, err := p.child.Wait()
	p.ended.Store(true)
	if err != nil {
		return proc.Exit{}, err
	}
	if status := state.Sys().(syscall.WaitStatus); status.Signaled() {
		return proc.Signaled(status.Signal()), nil
	}
	return proc.Exit{Code: state.ExitCode()}, nil
}
