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
	"os"
	"path"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/docker/docker/api/types/mount"

	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/runtime/clock"
	"github.com/ringlab/ringlab/harness/internal/runtime/docker/engine"
	"github.com/ringlab/ringlab/harness/internal/runtime/docker/shim"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// Where a container finds the shim's sockets and libraries.
const (
	socketDir  = "/.ringlab/sockets"
	libraryDir = "/.ringlab/lib"
)

// A Machine is a netns.Machine that runs a command with a Container in one.
type Machine struct {
	*netns.Machine
	run   *engine.Run
	hosts []proc.Host
	// images has an entry for each Container.Image.
	images map[string]image
	// shim is the command line of the shim, and mounts what all containers need.
	shim   []string
	mounts []mount.Mount
	// hostsFiles has each host's /etc/hosts.
	hostsFiles []mount.Mount

	// persistent has each host's persistent container, once there is one.
	persistent []atomic.Pointer[container]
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

	// ctx ends with the machine, and has the cause.
	ctx     context.Context
	cancel  context.CancelCauseFunc
	closing func() error
}

// Start is netns.Start for commands with the given containers. Those without
// an image get one that holds only the program at path own.
func Start(ctx context.Context, c netns.Config, containers []proc.Container, own string) (*Machine, error) {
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
	m := &Machine{run: run, hosts: c.Hosts, running: make([]running, len(c.Hosts)), images: map[string]image{}, persistent: make([]atomic.Pointer[container], len(c.Hosts))}
	if err := m.prepare(ctx, containers, own, c.WAN); err != nil {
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

func (m *Machine) prepare(ctx context.Context, containers []proc.Container, own string, network wan.Config) (err error) {
	for _, c := range containers {
		if err := checkLimits(m.run.About, c); err != nil {
			return err
		}
		if _, known := m.images[c.Image]; known {
			continue
		}
		if c.Image == "" {
			m.images[c.Image], err = buildImage(ctx, m.run, own)
		} else {
			m.images[c.Image], err = findImage(ctx, m.run.Engine, c.Image)
		}
		if err != nil {
			return err
		}
	}
	return errors.Join(m.mountShim(ctx), m.mountNames(network))
}

func (m *Machine) mount(source, target string) {
	m.mounts = append(m.mounts, mount.Mount{Type: mount.TypeBind, Source: source, Target: target, ReadOnly: true})
}

// mountShim brings this binary into containers, whatever libraries they have.
func (m *Machine) mountShim(ctx context.Context) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	p, err := engine.Examine(ctx, self)
	if err != nil {
		return err
	}
	m.mount(m.run.Dir, socketDir)
	m.mount(self, shim.Path)
	m.shim = []string{shim.Path}
	if p.Loader != "" {
		for _, file := range append(slices.Clone(p.Libraries), p.Loader) {
			m.mount(file, path.Join(libraryDir, path.Base(file)))
		}
		m.shim = []string{path.Join(libraryDir, path.Base(p.Loader)), "--library-path", libraryDir, shim.Path}
	}
	return nil
}

// Spawn starts a process on a host. The context governs only the start.
func (m *Machine) Spawn(ctx context.Context, host int, c proc.Command) (proc.Process, error) {
	if c.Container == nil {
		return m.Machine.Spawn(ctx, host, c)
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

// Close also removes every container, and the image that Start made. It may be
// called again, and gives the same answer.
func (m *Machine) Close() error { return m.closing() }

func (m *Machine) close() error {
	m.cancel(netns.ErrClosed)
	m.shifter.Close()
	m.making.Lock()
	defer m.making.Unlock()
	return errors.Join(m.Machine.Close(), m.run.Close())
}
