package testbed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/hostlog"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/internal/slowdown"
)

// Commands runs commands on the hosts of a machine.
type Commands struct {
	*Env
	Machine Machine
	inside  bool
}

// Inside returns commands that run in their program's own container, if so asked.
func (c Commands) Inside(inside bool) Commands {
	c.inside = inside
	return c
}

// process returns what the plan has a host run, and the host's folder.
func (c Commands) process(host int) (_ plan.Process, dir string, err error) {
	if dir, err = c.Folder.HostDir(c.Plan.Hosts[host].Name); err != nil {
		return plan.Process{}, "", err
	}
	process, err := c.Plan.Process(host, dir)
	return process, dir, err
}

// Describe returns a command as it runs on a host: in the host's folder, with the
// variables of the host's program, and in a container if that has an image.
func (c Commands) Describe(host int, args []string) (proc.Command, error) {
	if len(args) == 0 {
		return proc.Command{}, errors.New("the command is empty")
	}
	process, dir, err := c.process(host)
	if err != nil {
		return proc.Command{}, err
	}
	process.Args = args
	return c.describe(host, process, dir)
}

func (c Commands) describe(host int, p plan.Process, dir string) (command proc.Command, err error) {
	command.Args = p.ImageArgs
	if len(p.Args) > 0 { // or else it is an image's own command
		command.Path = p.Args[0]
		command.Args = p.Args[1:]
	}
	if h := c.Plan.Hosts[host]; h.InContainer {
		command.Dir = dir
		command.Env = p.Env
		command.Container = &proc.Container{Inside: c.inside}
		return command, nil
	} else if c.inside {
		return command, fmt.Errorf("%s has neither an image nor a build, and so no container to run in", h.Name)
	}
	command.Dir = cmp.Or(p.Workdir, dir)
	if c.Remote {
		command.Env = append([]string{"PWD=" + command.Dir}, p.Env...)
		command.Path = ProgramPath(c.Plan, command.Path)
		return command, nil
	}
	// No proxy outside can be reached from the testbed, and only the plan says if time is slowed.
	inherited := slices.DeleteFunc(os.Environ(), func(variable string) bool {
		name, _, _ := strings.Cut(variable, "=")
		return strings.HasSuffix(strings.ToLower(name), "_proxy") || name == slowdown.Variable
	})
	command.Env = slices.Concat(inherited, []string{"PWD=" + command.Dir}, p.Env)
	command.Path, err = executable(c.Plan, command.Path)
	return command, err
}

// executable finds a program on this machine.
func executable(p *plan.Plan, name string) (string, error) {
	return exec.LookPath(ProgramPath(p, name))
}

// ProgramPath makes a relative path start at the scenario's file. It leaves a bare name as it is.
func ProgramPath(p *plan.Plan, name string) string {
	if strings.Contains(name, "/") && !filepath.IsAbs(name) {
		return filepath.Join(p.Scenario.Dir(), name)
	}
	return name
}

// Run runs a command on a host, and returns the last 4 MiB that it printed on both
// streams. If ctx ends first, the command is killed and the error is the cause.
func (c Commands) Run(ctx context.Context, host int, args []string) (output string, exit proc.Exit, err error) {
	var kept tail
	exit, err = c.RunTo(ctx, host, args, &kept)
	return string(kept), exit, err
}

// RunTo is like Run, but writes all of the output to w.
func (c Commands) RunTo(ctx context.Context, host int, args []string, w io.Writer) (proc.Exit, error) {
	ctx, cancel := c.Within(ctx)
	defer cancel()
	notStarted := proc.Exit{Code: -1}
	command, err := c.Describe(host, args)
	if err != nil {
		return notStarted, err
	}
	pipe, stream, err := hostlog.NewPipe(w)
	if err != nil {
		return notStarted, err
	}
	defer pipe.Detach()
	command.Stdout = stream
	command.Stderr = stream
	process, err := c.Machine.Spawn(ctx, host, command)
	_ = stream.Close()
	if err != nil {
		return notStarted, cmp.Or(context.Cause(ctx), err)
	}
	select {
	case <-process.Done():
	case <-ctx.Done():
		err = errors.Join(context.Cause(ctx), process.Kill())
	}
	return process.Exit(), err
}

// maxOutput bounds what is kept in memory of an output.
const maxOutput = 4 << 20

// A tail keeps the last maxOutput bytes that are written to it.
type tail []byte

func (t *tail) Write(b []byte) (int, error) {
	*t = append(*t, b...)
	*t = (*t)[max(len(*t)-maxOutput, 0):]
	return len(b), nil
}
