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
	"time"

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
	// TimerSlack, unless zero, is how late the kernel may end the process's
	// sleeps. A container keeps the default.
	TimerSlack time.Duration
	// Container, unless nil, asks for a container, which only package docker
	// can make. Path is then one of the image's, or empty for the image's own
	// command; Env adds to the image's; and Dir is the one folder in common,
	// which is made writable for the image's user.
	Container *Container
}

// A Container says what a command is confined to.
type Container struct {
	// Image is empty for the one that holds the cache node.
	Image string
	// CPUs and Memory, in bytes, are limits unless zero.
	CPUs   float64
	Memory int64
	// Resident is for a host's own program, which finds its files again when it
	// is restarted. Any other command gets a fresh container.
	Resident bool
}

// A Process is a command that was started. A signal is no error after its end.
type Process interface {
	Signal(syscall.Signal) error
	// Kill ends it and its children at once.
	Kill() error
	// Terminate asks it to end. If it is paused, it hears that on Resume.
	Terminate() error
	// Pause freezes it and its children. Its host still answers pings and
	// accepts connections.
	Pause() error
	Resume() error
	// Lingers reports whether it or any of its children is left.
	Lingers() bool
	// Done is closed when it has ended.
	Done() <-chan struct{}
	// Exit waits for it to end, and says how it did.
	Exit() Exit
}

// A process is the leader of a new process group, all of which gets its signals.
type process struct {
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
	// OutOfMemory is true if the kernel killed it at its container's limit.
	OutOfMemory bool
}

// String describes e in the words of os.ProcessState.
func (e Exit) String() string {
	switch {
	case e.OutOfMemory:
		return "killed for using more memory than its limit"
	case e.Signal != 0:
		return "signal: " + e.Signal.String()
	default:
		return fmt.Sprintf("exit status %d", e.Code)
	}
}

// Spawn starts a process on a host. The context governs only the start.
func (m *Machine) Spawn(ctx context.Context, host int, c Command) (Process, error) {
	p, err := m.spawn(ctx, host, c)
	if err != nil {
		return nil, fmt.Errorf("start %s: %w", c.Path, err)
	}
	return p, nil
}

func (m *Machine) spawn(ctx context.Context, host int, c Command) (*process, error) {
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
	p := &process{keeper: m.keeper, id: x.id, done: make(chan struct{})}
	if _, err := m.keeper.await(ctx, x, func(reply) { _ = p.Kill() }); err != nil {
		return nil, err
	}
	go func() {
		defer close(p.done)
		p.exit = Exit{Code: -1, Signal: syscall.SIGKILL} // if it goes down with the machine
		if r := m.keeper.next(x); r.err == nil {
			p.exit = Exit{Code: r.Status.Code, Signal: r.Status.Signal}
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
		Path:       path,
		Argv:       append([]string{c.Path}, c.Args...),
		Env:        (&exec.Cmd{Env: c.Env, Dir: dir}).Environ(),
		Dir:        dir,
		Terminal:   c.Terminal,
		TimerSlack: c.TimerSlack,
	}, nil
}

// Signal reaches what is left of the group even after the process has ended.
func (p *process) Signal(sig syscall.Signal) error {
	_, err := p.keeper.call(context.Background(), control.Request{Op: control.OpSignal, Process: p.id, Signal: sig})
	return err
}

func (p *process) Lingers() bool {
	r, err := p.keeper.call(context.Background(), control.Request{Op: control.OpSignal, Process: p.id})
	return err == nil && r.Lingers
}

func (p *process) Kill() error           { return p.Signal(syscall.SIGKILL) }
func (p *process) Terminate() error      { return p.Signal(syscall.SIGTERM) }
func (p *process) Pause() error          { return p.Signal(sigStop) }
func (p *process) Resume() error         { return p.Signal(sigContinue) }
func (p *process) Done() <-chan struct{} { return p.done }

func (p *process) Exit() Exit {
	<-p.done
	return p.exit
}
