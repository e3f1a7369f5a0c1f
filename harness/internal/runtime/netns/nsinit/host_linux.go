package nsinit

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/containernetworking/plugins/pkg/ns"
	"github.com/containernetworking/plugins/pkg/utils/sysctl"
	"github.com/vishvananda/netlink"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/cgroup"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/hostfs"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

const deviceName = "wan0"

// networkMark is a file in a process's folder in /proc whose inode tells its network namespace.
const networkMark = "net/dev"

// A host is a network namespace with loopback and one TUN device, and what else
// its processes have in common.
type host struct {
	name          string
	netns         ns.NetNS
	tun           int
	view          hostfs.View
	user          identity
	disk          *hostDisk // nil if it has none
	cgroup        cgroup.Group
	devicesHidden atomic.Bool
	// throttle is nil until the host is first throttled.
	throttle atomic.Pointer[cgroup.Throttle]
	// stopSignal asks its processes to end.
	stopSignal unix.Signal

	// mu is held for a spawn or a fault, and guards the next fields.
	mu sync.Mutex
	// installed is the mount namespace with the host's private paths.
	installed *os.File
	// commonIPC is this process's IPC namespace.
	commonIPC *os.File
	// mounts and ipc are the namespaces of its processes. They are made anew
	// for the first process after the host was down.
	mounts, ipc *os.File
	up          bool
	network     inode
	clock       hostClock
	// entered is the group that a new process enters: cgroup, with that of a throttle.
	entered cgroup.Group

	// The families' mutex guards these.
	families []*family  // oldest first
	ended    proc.Usage // of the processes that were reaped
}

// makeHosts leaves nil for the hosts that are not here.
func makeHosts(stack wan.Stack, described []Host, here []int) ([]*host, error) {
	hosts := make([]*host, len(described))
	var group errgroup.Group
	builders := min(runtime.NumCPU(), 8) // more would only wait for the kernel's RTNL lock
	for first := range builders {
		group.Go(func() (err error) {
			// The thread goes from one new namespace to the next, and ends with
			// this goroutine.
			runtime.LockOSThread()
			for i := first; i < len(here) && err == nil; i += builders {
				hosts[here[i]], err = makeHost(stack, described[here[i]], here[i])
			}
			return err
		})
	}
	return hosts, group.Wait()
}

// makeHost leaves the calling thread on the new host.
func makeHost(stack wan.Stack, described Host, number int) (_ *host, err error) {
	name := described.Name
	h := &host{name: name, stopSignal: cmp.Or(described.StopSignal, unix.SIGTERM)}
	if err = unix.Unshare(unix.CLONE_NEWNET); err == nil {
		h.netns, err = ns.GetCurrentNS()
	}
	if err != nil {
		return nil, fmt.Errorf("make a network namespace for %s: %w", name, err)
	}
	if err := h.connect(stack, number); err != nil {
		return nil, fmt.Errorf("connect %s: %w", name, err)
	}
	for _, key := range slices.Sorted(maps.Keys(described.Sysctls)) {
		if _, err := sysctl.Sysctl(key, described.Sysctls[key]); err != nil {
			return nil, fmt.Errorf("set the sysctl %s of %s: %w", key, name, err)
		}
	}
	return h, nil
}

// connect runs in the host's namespace.
func (h *host) connect(stack wan.Stack, number int) (err error) {
	if err := setSysctls(); err != nil {
		return err
	}
	h.tun, err = addDevice(stack, stack.Addresses(number))
	return err
}

// openTUN returns a bare descriptor, since an os.File would join Go's poller
// and wake it for every packet.
func openTUN() (int, error) {
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return 0, fmt.Errorf("open /dev/net/tun: %w", err)
	}
	request, err := unix.NewIfreq(deviceName)
	if err != nil {
		return 0, err
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI | unix.IFF_VNET_HDR)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		return 0, fmt.Errorf("make a TUN device: %w", err)
	}
	// Otherwise closing the descriptor removes the device there and then, which
	// takes the kernel tens of milliseconds for each. Persistent devices go in
	// one batch, along with their namespaces.
	if err := unix.IoctlSetInt(fd, unix.TUNSETPERSIST, 1); err != nil {
		return 0, fmt.Errorf("make a TUN device persistent: %w", err)
	}
	return fd, nil
}

// socket returns a new socket, which stays in the host's namespace
// wherever it is passed. The calling thread stays there too, so it must be locked.
func (h *host) socket(r SocketRequest) (*os.File, error) {
	family := unix.AF_INET
	if r.IPv6 {
		family = unix.AF_INET6
	}
	kind := unix.SOCK_STREAM
	if r.Datagram {
		kind = unix.SOCK_DGRAM
	}
	if err := h.netns.Set(); err != nil {
		return nil, err
	}
	fd, err := unix.Socket(family, kind|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	return os.NewFile(uintptr(fd), "socket"), nil
}

func (h *host) namespace() (*os.File, error) {
	return os.Open(fmt.Sprint("/proc/self/fd/", h.netns.Fd()))
}

// overflows counts the packets that found their device's queue full.
func overflows(hosts []*host) (int64, error) {
	var total int64
	for _, h := range hosts {
		if h == nil {
			continue
		}
		err := h.netns.Do(func(ns.NetNS) error {
			device, err := netlink.LinkByName(deviceName)
			if err == nil {
				total += int64(device.Attrs().Statistics.TxDropped)
			}
			return err
		})
		if err != nil {
			return 0, fmt.Errorf("read the counters of %s: %w", h.name, err)
		}
	}
	return total, nil
}
