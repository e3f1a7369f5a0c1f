package nsinit

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/disk"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/hostfs"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// A diskServer is the process that serves the disks of all hosts.
type diskServer struct {
	client *ipc.Client
	closed atomic.Bool
}

// A hostDisk is one host's part of it.
type hostDisk struct {
	*diskServer
	host int
	// path is where it is mounted, and device tells the present mount from all others.
	path   string
	device uint64
}

// startDiskServer returns nil if no host has a disk.
func startDiskServer(hosts []Host) (*diskServer, error) {
	if !slices.ContainsFunc(hosts, func(h Host) bool { return h.Disk != "" }) {
		return nil, nil
	}
	ours, theirs, err := ipc.Pair()
	if err != nil {
		return nil, err
	}
	defer theirs.Close()
	err = onOwnThread(func() error {
		// The server stands in for the kernel, so it comes before the hosts, but after the forwarder.
		_ = priority{Nice: highestNice / 2, Runtime: shortSlice}.apply(0) // or else it stays level with the hosts
		_, err := syscall.ForkExec("/proc/self/exe", []string{disk.Name}, &syscall.ProcAttr{Env: os.Environ(), Files: []uintptr{0, 1, 2, theirs.Fd()}})
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("start the server of the disks: %w", err)
	}
	s := &diskServer{client: ipc.NewClient(ours)}
	go func() {
		if <-s.client.Done(); !s.closed.Load() {
			fmt.Fprintln(os.Stderr, "the server of the disks has ended")
			syscall.Exit(1)
		}
	}()
	return s, nil
}

// tell makes a call that has nothing to return.
func tell[Request any](s *diskServer, call ipc.Method[Request, ipc.None], r Request, files ...*os.File) error {
	_, _, err := call.CallFiles(context.Background(), s.client, r, files)
	return err
}

// installDisk covers the disk's folder with a disk that has the same files. The calling
// thread is in the host's own mount namespace.
func (h *host) installDisk() (err error) {
	d := h.disk
	if d.path, err = h.view.MakeDiskFolder(); err != nil {
		return err
	}
	folder, err := os.Open(d.path)
	if err != nil {
		return err
	}
	defer folder.Close()
	if err := tell(d.diskServer, disk.Add, disk.Config{Host: d.host, Dir: h.view.Dir, Kept: h.view.DiskKept()}, folder); err != nil {
		return err
	}
	return d.mount()
}

func (d *hostDisk) mount() error {
	device, err := hostfs.MountFUSE(d.path)
	if err != nil {
		return err
	}
	// Until this copy is closed, the server's death would leave requests waiting.
	if err := errors.Join(tell(d.diskServer, disk.Serve, d.host, device), device.Close()); err != nil {
		return err
	}
	d.device, err = deviceOf(d.path)
	return err
}

func deviceOf(path string) (uint64, error) {
	var s unix.Stat_t
	if err := unix.Stat(path, &s); err != nil {
		return 0, &os.PathError{Op: "stat", Path: path, Err: err}
	}
	return uint64(s.Dev), nil //nolint:unconvert // it is a uint32 on some machines
}

// onOwnThread calls do on a thread that ends afterwards.
func onOwnThread(do func() error) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		done <- do()
	}()
	return <-done
}

// inMounts calls do in a mount namespace.
func inMounts(namespace *os.File, do func() error) error {
	return onOwnThread(func() error {
		if err := errors.Join(detachThread(), join(namespace)); err != nil {
			return err
		}
		return do()
	})
}

// loseUnsynced gives a host that is down a new mount, with what its disk has kept.
func (h *host) loseUnsynced(loss proc.PowerLoss) error {
	d := h.disk
	if err := tell(d.diskServer, disk.Lose, loss); err != nil {
		return err
	}
	return inMounts(h.installed, func() error {
		if err := unix.Unmount(d.path, unix.MNT_DETACH); err != nil {
			return &os.PathError{Op: "unmount", Path: d.path, Err: err}
		}
		return d.mount()
	})
}

// confirmDisk makes sure that the host's processes find their disk where it belongs.
func (h *host) confirmDisk() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !h.up {
		return nil // it boots with a copy of the installed mounts
	}
	return inMounts(h.mounts, func() error {
		device, err := deviceOf(h.disk.path)
		if err == nil && device != h.disk.device {
			err = fmt.Errorf("%s no longer has its disk at %s: a program has unmounted or covered it", h.name, h.disk.path)
		}
		return err
	})
}

// cloneDisk returns a mount of the host's disk that is attached nowhere.
func (h *host) cloneDisk() (clone *os.File, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	err = inMounts(h.installed, func() error {
		fd, err := unix.OpenTree(unix.AT_FDCWD, h.disk.path, unix.OPEN_TREE_CLONE|unix.OPEN_TREE_CLOEXEC)
		if err == nil {
			clone = os.NewFile(uintptr(fd), "disk")
		}
		return os.NewSyscallError("open_tree", err)
	})
	return clone, err
}

// closeDisks ends the processes that use them, and leaves their files in the hosts' folders.
func (m *machine) closeDisks() (err error) {
	if m.disks == nil {
		return nil
	}
	for _, h := range m.hosts {
		if h != nil && h.disk != nil && m.families != nil {
			err = errors.Join(err, tell(m.disks, disk.Hurry, disk.HurryRequest{Host: h.disk.host}), m.families.kill(h.all))
		}
	}
	m.disks.closed.Store(true)
	return errors.Join(err, tell(m.disks, disk.Close, ipc.None{}))
}

func (m *machine) handleDisks(s *ipc.Server) {
	type none = ipc.None
	SyncDisk.Handle(s, func(_ context.Context, host int) (none, error) { return none{}, tell(m.disks, disk.Sync, host) })
	HurryDisk.Handle(s, func(_ context.Context, r disk.HurryRequest) (none, error) {
		return none{}, tell(m.disks, disk.Hurry, r)
	})
	TroubleDisk.Handle(s, func(_ context.Context, r disk.TroubleRequest) (none, error) {
		if r.Trouble != nil {
			if err := m.hosts[r.Host].confirmDisk(); err != nil {
				return none{}, err
			}
		}
		return none{}, tell(m.disks, disk.Trouble, r)
	})
	CloneDisk.HandleFiles(s, func(_ context.Context, host int, _ ipc.Files) (none, ipc.Files, error) {
		return oneFile(m.hosts[host].cloneDisk())
	})
	DiskReports.Handle(s, func(ctx context.Context, _ none) ([]proc.DiskReport, error) {
		if m.disks == nil {
			return nil, nil
		}
		return disk.Reports.Call(ctx, m.disks.client, none{})
	})
}
