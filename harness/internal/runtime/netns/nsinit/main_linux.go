package nsinit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/network/dns"
	"github.com/ringlab/ringlab/harness/internal/network/forward"
	"github.com/ringlab/ringlab/harness/internal/network/nat"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/cgroup"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/hostfs"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// Name is the argv[0] by which a process knows that it is to be an init process.
const Name = "ringlab-init"

// parentFD is the descriptor of the socket to the parent.
const parentFD = 3

// flushTimeout is how long a capture that blocks may delay the exit.
const flushTimeout = 5 * time.Second

type machine struct {
	hosts     []*host
	forwarder *forward.Forwarder
	names     *dns.Server
	families  *families
	spawner   *spawner
	sampler   *sampler
	disks     *diskServer // nil if no host has one
	cgroups   cgroup.Trees
	// reclaim, unless empty, is a folder in which hosts may leave files that the caller cannot remove.
	reclaim string
}

// Main runs the init process. It does not return.
func Main() {
	// Unlike os.Exit, this skips the race detector's second of waiting.
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		syscall.Exit(1)
	}
	syscall.Exit(0)
}

func run() error {
	if os.Getpid() != 1 {
		return errors.New(Name + " runs only in namespaces that ringlab made for it")
	}
	// Only the parent ends a machine. These signals are caught and not ignored,
	// because an ignored signal would stay ignored in the children after exec.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP, syscall.SIGINT, syscall.SIGTERM)
	// Descriptors that the parent inherited must not leak into the hosts' processes.
	_ = unix.CloseRange(parentFD, math.MaxUint32, unix.CLOSE_RANGE_CLOEXEC) // from Linux 5.11
	// The forwarder, and a thread while it forks, block in raw system calls and
	// so hold on to a P of Go's scheduler. Each gets an extra one.
	runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + spawners + 1)

	conn, err := ipc.FileConn(os.NewFile(parentFD, "socket"))
	if err != nil {
		return err
	}
	m := new(machine)
	runtime.LockOSThread()                           // making a socket moves this thread to the host's namespace
	_ = m.server().Serve(context.Background(), conn) // however it ended, the parent is gone
	return errors.Join(m.closeDisks(), m.cleanUp(), m.flush())
}

// cleanUp undoes what the kernel would not.
func (m *machine) cleanUp() error {
	if len(m.cgroups) == 0 && m.reclaim == "" {
		return nil
	}
	if m.families != nil {
		m.families.killAll()
	}
	err := m.cgroups.Remove()
	if m.reclaim != "" {
		err = errors.Join(err, hostfs.Reclaim(m.reclaim))
	}
	return err
}

func (m *machine) flush() error {
	if m.forwarder == nil {
		return nil
	}
	time.AfterFunc(flushTimeout, func() {
		fmt.Fprintln(os.Stderr, "write the capture: timed out")
		syscall.Exit(1)
	})
	if err := m.forwarder.Flush(); err != nil {
		// The file's name is not known here.
		return fmt.Errorf("write the capture: %w", cmp.Or(errors.Unwrap(err), err))
	}
	return nil
}

func (m *machine) setUp(c Config, files ipc.Files) error {
	go GrowFileTable(c.OpenFiles)
	model, err := wan.New(c.WAN)
	if err != nil {
		return err
	}
	names := make([]string, len(c.Hosts))
	for i, h := range c.Hosts {
		names[i] = h.Name
	}
	if err := mountAll(c.WAN.ResolverFiles(names)); err != nil {
		return err
	}
	router, err := m.startRouter(c.WAN, names)
	if err != nil {
		return err
	}
	var here []int
	for host := range c.Hosts {
		if c.Tunnel.Has(host) {
			here = append(here, host)
		}
	}
	if m.hosts, err = makeHosts(c.WAN.Stack, c.Hosts, here); err != nil {
		return err
	}
	ids, err := readIDs()
	if err != nil {
		return err
	}
	if m.disks, err = startDiskServer(c.Hosts); err != nil {
		return err
	}
	if err := m.equip(c, names, ids); err != nil {
		return err
	}
	config := forward.Config{Model: model, Router: router, Watch: c.Watch, Tunnel: c.Tunnel, Slowdown: c.WAN.Slowdown}
	if config.Threads, err = forward.ThreadsFromEnv(); err != nil {
		return err
	}
	if c.NATs != nil {
		config.NATs = nat.New(c.WAN.Seed, len(c.WAN.Hosts), c.NATs)
	}
	for _, h := range m.hosts {
		device := forward.Elsewhere
		if h != nil {
			device = h.tun
		}
		config.Devices = append(config.Devices, device)
	}
	if c.Tunnel != nil {
		// An os.File would close the descriptor when it is collected.
		if config.TunnelSocket, err = unix.FcntlInt(files[0].Fd(), unix.F_DUPFD_CLOEXEC, 0); err != nil {
			return err
		}
		files[0].Close()
		files = files[1:]
	}
	if len(files) > 0 {
		config.Capture = files[0]
	}
	if m.forwarder, err = forward.Start(config); err != nil {
		return err
	}
	usual := raisePriority()
	m.families = newFamilies()
	m.sampler = newSampler(m.families, m.hosts, usual)
	go collectGarbage(&m.families.forking)
	m.spawner, err = newSpawner(m.families, usual, ids)
	return err
}

