// Package netns runs real processes on hosts that exist only as namespaces,
// joined by an emulated wide-area network.
//
// The work is done by a second copy of the running binary, the init process of
// package nsinit. Any program that imports this package, a test too, can serve
// as one, because this package takes over before main. Machines need Linux;
// elsewhere Start says so.
package netns

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/network/forward"
	"github.com/ringlab/ringlab/harness/internal/network/nat"
	"github.com/ringlab/ringlab/harness/internal/network/tunnel"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/cgroup"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/nsinit"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// A Config describes a machine.
type Config struct {
	WAN  wan.Config
	NATs []nat.Config
	// Hosts describes each host of WAN. Their names have at most 63 letters, digits
	// and characters of "._-", and are distinct whatever their case.
	Hosts []proc.Host
	// Folder, unless empty, is the run's folder, which stays the machine's own below
	// a private path. Inputs is the scenario's. Every host's user can get to both.
	Folder, Inputs string
	// Capture, unless empty, is the path of a pcap file to write the delivered
	// packets to.
	Capture string
	Watch   forward.Watch
	// Tunnel, unless nil, makes this one of several machines, with only its own
	// hosts. It reaches the others through a copy of TunnelSocket, a UDP socket
	// bound to its address.
	Tunnel       *tunnel.Config
	TunnelSocket interface{ File() (*os.File, error) }
}

// ErrClosed is the error of calls on a machine after Close.
var ErrClosed = errors.New("the machine is closed")

// A Machine is a set of hosts and the network between them. Its methods are
// safe for concurrent use.
type Machine struct {
	init      *initProcess
	hosts     map[string]int // by name in lower case
	tunnel    *tunnel.Config
	described []nsinit.Host
	network   wan.Config
	// cgroups grows with the first throttle.
	cgroups atomic.Pointer[cgroup.Trees]
	// These do their work once, when a fault first needs it.
	clockFinding    func() preflight.Finding
	throttleRefusal func() error
}

// Start makes the hosts, with nothing running on them. The context governs only
// the start; the machine lasts until Close, or until this process ends.
func Start(ctx context.Context, c Config) (*Machine, error) {
	hosts, err := c.validate()
	if err != nil {
		return nil, err
	}
	var own []proc.Host
	for host, h := range c.Hosts {
		if c.Tunnel.Has(host) {
			own = append(own, h)
		}
	}
	size := SizeOf(own)
	if err := Fits(size); err != nil {
		return nil, err
	}
	if _, err := os.Stat("/proc/sys/net/ipv6"); c.WAN.Stack.IPv6 && err != nil {
		return nil, errors.New("network.ipv6: this kernel has no IPv6; load the module ipv6, or boot without ipv6.disable=1")
	}
	equipment := equip(c.Hosts)
	if err := preflight.Unfit(equipment.findings); err != nil {
		return nil, err
	}
	initProc, err := boot(ctx, c, equipment, size.files())
	if err != nil {
		return nil, err
	}
	m := &Machine{init: initProc, hosts: hosts, tunnel: c.Tunnel, described: equipment.hosts, network: c.WAN}
	m.cgroups.Store(&equipment.cgroups)
	m.clockFinding = sync.OnceValue(m.diagnoseClock)
	m.throttleRefusal = sync.OnceValue(m.allowThrottle)
	return m, nil
}

// Fits returns an *UnfitError if this system lacks what so many hosts need.
func Fits(size Size) error { return preflight.Unfit(inspect(size)) }

var hostName = regexp.MustCompile(`^\w[\w.-]{0,62}$`)

// validate returns the hosts by name.
func (c Config) validate() (map[string]int, error) {
	if len(c.Hosts) != len(c.WAN.Hosts) {
		return nil, fmt.Errorf("there are %d names for %d hosts", len(c.Hosts), len(c.WAN.Hosts))
	}
	hosts := make(map[string]int, len(c.Hosts))
	for i, h := range c.Hosts {
		name := h.Name
		key := strings.ToLower(name)
		if !hostName.MatchString(name) || key == localhost {
			return nil, fmt.Errorf("%q cannot be the name of a host", name)
		}
		if other, ok := hosts[key]; ok {
			return nil, fmt.Errorf("hosts %d and %d are both named %q", other, i, key)
		}
		hosts[key] = i
	}
	return hosts, c.WAN.Validate()
}

