package machine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/ringlab/ringlab/internal/machine/control"
)

// A Command describes a process. It sees the same files as its owner.
type Command struct {
	// Path is looked up in the owner's PATH if it has no slash, and is
	// otherwise relative to Dir.
	Path string
	// Args are the arguments after the program's name.
	Args []string
	// Env is the environment, or nil for the owner's. Of two values for a key,
	// the last counts.
	Env []string
	// Dir is the working folder, by default the owner's.
	Dir string
	// A nil stream is /dev/null. The process gets copies of these and of Files,
	// so the caller may close its own once Spawn returns.
	Stdin, Stdout, Stderr *os.File
	// Files become descriptors 3 and up.
	Files []*os.File
	// Terminal makes Stdin, the slave side of a pseudo-terminal, the
	// controlling terminal.
	Terminal bool
}

// A Process is a command that was started, as leader of a new process group.
type Process struct {
	keeper *client
	id     uint64
	done   chan struct{}
	exit   Exit
}

// An Exit says how a process ended.
type Exit struct {
	// Code is the exit status, or -1 after a signal.
	Code int
	// Signal is the signal that ended the process, or zero.
	Signal syscall.Signal
}

// String describes e in the words of os.ProcessState.
func (e Exit) String() string {
	if e.Signal != 0 {
		return "signal: " + e.Signal.String()
	}
	return fmt.Sprintf("exit status %d", e.Code)
}

// Spawn starts a process on a host. The context governs only the start.
func (m *Machine) Spawn(ctx context.Context, host int, c Command) (*Process, error) {
	p, err := m.spawn(ctx, host, c)
	if err != nil {
		return nil, fmt.Errorf("start %s: %w", c.Path, err)
	}
	return p, nil
}

func (m *Machine) spawn(ctx context.Context, host int, c Command) (*Process, error) {
	if err := m.checkHost(host); err != nil {
		return nil, err
	}
	spawn, err := c.resolve()
	if err != nil {
		return nil, err
	}
	null, err := os.OpenFile(os.DevNull, os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	defer null.Close()
	files := append([]*os.File{c.Stdin, c.Stdout, c.Stderr}, c.Files...)
	for i, f := range files {
		files[i] = cmp.Or(f, null)
	}

	x, err := m.keeper.send(ctx, control.Request{Op: control.OpSpawn, Host: host, Spawn: spawn}, 2, files)
	if err != nil {
		return nil, err
	}
	p := &Process{keeper: m.keeper, id: x.id, done: make(chan struct{})}
	if _, err := m.keeper.await(ctx, x, func(reply) { _ = p.Kill() }); err != nil {
		return nil, err
	}
	go func() {
		defer close(p.done)
		p.exit = Exit{Code: -1, Signal: syscall.SIGKILL} // if it goes down with the machine
		if r := m.keeper.next(x); r.err == nil {
			p.exit = Exit(r.Status)
		}
	}()
	return p, nil
}

// resolve fills in what c leaves to its owner.
func (c Command) resolve() (*control.Spawn, error) {
	dir, err := filepath.Abs(c.Dir)
	if err != nil {
		return nil, err
	}
	// The kernel's error would not say whether the folder or the program is
	// missing.
	if _, err := os.Stat(dir); err != nil {
		return nil, fmt.Errorf("working folder: %w", err)
	}
	path := c.Path
	if !strings.Contains(path, "/") {
		if path, err = exec.LookPath(path); err != nil {
			return nil, errors.Unwrap(err)
		}
	}
	return &control.Spawn{
		Path:     path,
		Argv:     append([]string{c.Path}, c.Args...),
		Env:      (&exec.Cmd{Env: c.Env, Dir: dir}).Environ(),
		Dir:      dir,
		Terminal: c.Terminal,
	}, nil
}

// Signal sends a signal to the process's group, or to what is left of it after
// the process has ended. It is no error if nothing is.
func (p *Process) Signal(sig syscall.Signal) error {
	_, err := p.keeper.call(context.Background(), control.Request{Op: control.OpSignal, Process: p.id, Signal: sig})
	return err
}

// Kill ends the process's group at once.
func (p *Process) Kill() error { return p.Signal(syscall.SIGKILL) }

// Terminate asks the process's group to end. A paused one hears it on Resume.
func (p *Process) Terminate() error { return p.Signal(syscall.SIGTERM) }

// Pause freezes the process's group. Its host still answers pings and accepts
// connections.
func (p *Process) Pause() error { return p.Signal(sigStop) }

// Resume undoes Pause.
func (p *Process) Resume() error { return p.Signal(sigContinue) }

// Done is closed when the process has ended.
func (p *Process) Done() <-chan struct{} { return p.done }

// Exit waits for the process to end, and says how it did.
func (p *Process) Exit() Exit {
	<-p.done
	return p.exit
}

// PSS returns the bytes of memory that the process uses, with shared pages
// divided among those who share them. Its children are left out.
func (p *Process) PSS(ctx context.Context) (int64, error) {
	r, err := p.keeper.call(ctx, control.Request{Op: control.OpMemory, Process: p.id})
	return r.Count, err
}
