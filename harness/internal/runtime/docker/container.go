package docker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	api "github.com/docker/docker/api/types/container"
	"github.com/docker/docker/api/types/mount"
	"github.com/docker/docker/pkg/stdcopy"

	"github.com/ringlab/ringlab/harness/internal/runtime/docker/shim"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// A container runs the shim, which is given a command at each start.
type container struct {
	id string
	// socket is the name of the shim's socket in the run's folder.
	socket string
	// persistent is true if it is kept for when the host restarts.
	persistent bool
	// throttle is the one that the engine has for it, or zero. Its host's condition guards it.
	throttle float64
}

func (m *Machine) spawn(ctx context.Context, host int, c proc.Command) (*process, error) {
	im := m.images[c.Container.Image]
	im.user = cmp.Or(m.hosts[host].User, im.user)
	command := shim.Command{Argv: append([]string{c.Path}, c.Args...), Env: c.Env, User: im.user, Own: givenPaths(m.hosts[host]), Terminal: c.Terminal}
	if c.Path == "" {
		if len(im.argv) == 0 {
			return nil, fmt.Errorf("the image %s has no command of its own; give one", c.Container.Image)
		}
		command.Argv = slices.Concat(im.argv, c.Args)
	}
	network, err := m.Namespace(ctx, host)
	if err != nil {
		return nil, err
	}
	defer network.Close()
	files, release, err := c.Descriptors()
	if err != nil {
		return nil, err
	}
	defer release()

	ctr := m.persistent[host].Load()
	if ctr == nil || !c.Container.Persistent {
		if ctr, err = m.create(host, c, im); err != nil {
			return nil, err
		}
	}
	if ctr.persistent {
		m.persistent[host].Store(ctr)
	}
	p, err := m.start(ctx, host, ctr, command, slices.Insert(files, 0, network))
	if err != nil && c.Path != "" {
		err = fmt.Errorf("%s: %w", c.Path, err)
	}
	return p, err
}

func (m *Machine) create(host int, c proc.Command, im image) (*container, error) {
	m.making.RLock()
	defer m.making.RUnlock()
	if err := m.Err(); err != nil {
		return nil, err
	}
	ctr := &container{socket: fmt.Sprint(m.made.Add(1)), persistent: c.Container.Persistent}
	name := m.run.Name(m.hosts[host].Name)
	if !ctr.persistent {
		name += "." + ctr.socket
	}
	mounts := append(slices.Clone(m.mounts), m.hostsFiles[host])
	if c.Dir != "" {
		mounts = append(mounts, mount.Mount{Type: mount.TypeBind, Source: c.Dir, Target: c.Dir})
		if im.user != "" {
			if err := os.Chmod(c.Dir, 0o777); err != nil {
				return nil, err
			}
		}
	}
	created, err := m.run.ContainerCreate(context.Background(), &api.Config{
		Image: im.id, Hostname: cmp.Or(m.hosts[host].Hostname, m.hosts[host].Name), Labels: m.run.Labels, WorkingDir: cmp.Or(im.dir, c.Dir),
		Entrypoint: append(slices.Clone(m.shim), path.Join(socketDir, ctr.socket)), User: "0:0",
		NetworkDisabled: true,
		// The image's health check would run with the shim's privilege, and disturb what is measured.
		Healthcheck: &api.HealthConfig{Test: []string{"NONE"}},
	}, &api.HostConfig{
		NetworkMode: "none", Mounts: mounts,
		// The shim needs these to join the host's network and to reach its socket.
		CapAdd: []string{"SYS_ADMIN"}, UsernsMode: "host", SecurityOpt: []string{"label=disable"},
		// The kernel does not apply a signal's default action to PID 1, so
		// without an init Ctrl-C would not end a command.
		Init: new(!ctr.persistent),
		Resources: api.Resources{
			NanoCPUs: int64(c.Container.CPUs * 1e9), Memory: c.Container.Memory,
			MemorySwap: c.Container.Memory, // this counts both, so there is no swap
		},
	}, nil, nil, name)
	ctr.id = created.ID
	return ctr, err
}

// start returns when the shim has executed the program.
func (m *Machine) start(ctx context.Context, host int, ctr *container, command shim.Command, files []*os.File) (*process, error) {
	listener, err := net.Listen("unix", filepath.Join(m.run.Dir, ctr.socket))
	if err != nil {
		return nil, err
	}
	defer listener.Close()
	if err := m.run.ContainerStart(m.ctx, ctr.id, api.StartOptions{}); err != nil {
		return nil, err
	}
	p := &process{m: m, container: ctr, done: make(chan struct{})}
	started := make(chan struct{})
	defer close(started)
	go func() {
		p.wait()
		listener.Close() // in case the shim never got as far as to connect
		<-started
		p.discard()
	}()
	err = shim.Exec(ctx, listener, command, files, func(conn net.Conn) error {
		p.pid = peerPID(conn)
		return m.admit(host, p)
	})
	if err == nil {
		return p, nil
	}
	if errors.Is(err, net.ErrClosed) && ctx.Err() == nil {
		return nil, fmt.Errorf("it ended before its program began (%v): %s", p.Exit(), m.shimLog(ctr))
	}
	return nil, errors.Join(err, p.Kill())
}

// shimLog returns what a shim printed before it had the program's streams.
func (m *Machine) shimLog(ctr *container) string {
	log, err := m.run.ContainerLogs(m.ctx, ctr.id, api.LogsOptions{ShowStderr: true, Tail: "5"})
	if err != nil {
		return err.Error()
	}
	defer log.Close()
	var text strings.Builder
	_, _ = stdcopy.StdCopy(io.Discard, &text, log) // a part is better than nothing
	return strings.TrimSpace(text.String())
}
