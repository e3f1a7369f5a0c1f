package hostfs

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// MakeDiskFolder makes the folder of the host's disk, gives it to the host's user, and
// returns its path without links.
func (v View) MakeDiskFolder() (string, error) {
	path := v.Disk
	if !filepath.IsAbs(path) {
		path = filepath.Join(v.Dir, path)
	}
	path, _, err := resolve(path)
	if err != nil {
		return "", err
	}
	if within(v.Folder, path) {
		return "", errors.New("it holds the run's folder; choose another with --out")
	}
	if err := v.makeDirs(path); err != nil {
		return "", err
	}
	return path, v.give(path)
}

// MountFUSE mounts a FUSE file system for all users, and returns the device on which
// its requests arrive. Whatever touches it waits until those are answered.
func MountFUSE(target string) (*os.File, error) {
	// Unlike os.OpenFile, this keeps the device out of Go's poller, and so blocking.
	fd, err := unix.Open("/dev/fuse", unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: "/dev/fuse", Err: err}
	}
	options := fmt.Sprintf("fd=%d,rootmode=%o,user_id=%d,group_id=%d,allow_other,default_permissions", fd, unix.S_IFDIR, os.Geteuid(), os.Getegid())
	if err := unix.Mount("disk", target, "fuse.ringlab", unix.MS_NOSUID|unix.MS_NODEV|unix.MS_NOATIME, options); err != nil {
		unix.Close(fd)
		return nil, &fs.PathError{Op: "mount FUSE on", Path: target, Err: err}
	}
	return os.NewFile(uintptr(fd), "/dev/fuse"), nil
}
