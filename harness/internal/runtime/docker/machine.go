// Package docker is a machine whose processes can be containers.
//
// Hosts and network are those of package netns. A container has no network
// of Docker's; it joins its host's namespace through a shim, so
// faults and measurements cannot tell it from a process.
package docker

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/docker/docker/api/types/mount"

	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/harness/internal/runtime/clock"
	"github.com/ringlab/ringlab/harness/internal/runtime/docker/engine"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// A Machine is a netns.Machine that runs a command with a Container in one.
type Machine struct {
	*netns.Machine
	run   *engine.Run
	hosts []proc.Host
	// images has an entry for each host.
	images []image
	// shim is the command line of the shim, and mounts what all containers need.
	shim   []string
	mounts []mount.Mount
	// names has, for each host, the files in /etc by which names resolve.
	names [][]mount.Mount

	// persistent has each host's persistent container, once there is one.
	persistent []atomic.Pointer[container]
	// owned is true for a host once its files have their owners.
	owned      []atomic.Bool
	running    []running
	meter      meter
	conditions []condition
	// shifter serves the containers. clockRefusal says why it cannot, if so.
	shifter      clock.Shifter
	clockRefusal func() error
	made         atomic.Int64
	// making is held for reading while a container is made, so that Close
	// misses none.
	making sync.RWMutex
	// filling is held while a container with a named volume is made. The engine fills
	// an empty volume then, and fails if it does so twice at once.
	filling sync.Mutex

	// ctx ends with the machine, and has the cause.
	ctx     context.Context
	cancel  context.CancelCauseFunc
	closing func() error
}

// Start is netns.Start for hosts with images, which it pulls or builds first. Unless
// node is empty, the other hosts get an image that holds only the program at that path.
func Start(ctx context.Context, c netns.Config, node string, show func(progress.Status)) (*Machine, error) {
	if err := preflight.Unfit(refusals(c.Hosts)); err != nil {
		return nil, err
	}
	e, err := engine.Connect(ctx)
	if err != nil {
		return nil, err
	}
	run, err := e.Begin(ctx)
	if err != nil {
		return nil, err
	}
	m := &Machine{run: run, hosts: c.Hosts, running: make([]running, len(c.Hosts)), owned: make([]atomic.Bool, len(c.Hosts)), persistent: make([]atomic.Pointer[container], len(c.Hosts))}
	if err := m.prepare(ctx, node, c.WAN, show); err != nil {
		return nil, errors.Join(err, run.Close())
	}
	c.Hosts = outsideContainers(c.Hosts)
	if m.Machine, err = netns.Start(ctx, c); err != nil {
		return nil, errors.Join(err, run.Close())
	}
	m.ctx, m.cancel = context.WithCancelCause(context.Background())
	m.conditions = make([]condition, len(c.Hosts))
	m.clockRefusal = sync.OnceValue(func() error { return preflight.Unfit([]preflight.Finding{clock.Diagnose()}) })
	m.closing = sync.OnceValue(m.close)
	go func() {
		<-m.Machine.Done()
		m.cancel(m.Machine.Err())
	}()
	return m, nil
}

func (m *Machine) prepare(ctx context.Context, node string, network wan.Config, show func(progress.Status)) error {
	if err := m.prepareImages(ctx, node, show); err != nil {
		return err
	}
	return errors.Join(m.mountShim(ctx), m.mountNames(network), m.prepareMounts())
}

// Spawn starts a process on a host. The context governs only the start.
func (m *Machine) Spawn(ctx context.Context, host int, c proc.Command) (proc.Process, error) {
	if c.Container == nil {
		return m.Machine.Spawn(ctx, host, c)
	}
	if c.Container.Inside {
		p, err := m.spawnInside(ctx, host, c)
		if err != nil {
			return nil, fmt.Errorf("in the container of %s: %w", m.hosts[host].Name, err)
		}
		return p, nil
	}
	p, err := m.spawn(ctx, host, c)
	if err != nil {
		return nil, fmt.Errorf("start a container: %w", err)
	}
	p.host = host
	m.running[host].add(p)
	return p, nil
}

// Done is closed when the machine is closed, or it or the engine has failed.
func (m *Machine) Done() <-chan struct{} { return m.ctx.Done() }

// Err is nil until Done is closed, and then says why.
func (m *Machine) Err() error { return context.Cause(m.ctx) }

// Close also removes every container and volume, and the images that Start made. It may be
// called again, and gives the same answer.
func (m *Machine) Close() error { return m.closing() }

func (m *Machine) close() error {
	_ = m.killDiskUsers() // whatever is left is removed below
	m.cancel(netns.ErrClosed)
	m.shifter.Close()
	m.making.Lock()
	defer m.making.Unlock()
	return errors.Join(m.Machine.Close(), m.run.Close())
}
