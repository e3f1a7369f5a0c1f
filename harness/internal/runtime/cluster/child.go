package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/ringlab/ringlab/harness/internal/hostlog"
	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

// A child is a process that an agent has started. It is forgotten once it is gone.
type child struct {
	proc.Process
	host    int
	outputs []*hostlog.Pipe
}

// syncOutput returns when the harness has all that was printed before the call.
func (c *child) syncOutput() {
	for _, pipe := range c.outputs {
		pipe.Sync()
	}
}

func (a *agent) serveProcesses(s *ipc.Server) {
	spawnCall.Handle(s, a.spawn)
	signalCall.Handle(s, func(_ context.Context, r signalRequest) (none ipc.None, err error) {
		if c, ok := a.processes.get(r.Process); ok {
			err = c.Signal(r.Signal)
		}
		return none, err
	})
	aliveCall.Handle(s, func(_ context.Context, h handle) (bool, error) {
		c, ok := a.processes.get(h)
		return ok && c.Alive(), nil
	})
	waitCall.Handle(s, func(_ context.Context, h handle) (proc.Exit, error) {
		c, _ := a.processes.get(h)
		exit := c.Exit()
		c.syncOutput()
		go func() {
			<-c.Gone()
			c.syncOutput()
			a.processes.remove(h)
		}()
		return exit, nil
	})
	goneCall.Handle(s, func(_ context.Context, h handle) (ipc.None, error) {
		if c, ok := a.processes.get(h); ok {
			<-c.Gone()
			c.syncOutput()
		}
		return ipc.None{}, nil
	})
}

func (a *agent) spawn(ctx context.Context, r spawnRequest) (s spawned, err error) {
	var command proc.Command
	if err := json.Unmarshal(r.Command, &command); err != nil {
		return s, err
	}
	if command.Container == nil {
		command.Env = append(os.Environ(), command.Env...)
	}
	c := &child{host: r.Host}
	var errs [4]error
	if filepath.Dir(command.Dir) == filepath.Join(a.Dir, hostsDir) { // a host without a program has none yet
		errs[0] = os.MkdirAll(command.Dir, 0o777)
	}
	if r.Stdin {
		command.Stdin, s.Stdin, errs[1] = a.input()
	}
	if r.Stdout {
		command.Stdout, s.Stdout, errs[2] = a.output(c)
	}
	if r.Stderr {
		command.Stderr, s.Stderr, errs[3] = a.output(c)
	}
	defer ipc.Files{command.Stdin, command.Stdout, command.Stderr}.Close()
	if r.Merged {
		command.Stderr = command.Stdout
	}
	if err = errors.Join(errs[:]...); err == nil {
		c.Process, err = a.machine().Spawn(ctx, r.Host, command)
	}
	if err != nil {
		for _, h := range []handle{s.Stdin, s.Stdout, s.Stderr} {
			_ = a.closeStream(h)
		}
		return s, err
	}
	s.Process = a.processes.add(c)
	return s, nil
}

// input returns a file for a process to read, and the stream that leads to it.
func (a *agent) input() (*os.File, handle, error) {
	r, w, err := os.Pipe()
	if err != nil {
		return nil, 0, err
	}
	return r, a.streams.add(&stream{Writer: w, Closer: w}), nil
}

// output returns a file for a process to print to, and the stream that leads from it.
func (a *agent) output(c *child) (*os.File, handle, error) {
	r, w := io.Pipe()
	pipe, file, err := hostlog.NewPipe(acknowledged{w})
	if err != nil {
		return nil, 0, err
	}
	go func() {
		<-pipe.Done()
		w.Close()
	}()
	c.outputs = append(c.outputs, pipe)
	return file, a.streams.add(&stream{Reader: r, Closer: r}), nil
}

// acknowledged returns from a write only when the reader comes back for more, by
// which the harness shows that it has stored the bytes.
type acknowledged struct{ *io.PipeWriter }

func (w acknowledged) Write(b []byte) (n int, err error) {
	if len(b) == 0 {
		return 0, nil
	}
	if n, err = w.PipeWriter.Write(b); err == nil {
		_, err = w.PipeWriter.Write(nil) // even an empty write waits for a read
	}
	return n, err
}

// kill also waits for the processes' last lines, lest they be taken for those of the
// host's next start.
func (a *agent) kill(m testbed.Machine, ctx context.Context, host int) error { //nolint:revive // it stands in for a method of m
	for _, c := range a.processes.all() {
		if c.host == host {
			defer c.syncOutput()
		}
	}
	return m.Kill(ctx, host)
}
