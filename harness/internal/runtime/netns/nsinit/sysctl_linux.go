package nsinit

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

// setSysctls changes only the calling thread's network namespace.
func setSysctls() error {
	trimProcCache()
	// Docker lets any user bind ports below 1024, and images that do not run as
	// root depend on that.
	if err := setSysctl("net/ipv4/ip_unprivileged_port_start", "0"); err != nil {
		return err
	}
	// Linux's default of 4 MiB would hold one stream to 1 Gbit/s over 20 ms.
	for name, sizes := range map[string]string{"tcp_wmem": "4096 16384 33554432", "tcp_rmem": "4096 131072 33554432"} {
		if err := setSysctl("net/ipv4/"+name, sizes); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	const pingGroups = "net/ipv4/ping_group_range"
	err := setSysctl(pingGroups, "0 2147483647")
	if errors.Is(err, unix.EINVAL) {
		// A user namespace can name only the groups that are mapped into it.
		err = setSysctl(pingGroups, fmt.Sprint(os.Getgid(), os.Getgid()))
	}
	return err
}

// prepareIPv6 sets the defaults for new devices, which leaves loopback with its ::1.
func prepareIPv6(wanted bool) error {
	set := func(name, value string) error { return setSysctl("net/ipv6/conf/"+name, value) }
	if wanted {
		const noAutomaticAddress = "1"
		return errors.Join(set("all/disable_ipv6", "0"), set("default/addr_gen_mode", noAutomaticAddress), set("default/accept_ra", "0"))
	}
	// Some kernels have no IPv6 to begin with.
	if err := set("default/disable_ipv6", "1"); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// setSysctl uses a bare descriptor. An os.File would join Go's poller and wake it,
// which costs more than the rest.
func setSysctl(name, value string) error {
	path := "/proc/sys/" + name
	fd, err := unix.Open(path, unix.O_WRONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return &fs.PathError{Op: "open", Path: path, Err: err}
	}
	defer unix.Close(fd)
	if _, err := unix.Write(fd, []byte(value)); err != nil {
		return &fs.PathError{Op: "write", Path: path, Err: err}
	}
	return nil
}
