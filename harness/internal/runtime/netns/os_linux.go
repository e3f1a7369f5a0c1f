package netns

import (
	"errors"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/cgroup"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/disk"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/nsinit"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
)

func init() {
	if len(os.Args) == 1 && os.Args[0] == nsinit.Name {
		nsinit.Main()
	}
	if len(os.Args) == 1 && os.Args[0] == disk.Name {
		disk.Main()
	}
}

// launch runs this binary again as an init process, in new namespaces. Meanwhile
// this process makes room for so many descriptors.
func launch(openFiles int) (*initProcess, error) {
	go nsinit.GrowFileTable(openFiles)
	if privileged() {
		return launchWith(&syscall.SysProcAttr{})
	}
	if ids, ok := findSubordinateIDs(); ok {
		// It has no ids yet when it starts, and only ambient capabilities survive that.
		p, err := launchWith(&syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWUSER, AmbientCaps: allCapabilities()})
		if err != nil || ids.mapInto(p.cmd.Process.Pid) == nil {
			return p, err
		}
		p.kill() // the helpers are missing, or may not gain privilege here
	}
	return launchWith(&syscall.SysProcAttr{
		Cloneflags:  unix.CLONE_NEWUSER,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}},
	})
}

func launchWith(attr *syscall.SysProcAttr) (*initProcess, error) {
	ours, theirs, err := ipc.Pair()
	if err != nil {
		return nil, err
	}
	defer theirs.Close()

	attr.Cloneflags |= unix.CLONE_NEWPID | unix.CLONE_NEWNS | unix.CLONE_NEWNET | unix.CLONE_NEWIPC
	// In a session of its own it does not get the terminal's Ctrl-C, so
	// this process can stop the hosts in order.
	attr.Setsid = true
	return startInit(&exec.Cmd{
		Path: "/proc/self/exe",
		Args: []string{nsinit.Name},
		// The forwarder sleeps in raw system calls, from which only a preemption
		// signal lets the garbage collector stop it.
		Env:         append(os.Environ(), "GODEBUG=asyncpreemptoff=0"),
		ExtraFiles:  []*os.File{theirs},
		SysProcAttr: attr,
	}, ours)
}

func removeCgroups(trees cgroup.Trees) error { return trees.Remove() }

// privileged reports whether an init process can do without a user namespace.
func privileged() bool {
	const needed = 1<<unix.CAP_SYS_ADMIN | 1<<unix.CAP_NET_ADMIN
	var sets [2]unix.CapUserData
	err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0])
	return err == nil && sets[0].Effective&needed == needed
}

// inspect examines the system that this process runs on.
func inspect(size Size) []preflight.Finding {
	tun, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err == nil {
		unix.Close(tun)
	}
	findings := system{proc: os.DirFS("/proc"), root: os.Geteuid() == 0, privileged: privileged(), tunErr: err}.inspect(size)
	if _, err := os.Stat("/proc/thread-self/children"); err != nil {
		findings = append(findings, preflight.Finding{
			Name:   "processes",
			Detail: "/proc does not list the children of a process, so faults could miss some",
			Remedy: "use a kernel with CONFIG_PROC_CHILDREN, as those of the major distributions are",
		})
	}
	return findings
}

// replaceSocket makes descriptor fd refer to socket, in the mode that package
// net expects.
func replaceSocket(fd uintptr, socket *os.File, reuseAddress bool) error {
	if err := unix.Dup3(int(socket.Fd()), int(fd), unix.O_CLOEXEC); err != nil {
		return os.NewSyscallError("dup3", err)
	}
	err := unix.SetNonblock(int(fd), true)
	if reuseAddress {
		err = errors.Join(err, unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_REUSEADDR, 1))
	}
	return err
}