func (m *machine) server() *ipc.Server {
	type none = ipc.None
	s := new(ipc.Server)
	Setup.HandleInline(s, func(_ context.Context, c Config, files ipc.Files) (none, ipc.Files, error) {
		return none{}, nil, m.setUp(c, files)
	})
	m.handleProcesses(s)
	m.handlePower(s)
	m.handleDisks(s)
	m.handleHosts(s)
	m.handleClocks(s)
	m.handleThrottles(s)
	Namespace.HandleFiles(s, func(_ context.Context, host int, _ ipc.Files) (none, ipc.Files, error) {
		return oneFile(m.hosts[host].namespace())
	})
	// Making a socket takes less time than waking another thread to do it.
	Socket.HandleInline(s, func(_ context.Context, r SocketRequest, _ ipc.Files) (none, ipc.Files, error) {
		return oneFile(m.hosts[r.Host].socket(r))
	})
	Impair.Handle(s, func(_ context.Context, r ImpairRequest) (none, error) {
		return none{}, m.impair(r)
	})
	Lift.Handle(s, func(_ context.Context, id int) (none, error) {
		m.lift(id)
		return none{}, nil
	})
	RewindTraces.Handle(s, func(context.Context, none) (none, error) {
		m.forwarder.RewindTraces()
		return none{}, nil
	})
	Reset.Handle(s, func(_ context.Context, im faults.Impairment) ([]forward.ConnectionKey, error) { return m.reset(im) })
	Rebind.Handle(s, func(_ context.Context, host int) (int, error) { return m.forwarder.Rebind(host), nil })
	Stats.Handle(s, func(context.Context, none) (forward.Stats, error) {
		stats := m.stats()
		_ = m.forwarder.Flush() // for readers of a growing capture; a failure is reported at exit
		return stats, nil
	})
	Overflows.Handle(s, func(context.Context, none) (int64, error) { return overflows(m.hosts) })
	return s
}

func (m *machine) handleProcesses(s *ipc.Server) {
	Spawn.HandleFiles(s, func(_ context.Context, c Command, files ipc.Files) (ProcessID, ipc.Files, error) {
		defer files.Close()
		id, err := m.spawner.spawn(m.hosts[c.Host], c, files)
		return id, nil, err
	})
	Wait.Handle(s, func(_ context.Context, id ProcessID) (proc.Exit, error) {
		return m.families.wait(id), nil
	})
	Signal.Handle(s, func(_ context.Context, r SignalRequest) (ipc.None, error) {
		return ipc.None{}, m.families.signal(r.Process, r.Signal)
	})
	Alive.Handle(s, func(_ context.Context, id ProcessID) (bool, error) {
		return m.families.alive(m.families.only(id)), nil
	})
	Gone.Handle(s, func(_ context.Context, id ProcessID) (ipc.None, error) {
		<-m.families.gone(id)
		return ipc.None{}, nil
	})
}

func (m *machine) handleHosts(s *ipc.Server) {
	for call, fault := range map[ipc.Method[int, ipc.None]]func(*families, *host) error{
		Kill:      (*families).crash,
		Terminate: (*families).terminate,
		Pause:     (*families).pause,
		Resume:    (*families).resume,
	} {
		call.Handle(s, func(_ context.Context, host int) (ipc.None, error) {
			h := m.hosts[host]
			h.mu.Lock()
			defer h.mu.Unlock()
			return ipc.None{}, fault(m.families, h)
		})
	}
	Busy.Handle(s, func(_ context.Context, host int) (bool, error) {
		return m.families.alive(m.hosts[host].all), nil
	})
	Usage.Handle(s, func(context.Context, ipc.None) ([]proc.Usage, error) { return m.sampler.sample(), nil })
}

func oneFile(f *os.File, err error) (ipc.None, ipc.Files, error) {
	if err != nil {
		return ipc.None{}, nil, err
	}
	return ipc.None{}, ipc.Files{f}, nil
}
