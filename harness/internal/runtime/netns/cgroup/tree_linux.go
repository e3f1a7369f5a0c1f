package cgroup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// Create makes the run's groups, which count as in use until this process ends.
// It first removes those of runs that were killed before they could.
func (trees Trees) Create() error {
	for _, t := range trees {
		if err := t.create(); err != nil {
			return fmt.Errorf("make a cgroup: %w", err)
		}
	}
	return nil
}

func (t Tree) create() error {
	// This keeps other runs from seeing the new group before it is locked.
	parent := filepath.Dir(t.Dir)
	parentLock, err := lock(parent, unix.LOCK_EX)
	if err != nil {
		return err
	}
	defer unix.Close(parentLock)
	others, _ := fs.Glob(os.DirFS(parent), prefix+strings.Repeat("[a-z2-7]", nameLength))
	for _, name := range others {
		if unused, err := lock(filepath.Join(parent, name), unix.LOCK_EX|unix.LOCK_NB); err == nil {
			_ = remove(filepath.Join(parent, name)) // it may be another user's
			unix.Close(unused)
		}
	}
	if err := os.Mkdir(t.Dir, 0o755); err != nil {
		return err
	}
	if _, err := lock(t.Dir, unix.LOCK_EX); err != nil {
		return err
	}
	return t.handDown()
}

// handDown lets the hosts' groups use the controllers.
func (t Tree) handDown() error {
	if !t.Unified {
		return nil
	}
	for _, c := range t.Controllers {
		if err := set(t.Dir, "cgroup.subtree_control", "+"+string(c)); err != nil {
			return err
		}
	}
	return nil
}

func lock(dir string, how int) (fd int, err error) {
	if fd, err = unix.Open(dir, unix.O_RDONLY|unix.O_CLOEXEC, 0); err != nil {
		return 0, &fs.PathError{Op: "open", Path: dir, Err: err}
	}
	if err := unix.Flock(fd, how); err != nil {
		unix.Close(fd)
		return 0, &fs.PathError{Op: "lock", Path: dir, Err: err}
	}
	return fd, nil
}

// Remove removes what there is of the run's groups, once their processes have ended.
func (trees Trees) Remove() (failures error) {
	for _, t := range trees {
		// The kernel may count a process for a moment after its end.
		err := remove(t.Dir)
		for wait := time.Millisecond; errors.Is(err, unix.EBUSY) && wait < 2*time.Second; wait *= 2 {
			time.Sleep(wait)
			err = remove(t.Dir)
		}
		failures = errors.Join(failures, err)
	}
	return failures
}

// remove removes a group and those below it. Their files go with them.
func remove(dir string) error {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if entry.IsDir() {
			if err := remove(filepath.Join(dir, entry.Name())); err != nil {
				return err
			}
		}
	}
	if err := unix.Rmdir(dir); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("remove the cgroup %s: %w", dir, err)
	}
	return nil
}
