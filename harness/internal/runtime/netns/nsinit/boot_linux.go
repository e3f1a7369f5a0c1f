package nsinit

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/runtime/netns/hostfs"
)

// equip gives the hosts their users, limits, private paths and files.
func (m *machine) equip(c Config, names []string, ids ids) error {
	m.cgroups = c.Cgroups
	if err := m.cgroups.Create(); err != nil {
		return err
	}
	common, err := ownNamespace("mnt")
	if err != nil {
		return err
	}
	commonIPC, err := ownNamespace("ipc")
	if err != nil {
		return err
	}
	var installs errgroup.Group
	installs.SetLimit(runtime.NumCPU())
	for i, h := range m.hosts {
		if h == nil {
			continue
		}
		given := c.Hosts[i]
		h.installed = common
		h.commonIPC = commonIPC
		h.user = ids.identity(given.Account)
		h.view = hostfs.View{Host: given.Host, Owner: h.user.owner(), Folder: c.Folder, Inputs: c.Inputs, Rootless: ids.rootless()}
		h.view.HostsFile, _ = c.WAN.OwnHostsFile(i, names)
		if given.Dir != "" && ids.rootless() && (!ids.few() || len(given.Private) > 0 || given.Disk != "") {
			m.reclaim = filepath.Dir(given.Dir)
		}
		if h.cgroup, err = m.cgroups.Add(h.name, given.CPUs, given.Memory); err != nil {
			return errors.Join(fmt.Errorf("limit %s: %w", h.name, err), installs.Wait())
		}
		h.entered = h.cgroup
		if given.Disk != "" {
			h.disk = &hostDisk{diskServer: m.disks, host: i}
		}
		if h.disk != nil || given.Account != nil || len(given.Private) > 0 || len(given.Files) > 0 || h.view.HostsFile != "" || given.Workdir != "" {
			installs.Go(func() error {
				if err := h.install(); err != nil {
					return fmt.Errorf("%s: %w", h.name, err)
				}
				return nil
			})
		}
	}
	return installs.Wait()
}

// install takes over the goroutine's thread, which ends with it.
func (h *host) install() (err error) {
	runtime.LockOSThread()
	if err := unix.Unshare(unix.CLONE_NEWNS); err != nil {
		return fmt.Errorf("make a mount namespace: %w", err)
	}
	if err := h.view.Install(); err != nil || len(h.view.Private) == 0 && h.disk == nil && h.view.HostsFile == "" {
		return err
	}
	if h.disk != nil {
		if err := h.installDisk(); err != nil {
			return fmt.Errorf("disk: %s: %w", h.view.Disk, err)
		}
	}
	h.installed, err = ownNamespace("mnt")
	return err
}

// detachThread gives the calling thread a root and a working folder of its own,
// without which it cannot join a mount namespace.
func detachThread() error { return os.NewSyscallError("unshare", unix.Unshare(unix.CLONE_FS)) }

// enter moves the calling thread to the host, and boots that if it is down.
func (h *host) enter(noIPC bool) (err error) {
	if err := h.netns.Set(); err != nil {
		return err
	}
	if h.network == 0 {
		if h.network, err = inodeOf("/proc/thread-self/" + networkMark); err != nil {
			return err
		}
	}
	if noIPC && h.user.account == nil {
		return errors.Join(join(h.installed), join(h.commonIPC))
	}
	if h.up {
		return errors.Join(join(h.mounts), join(h.ipc))
	}
	if err := h.boot(); err != nil {
		return fmt.Errorf("boot %s: %w", h.name, err)
	}
	h.up = true
	return nil
}

// boot gives the host empty shared memory and queues, and moves the calling thread there.
func (h *host) boot() (err error) {
	_ = h.mounts.Close() // there are none at the first boot
	_ = h.ipc.Close()
	if err := join(h.installed); err != nil {
		return err
	}
	if err := unix.Unshare(unix.CLONE_NEWNS | unix.CLONE_NEWIPC); err != nil {
		return fmt.Errorf("make mount and IPC namespaces: %w", err)
	}
	shown, err := hostfs.ShowDevices(false)
	if err := errors.Join(err, h.view.Boot()); err != nil {
		return err
	}
	h.devicesHidden.Store(!shown)
	if h.mounts, err = ownNamespace("mnt"); err != nil {
		return err
	}
	h.ipc, err = ownNamespace("ipc")
	return err
}

// ownNamespace avoids os.Open, which would spend five system calls on Go's poller.
func ownNamespace(kind string) (*os.File, error) {
	path := "/proc/thread-self/ns/" + kind
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, &os.PathError{Op: "open", Path: path, Err: err}
	}
	return os.NewFile(uintptr(fd), path), nil
}

func join(namespace *os.File) error {
	return os.NewSyscallError("setns", unix.Setns(int(namespace.Fd()), 0))
}
