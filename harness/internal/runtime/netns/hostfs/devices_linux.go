package hostfs

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// ShowDevices makes /sys/class/net list the devices of the calling thread's network
// namespace. The rest of /sys stays the machine's, with all that is mounted in it.
//
// Where there is no /sys, or a container's rules forbid mounting one, nothing
// changes: a host is of use without it.
func ShowDevices(readOnly bool) (shown bool, err error) {
	const (
		devices = "/devices/virtual/net"
		list    = "/class/net" // of links to those
		// The new sysfs lies where its own list will cover it, since to unmount
		// it would take longer than all the rest.
		fresh = "/sys" + list
	)
	flags := uintptr(unix.MS_NOSUID | unix.MS_NODEV | unix.MS_NOEXEC)
	if readOnly {
		flags |= unix.MS_RDONLY
	}
	switch err := unix.Mount("sysfs", fresh, "sysfs", flags, ""); {
	case errors.Is(err, fs.ErrPermission) && !readOnly:
		return ShowDevices(true) // a user namespace gets no more than the machine's /sys allows
	case errors.Is(err, fs.ErrPermission), errors.Is(err, fs.ErrNotExist):
		return false, nil
	case err != nil:
		return false, fmt.Errorf("mount %s: %w", fresh, err)
	}
	return true, errors.Join(bind(fresh+devices, "/sys"+devices), bind(fresh+list, "/sys"+list))
}

// DevicesShown reports whether ShowDevices has had its effect for a process, given its
// folder in /proc. It is true for one that has ended.
func DevicesShown(process string) bool {
	mounts, _ := os.ReadFile(process + "/mountinfo") // unlike its files, these are open to all users
	return len(mounts) == 0 || strings.Contains(string(mounts), " /sys/class/net ")
}
