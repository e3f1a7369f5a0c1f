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
	"slices"
	"strings"

	api "github.com/docker/docker/api/types/container"
	"github.com/docker/docker/pkg/stdcopy"

	"github.com/ringlab/ringlab/harness/internal/runtime/docker/capability"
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
	command, err := m.shimCommand(host, c)
	if err != nil {
		return nil, err
	}
	if !m.owned[host].Load() {
		command.Files = givenFiles(m.hosts[host])
	}
	files, release, err := m.shimFiles(ctx, host, c)
	if err != nil {
		return nil, err
	}
	defer release()
	var mount *os.File
	if command.Disk, mount, err = m.shimDisk(ctx, host); err != nil {
		return nil, err
	} else if mount != nil {
		defer mount.Close()
		files = append(files, mount)
	}

	ctr := m.persistent[host].Load()
	if ctr == nil || !c.Container.Persistent {
		if ctr, err = m.create(host, c); err != nil {
			return nil, err
		}
	}
	if ctr.persistent {
		m.persistent[host].Store(ctr)
	}
	p, err := m.start(ctx, host, ctr, command, files)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", command.Argv[0], err)
	}
	m.owned[host].Store(true)
	return p, nil
}

// shimCommand makes of a command and the host's image what `docker run` would.
func (m *Machine) shimCommand(host int, c proc.Command) (shim.Command, error) {
	h := m.hosts[host]
	im := m.images[host]
	command := shim.Command{
		Env: slices.Concat(im.home, c.Env), User: m.user(host), Groups: h.Settings.GroupAdd, Terminal: c.Terminal,
		Capabilities: capability.Granted(h.Settings.CapAdd, h.Settings.CapDrop),
	}
	switch {
	case c.Path != "":
		command.Argv = append([]string{c.Path}, c.Args...)
	case len(c.Args) > 0:
		command.Argv = slices.Concat(im.entrypoint, c.Args)
	default:
		command.Argv = slices.Concat(im.entrypoint, im.cmd)
	}
	if len(command.Argv) == 0 {
		return command, fmt.Errorf("the image %s has no command of its own; give one", cmp.Or(h.Image.Name, "that was built"))
	}
	return command, nil
}

// user returns who a host's commands run as. Empty means root.
func (m *Machine) user(host int) string { return cmp.Or(m.hosts[host].User, m.images[host].user) }

// shimFiles returns the host's network and the command's open files. Call release once
// they have been passed on.
func (m *Machine) shimFiles(ctx context.Context, host int, c proc.Command) (files []*os.File, release func(), err error) {
	network, err := m.Namespace(ctx, host)
	if err != nil {
		return nil, nil, err
	}
	files, releaseOwn, err := c.Descriptors()
	if err != nil {
		return nil, nil, errors.Join(err, network.Close())
	}
	return slices.Insert(files, 0, network), func() {
		releaseOwn()
		network.Close()
	}, nil
}

// shimArgs returns the command line of a shim that calls a socket.
func (m *Machine) shimArgs(socket string) []string {
	return append(slices.Clone(m.shim), path.Join(socketDir, socket))
}

func (m *Machine) create(host int, c proc.Command) (*container, error) {
	m.making.RLock()
	defer m.making.RUnlock()
	if err := m.Err(); err != nil {
		return nil, err
	}
	ctr := &container{socket: fmt.Sprint(m.made.Add(1)), persistent: c.Container.Persistent}
	h := m.hosts[host]
	im := m.images[host]
	name := m.run.Name(h.Name)
	if !ctr.persistent {
		name += "." + ctr.socket
	}
	if c.Dir != "" && m.user(host) != "" {
		if err := os.Chmod(c.Dir, 0o777); err != nil {
			return nil, err
		}
	}
	workdir := cmp.Or(h.Workdir, im.dir)
	if !h.Settings.EngineWorkdir {
		workdir = cmp.Or(workdir, c.Dir)
	}
	config := hostConfig(h, ctr.persistent)
	config.Mounts, config.Tmpfs = m.mountsOf(host, c.Dir)
	if slices.ContainsFunc(h.Settings.Volumes, func(v proc.Volume) bool { return v.Name != "" }) {
		m.filling.Lock()
		defer m.filling.Unlock()
	}
	created, err := m.run.ContainerCreate(context.Background(), &api.Config{
		Image: im.id, Hostname: cmp.Or(h.Hostname, h.Name), Labels: m.run.Labels, WorkingDir: workdir,
		Entrypoint: m.shimArgs(ctr.socket), User: "0:0",
		NetworkDisabled: true,
		// The engine would run the image's health check with the shim's privilege, and
		// all through the run, which disturbs what is measured.
		Healthcheck: &api.HealthConfig{Test: []string{"NONE"}},
	}, config, nil, nil, name)
	ctr.id = created.ID
	return ctr, err
}

// hostConfig has all settings of a container but its mounts. Only the program's own
// container has the host's limits.
func hostConfig(h proc.Host, persistent bool) *api.HostConfig {
	s := h.Settings
	config := &api.HostConfig{
		NetworkMode: "none", ReadonlyRootfs: s.ReadOnly, ShmSize: s.ShmSize,
		// The shim needs these to join the host's network and to reach its socket. It
		// needs some of the usual capabilities too, and so is the one to drop any.
		CapAdd: append([]string{"SYS_ADMIN"}, s.CapAdd...), UsernsMode: "host", SecurityOpt: []string{"label=disable"},
		// The kernel does not apply a signal's default action to PID 1, so
		// without an init Ctrl-C would not end a command.
		Init: new(s.Init || !persistent),
	}
	_, config.Sysctls = splitSysctls(h.Sysctls)
	if h.Disk != "" { // the engine's profile forbids the shim to mount
		config.SecurityOpt = append(config.SecurityOpt, "apparmor=unconfined")
	}
	if s.NoNewPrivileges {
		config.SecurityOpt = append(config.SecurityOpt, "no-new-privileges")
	}
	for _, u := range s.Ulimits {
		config.Ulimits = append(config.Ulimits, &api.Ulimit{Name: u.Name, Soft: u.Soft, Hard: u.Hard})
	}
	if persistent {
		config.NanoCPUs = int64(h.CPUs * 1e9)
		config.Memory = h.Memory
		config.MemorySwap = h.Memory // this counts both, so there is no swap
		config.PidsLimit = &s.Pids
	}
	return config
}

// start returns when the shim has executed the program.
func (m *Machine) start(ctx context.Context, host int, ctr *container, command shim.Command, files []*os.File) (*process, error) {
	listener, err := net.Listen("unix", m.socketPath(ctr.socket))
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
