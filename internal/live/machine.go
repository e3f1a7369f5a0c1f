package live

import (
	"context"
	"debug/buildinfo"
	"net"
	"slices"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/internal/docker"
	"github.com/ringlab/ringlab/internal/machine"
	"github.com/ringlab/ringlab/internal/plan"
)

// A Machine is a testbed's hosts and the network between them. Its methods are
// those of [machine.Machine].
type Machine interface {
	Spawn(ctx context.Context, host int, c machine.Command) (machine.Process, error)
	Dial(ctx context.Context, host int, network, address string) (net.Conn, error)
	Listen(ctx context.Context, host int, network, address string) (net.Listener, error)

	Impair(ctx context.Context, id int, im faults.Impairment) error
	Lift(ctx context.Context, id int) error
	Stats(ctx context.Context) (machine.Stats, error)
	Overflows(ctx context.Context) (int64, error)

	Done() <-chan struct{}
	Err() error
	Close() error
}

func (tb *Testbed) startMachine(ctx context.Context, c machine.Config) (Machine, error) {
	if tb.Docker {
		return docker.Start(ctx, c, Containers(tb.Plan), tb.ringnode)
	}
	// A stand-in for ringnode may need to be where it is.
	if info, err := buildinfo.ReadFile(tb.ringnode); err == nil && info.Path == nodePackage {
		c.Common = tb.ringnode
	}
	return machine.Start(ctx, c)
}

// Containers returns the kinds of container that a plan needs on Docker.
func Containers(p *plan.Plan) (kinds []machine.Container) {
	for _, program := range p.Scenario.Programs {
		kind := machine.Container{Image: program.Image, CPUs: program.CPUs, Memory: program.Memory}
		if kind.Image != "" && !slices.Contains(kinds, kind) {
			kinds = append(kinds, kind)
		}
	}
	if p.Nodes > 0 {
		kinds = append(kinds, machine.Container{})
	}
	return kinds
}

// containerCommand describes the program of a host that has an image.
func (tb *Testbed) containerCommand(host int, p plan.Process) (c machine.Command, err error) {
	c.Env, c.Container = p.Env, &machine.Container{Image: p.Image, CPUs: p.CPUs, Memory: p.Memory, Resident: true}
	if len(p.Args) > 0 {
		c.Path, c.Args = p.Args[0], p.Args[1:]
	}
	c.Dir, err = tb.Folder.HostDir(tb.Plan.Hosts[host].Name)
	return c, err
}