// boot starts an init process and has it make the hosts.
func boot(ctx context.Context, c Config, e equipment, openFiles int) (*initProcess, error) {
	var files ipc.Files
	if c.Tunnel != nil {
		socket, err := c.TunnelSocket.File()
		if err != nil {
			return nil, err
		}
		defer socket.Close()
		files = append(files, socket)
	}
	if c.Capture != "" {
		capture, err := os.Create(c.Capture)
		if err != nil {
			return nil, fmt.Errorf("create the capture: %w", err)
		}
		defer capture.Close()
		files = append(files, capture)
	}
	p, err := launch(openFiles)
	if err != nil {
		return nil, explain(err)
	}
	config := nsinit.Config{
		WAN: c.WAN, NATs: c.NATs, Hosts: e.hosts, Cgroups: e.cgroups, Folder: realPath(c.Folder), Inputs: realPath(c.Inputs),
		Watch: c.Watch, Tunnel: c.Tunnel, OpenFiles: openFiles,
	}
	if _, _, err := nsinit.Setup.CallFiles(ctx, p.client, config, files); err != nil {
		err = p.cause(err)
		_ = p.close() // it cleans up first
		return nil, errors.Join(explain(err), removeCgroups(e.cgroups))
	}
	return p, nil
}

// realPath returns a folder's absolute path without links, or nothing if there is no such folder.
func realPath(dir string) string {
	if dir == "" {
		return ""
	}
	dir, _ = filepath.Abs(dir)
	dir, _ = filepath.EvalSymlinks(dir)
	return dir
}

// Impair puts an impairment in force, in place of any other with that id. It
// applies to the packets sent after Impair returns, and to none sent before the
// call.
func (m *Machine) Impair(ctx context.Context, id int, im faults.Impairment) error {
	_, err := nsinit.Impair.Call(ctx, m.init.client, nsinit.ImpairRequest{ID: id, Impairment: WithoutEmptyPaths(im)})
	return m.init.cause(err)
}

// WithoutEmptyPaths prepares an impairment for a call. An empty list means no host, but
// gob would make it nil, which means all. Such a path selects nothing anyway.
func WithoutEmptyPaths(im faults.Impairment) faults.Impairment {
	im.Paths = slices.DeleteFunc(slices.Clone(im.Paths), func(p faults.Path) bool {
		return p.From != nil && len(p.From) == 0 || p.To != nil && len(p.To) == 0
	})
	return im
}

// Lift ends the impairment with that id, if there is one.
func (m *Machine) Lift(ctx context.Context, id int) error {
	_, err := nsinit.Lift.Call(ctx, m.init.client, id)
	return m.init.cause(err)
}

// RewindTraces has the links that follow a trace begin it again.
func (m *Machine) RewindTraces(ctx context.Context) error {
	_, err := nsinit.RewindTraces.Call(ctx, m.init.client, ipc.None{})
	return m.init.cause(err)
}

// Stats counts every packet that was sent before the call. It also brings the
// capture up to date.
func (m *Machine) Stats(ctx context.Context) (forward.Stats, error) {
	stats, err := nsinit.Stats.Call(ctx, m.init.client, ipc.None{})
	return stats, m.init.cause(err)
}

// Overflows counts the packets that the kernel dropped because a host sent them
// faster than the forwarder read. Stats knows nothing of those. It visits each
// host, so it is for the end of a run.
func (m *Machine) Overflows(ctx context.Context) (int64, error) {
	count, err := nsinit.Overflows.Call(ctx, m.init.client, ipc.None{})
	return count, m.init.cause(err)
}

// Usage returns what each host has used. It reads two files for each process, so it
// is for about once a second.
func (m *Machine) Usage(ctx context.Context) ([]proc.Usage, error) {
	usage, err := nsinit.Usage.Call(ctx, m.init.client, ipc.None{})
	return usage, m.init.cause(err)
}

// Done is closed when the machine and all its processes are gone.
func (m *Machine) Done() <-chan struct{} { return m.init.done }

// Err is nil until Done is closed. Then it is ErrClosed after a clean Close,
// and otherwise says what went wrong.
func (m *Machine) Err() error {
	select {
	case <-m.init.done:
		return m.init.err
	default:
		return nil
	}
}

// Close finishes the capture, kills every process and waits until they are
// gone. It may be called again, and gives the same answer. Sockets from Dial
// and Listen lead nowhere afterwards, and are still the caller's to close.
func (m *Machine) Close() error {
	if err := m.init.close(); !errors.Is(err, ErrClosed) {
		return errors.Join(err, removeCgroups(*m.cgroups.Load())) // it may have died before it could
	}
	return nil
}

func (m *Machine) checkHost(host int) error {
	if host < 0 || host >= len(m.hosts) {
		return fmt.Errorf("there is no host %d among %d", host, len(m.hosts))
	}
	if !m.tunnel.Has(host) {
		return fmt.Errorf("host %d is on another machine", host)
	}
	return nil
}
