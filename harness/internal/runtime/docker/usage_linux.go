package docker

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/runtime/netns/cgroup"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/hostfs"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/procfs"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// A meter measures containers through /proc, which costs far less than to ask the engine.
type meter struct {
	mu sync.Mutex
	procfs.Meter
	// known has the containers that ran at the last reading.
	known map[*process]surroundings
}

// surroundings are what is looked up once for a container.
type surroundings struct {
	// memory is empty unless its host has a limit.
	memory        cgroup.Group
	devicesHidden bool
}

// surroundingsOf needs the meter's mutex.
func (m *Machine) surroundingsOf(p *process) surroundings {
	s, known := m.meter.known[p]
	if known {
		return s
	}
	s.devicesHidden = !hostfs.DevicesShown(fmt.Sprint("/proc/", p.pid))
	if m.hosts[p.host].Memory > 0 {
		// The kernel shows a process that has just ended in a group that is not its own.
		if group, err := cgroup.OfProcess(p.pid, cgroup.Memory); err == nil && strings.Contains(group.Dir, p.id) {
			s.memory = cgroup.Group{group}
		}
	}
	return s
}

// Usage adds what containers have used. One that has ended counts with its last reading.
func (m *Machine) Usage(ctx context.Context) ([]proc.Usage, error) {
	usage, err := m.Machine.Usage(ctx)
	if err != nil {
		return nil, err
	}
	m.meter.mu.Lock()
	defer m.meter.mu.Unlock()
	var containers []*process
	var pids []int
	for host := range m.running {
		for _, p := range m.running[host].list() {
			containers = append(containers, p)
			pids = append(pids, p.pid)
		}
	}
	if slices.Contains(pids, 0) {
		return nil, proc.ErrUnmeasured
	}
	known := map[*process]surroundings{}
	for i, used := range m.meter.Measure(procfs.AllTrees(pids)) {
		p := containers[i]
		m.running[p.host].cpu += max(used.CPU-p.cpu, 0)
		p.cpu = max(p.cpu, used.CPU)
		usage[p.host].Memory += used.Memory
		known[p] = m.surroundingsOf(p)
		if known[p].memory.Kills() > 0 {
			usage[p.host].OutOfMemory = true
		}
		if known[p].devicesHidden {
			usage[p.host].DevicesHidden = true
		}
	}
	m.meter.known = known
	for host := range usage {
		usage[host].CPU += m.running[host].cpu
	}
	return usage, nil
}

// peerPID returns the id by which this process knows the one at the other end of a
// Unix socket, or zero if it cannot see that one.
func peerPID(conn net.Conn) (pid int) {
	raw, err := conn.(*net.UnixConn).SyscallConn()
	if err != nil {
		return 0
	}
	_ = raw.Control(func(fd uintptr) {
		if peer, err := unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED); err == nil {
			pid = int(peer.Pid)
		}
	})
	return pid
}
