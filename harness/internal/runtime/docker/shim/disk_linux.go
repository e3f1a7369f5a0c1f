package shim

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/runtime/netns/hostfs"
)

// mountDisk puts a mount that is attached nowhere at the disk's path.
func (c Command) mountDisk(mount *os.File) error {
	workdir, err := os.Getwd()
	if err != nil {
		return err
	}
	if c.Disk.First {
		if err := c.fillDisk(fmt.Sprint("/proc/self/fd/", mount.Fd(), "/")); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(c.Disk.Path, 0o755); err != nil {
		return err
	}
	if err := unix.MoveMount(int(mount.Fd()), "", unix.AT_FDCWD, c.Disk.Path, unix.MOVE_MOUNT_F_EMPTY_PATH|unix.MOVE_MOUNT_T_SYMLINKS); err != nil {
		return os.NewSyscallError("move_mount", err)
	}
	// The working folder may be one that the disk has just covered.
	return errors.Join(os.MkdirAll(workdir, 0o755), os.Chdir(workdir))
}

// fillDisk gives a new disk what the image has in its place, as the engine does for a
// volume. Any other goes to the user. All of that is synced.
func (c Command) fillDisk(root string) error {
	u, err := lookUp(c.User)
	if err != nil {
		return err
	}
	_, err = os.Stat(c.Disk.Path)
	copied := c.Disk.InImage && err == nil
	if copied {
		if err := hostfs.CopyInto(c.Disk.Path+"/", root); err != nil {
			return err
		}
	}
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !copied {
			err = os.Lchown(path, u.Uid, u.Gid)
		}
		if err != nil || entry.Type() == fs.ModeSymlink {
			return err
		}
		f, err := os.Open(path)
		if err != nil {
			return err
		}
		return errors.Join(f.Sync(), f.Close())
	})
}
