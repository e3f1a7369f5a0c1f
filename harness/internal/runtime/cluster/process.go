package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"syscall"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

var (
	spawnCall  = ipc.Method[spawnRequest, spawned]("spawn")
	signalCall = ipc.Method[signalRequest, ipc.None]("signal")
	aliveCall  = ipc.Method[handle, bool]("alive")
	// These two return once the harness has what was printed. waitCall must be made
	// once for each process.
	waitCall = ipc.Method[handle, proc.Exit]("wait")
	goneCall = ipc.Method[handle, ipc.None]("gone")
)

type spawnRequest struct {
	Host int
	// Command is a proc.Command in JSON, since gob refuses a type with files.
	Command []byte
	// These say which streams it has. With Merged, standard error is standard output.
	Stdin, Stdout, Stderr, Merged bool
}

type spawned struct{ Process, Stdin, Stdout, Stderr handle }

type signalRequest struct {
	Process handle
	Signal  syscall.Signal
}

// A process is the harness's handle on one of an agent's.
type process struct {
	agent  *Agent
	handle handle
	done   chan struct{}
	exit   proc.Exit
	gone   func() <-chan struct{}
}

// Spawn starts a process on a host. Its streams must be pipes. The machine looks up the
// program, and adds Env to variables of its own.
func (c *Cluster) Spawn(ctx context.Context, host int, command proc.Command) (proc.Process, error) {
	if command.Terminal || len(command.Files) > 0 {
		return nil, errors.New("a process on another machine cannot be given a terminal or open files")
	}
	r := spawnRequest{Host: host, Merged: command.Stderr == command.Stdout}
	if r.Merged {
		command.Stderr = nil
	}
	stdin, stdinErr := takePipe(&command.Stdin, os.O_RDONLY)
	stdout, stdoutErr := takePipe(&command.Stdout, os.O_WRONLY)
	stderr, stderrErr := takePipe(&command.Stderr, os.O_WRONLY)
	r.Stdin = stdin != nil
	r.Stdout = stdout != nil
	r.Stderr = stderr != nil
	var err error
	r.Command, err = json.Marshal(command)

	a := c.AgentOf(host)
	var s spawned
	if err = errors.Join(err, stdinErr, stdoutErr, stderrErr); err == nil {
		s, err = create(ctx, a, spawnCall, r, func(s spawned) {
			for _, h := range []handle{s.Stdin, s.Stdout, s.Stderr} {
				_ = remoteStream{a, h}.Close()
			}
			_ = watch(a, s.Process).Kill() // it fails only if the machine is gone
		})
	}
	if err != nil {
		ipc.Files{stdin, stdout, stderr}.Close()
		return nil, err
	}
	go copyInput(remoteStream{a, s.Stdin}, stdin)
	go copyOutput(stdout, remoteStream{a, s.Stdout})
	go copyOutput(stderr, remoteStream{a, s.Stderr})
	return watch(a, s.Process), nil
}

// takePipe removes a stream from a command, and returns a copy that outlasts the caller's.
func takePipe(stream **os.File, mode int) (*os.File, error) {
	given := *stream
	if *stream = nil; given == nil {
		return nil, nil
	}
	return os.OpenFile(fmt.Sprint("/proc/self/fd/", given.Fd()), mode|syscall.O_NONBLOCK, 0)
}

// A copy that fails closes both its ends, so that each side sees a broken pipe.

func copyInput(to remoteStream, from *os.File) {
	if from != nil {
		_, _ = io.Copy(to, from)
		_ = errors.Join(to.Close(), from.Close())
	}
}

func copyOutput(to *os.File, from remoteStream) {
	if to != nil {
		_, _ = from.WriteTo(to)
		_ = errors.Join(to.Close(), from.Close())
	}
}

func watch(a *Agent, h handle) *process {
	p := &process{agent: a, handle: h, done: make(chan struct{})}
	p.gone = sync.OnceValue(func() <-chan struct{} {
		gone := make(chan struct{})
		go func() {
			defer close(gone)
			_, _ = Call(context.Background(), a, goneCall, h) // it fails only if the machine is gone
		}()
		return gone
	})
	go func() {
		defer close(p.done)
		var err error
		if p.exit, err = Call(context.Background(), a, waitCall, h); err != nil {
			p.exit = proc.Signaled(syscall.SIGKILL) // it went down with the machine
		}
	}()
	return p
}

func (p *process) Signal(sig syscall.Signal) error {
	_, err := Call(context.Background(), p.agent, signalCall, signalRequest{p.handle, sig})
	return err
}

func (p *process) Alive() bool {
	alive, _ := Call(context.Background(), p.agent, aliveCall, p.handle)
	return alive
}

func (p *process) Kill() error           { return p.Signal(syscall.SIGKILL) }
func (p *process) Gone() <-chan struct{} { return p.gone() }
func (p *process) Done() <-chan struct{} { return p.done }

func (p *process) Exit() proc.Exit {
	<-p.done
	return p.exit
}
