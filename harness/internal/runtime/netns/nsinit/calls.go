// Package nsinit is a machine's init process: PID 1 of its PID, mount, IPC and
// network namespaces. It makes the hosts, starts their processes and runs the
// forwarder, all at the request of its parent.
//
// It exits when the socket to its parent closes, however the parent ended. The
// kernel then kills the other processes, and with them go the namespaces,
// devices and mounts, none of which has a name outside. Cgroups have, so it
// removes those first.
package nsinit

import (
	"syscall"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/network/forward"
	"github.com/ringlab/ringlab/harness/internal/network/nat"
	"github.com/ringlab/ringlab/harness/internal/network/tunnel"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/cgroup"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/disk"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// The calls that the init process answers.
var (
	// Setup comes first. Its files are the tunnel's socket, if there is a
	// tunnel, and then the capture, if one is wanted.
	Setup = ipc.Method[Config, ipc.None]("setup")
	// Spawn starts a process, whose descriptors are the call's files.
	Spawn = ipc.Method[Command, ProcessID]("spawn")
	// Wait waits for a process to end. It must be called once for each.
	Wait = ipc.Method[ProcessID, proc.Exit]("wait")
	// Signal signals a process's group, and those of the daemons that it left.
	// SIGKILL reaches all that it started.
	Signal = ipc.Method[SignalRequest, ipc.None]("signal")
	// Alive reports whether a process or anything that it started is left, and
	// Gone waits until nothing is.
	Alive = ipc.Method[ProcessID, bool]("alive")
	Gone  = ipc.Method[ProcessID, ipc.None]("gone")
	// Namespace returns a host's network namespace as a file.
	Namespace = ipc.Method[int, ipc.None]("namespace")
	// Socket returns a new socket of a host as a file.
	Socket = ipc.Method[SocketRequest, ipc.None]("socket")

	// These concern all the processes of a host.
	Kill      = ipc.Method[int, ipc.None]("kill")
	Terminate = ipc.Method[int, ipc.None]("terminate")
	Pause     = ipc.Method[int, ipc.None]("pause")
	Resume    = ipc.Method[int, ipc.None]("resume")
	Busy      = ipc.Method[int, bool]("busy")
	// A host loses power in two steps, of which the first takes no time.
	CutPower     = ipc.Method[[]int, ipc.None]("cut-power")
	LosePower    = ipc.Method[proc.PowerLoss, ipc.None]("lose-power")
	RestorePower = ipc.Method[int, ipc.None]("restore-power")
	// These are for hosts with a disk. CloneDisk returns a mount as a file.
	SyncDisk    = ipc.Method[int, ipc.None]("sync-disk")
	TroubleDisk = ipc.Method[disk.TroubleRequest, ipc.None]("trouble-disk")
	HurryDisk   = ipc.Method[disk.HurryRequest, ipc.None]("hurry-disk")
	CloneDisk   = ipc.Method[int, ipc.None]("clone-disk")
	DiskReports = ipc.Method[ipc.None, []proc.DiskReport]("disk-reports")
	// Usage has an entry for each host.
	Usage = ipc.Method[ipc.None, []proc.Usage]("usage")

	Impair    = ipc.Method[ImpairRequest, ipc.None]("impair")
	Lift      = ipc.Method[int, ipc.None]("lift")
	Stats     = ipc.Method[ipc.None, forward.Stats]("stats")
	Overflows = ipc.Method[ipc.None, int64]("overflows")

	RewindTraces = ipc.Method[ipc.None, ipc.None]("rewind-traces")
	// Reset returns the connections broken, and Rebind the number of mappings forgotten.
	Reset  = ipc.Method[faults.Impairment, []forward.ConnectionKey]("reset")
	Rebind = ipc.Method[int, int]("rebind")

	DiagnoseClock = ipc.Method[ipc.None, preflight.Finding]("diagnose-clock")
	ShiftClock    = ipc.Method[ClockRequest, ipc.None]("shift-clock")
	Shifted       = ipc.Method[int, int64]("shifted")
	// AllowThrottle comes once before any Throttle. It has Config.Cgroups with the CPU controller.
	AllowThrottle = ipc.Method[cgroup.Trees, ipc.None]("allow-throttle")
	Throttle      = ipc.Method[ThrottleRequest, ipc.None]("throttle")
	Throttled     = ipc.Method[int, int64]("throttled")
)

// A Config describes a machine.
type Config struct {
	WAN   wan.Config
	NATs  []nat.Config
	Hosts []Host
	// Folder is the run's and Inputs the scenario's, both free of links, or empty.
	Folder, Inputs string
	// Cgroups are yet to be made.
	Cgroups cgroup.Trees
	Watch   forward.Watch
	Tunnel  *tunnel.Config
	// OpenFiles is how many descriptors the hosts are expected to take.
	OpenFiles int
}

// A Host is a proc.Host with nothing left to look up.
type Host struct {
	proc.Host
	// Account is nil if it has no User.
	Account *Account
}

// An Account is a user of the machine.
type Account struct {
	UID, GID   int
	Groups     []int
	Home, Name string
	// Caller is true for the user who runs ringlab without root.
	Caller bool
}

// A Command is a proc.Command with nothing left to look up.
type Command struct {
	Host       int
	Path       string
	Argv, Env  []string
	Dir        string
	Terminal   bool
	TimerSlack time.Duration
	NoIPC      bool
}

// A ProcessID names a process. Unlike a PID, it is never used again.
type ProcessID uint64

// A SignalRequest is the request of Signal.
type SignalRequest struct {
	Process ProcessID
	Signal  syscall.Signal
}

// A SocketRequest is the request of Socket.
type SocketRequest struct {
	Host           int
	Datagram, IPv6 bool
}

// A ClockRequest is the request of ShiftClock.
type ClockRequest struct {
	Host   int
	Offset time.Duration
}

// A ThrottleRequest is the request of Throttle.
type ThrottleRequest struct {
	Host int
	CPUs float64
}

// An ImpairRequest is the request of Impair.
type ImpairRequest struct {
	ID         int
	Impairment faults.Impairment
}
