package hostfs

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

const (
	sharedMemory = "/dev/shm"
	queues       = "/dev/mqueue"
	// overflowID stands for every owner that a user namespace has no id for.
	overflowID = 65534
)

// A View is the file system of one host.
type View struct {
	proc.Host
	// Owner is the host's user, or nil if that is this process's.
	Owner *Owner
	// Folder is the run's, which is never private, and Inputs the scenario's. The
	// host's user can reach both. They are empty, or absolute and free of links.
	Folder, Inputs string
	// HostsFile, unless empty, is the text of its own /etc/hosts.
	HostsFile string
	// Rootless is true in a user namespace.
	Rootless bool
}

// An Owner is a user, as the files see it.
type Owner struct {
	UID, GID int
	Groups   []int
}

// Install makes what lasts for the whole run: the private paths, the names and the files.
func (v View) Install() error {
	if err := v.mountPrivate(); err != nil {
		return err
	}
	if v.HostsFile != "" {
		if err := withScratch(func(scratch string) error { return coverFiles(scratch, map[string]string{"hosts": v.HostsFile}) }); err != nil {
			return fmt.Errorf("set up host names: %w", err)
		}
	}
	if v.Dir != "" {
		if err := v.give(v.Dir); err != nil {
			return err
		}
	}
	if v.Workdir != "" && within(v.Workdir, v.Dir) {
		if err := v.makeDirs(v.Workdir); err != nil {
			return fmt.Errorf("workdir: %w", err)
		}
	}
	for _, f := range v.Files {
		if err := v.write(f); err != nil {
			return fmt.Errorf("files: %s: %w", f.Path, err)
		}
	}
	return nil
}

// Boot adds what lasts until the host goes down. The thread must be in the host's
// IPC namespace, and in a copy of the mount namespace that Install changed.
func (v View) Boot() error {
	var h handles
	defer h.close()
	paths := v.atRisk()
	sources := make([]string, len(paths))
	for i, path := range paths {
		var err error
		if sources[i], err = h.open(path); err != nil {
			return err
		}
	}
	if err := tmpfs(sharedMemory, "mode=1777"); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	// Queues work without this folder, which only lists them.
	err := unix.Mount("mqueue", queues, "mqueue", unix.MS_NOSUID|unix.MS_NODEV|unix.MS_NOEXEC, "")
	if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, unix.ENODEV) {
		return fmt.Errorf("mount %s: %w", queues, err)
	}
	for i, path := range paths {
		if err := v.reveal(path, sources[i]); err != nil {
			return fmt.Errorf("make %s reachable: %w", path, err)
		}
	}
	return nil
}

// atRisk returns the paths that the host needs and might not reach, parents first.
func (v View) atRisk() []string {
	paths := []string{v.Inputs, v.Folder}
	if v.Owner == nil {
		paths = slices.DeleteFunc(paths, func(path string) bool { return !within(path, sharedMemory) })
	} else {
		for _, path := range append([]string{v.Dir}, v.Private...) {
			if resolved, err := filepath.EvalSymlinks(path); err == nil && path != "" {
				paths = append(paths, path, resolved)
			}
		}
	}
	slices.Sort(paths)
	return slices.DeleteFunc(slices.Compact(paths), func(path string) bool { return path == "" || path == sharedMemory })
}

// reveal makes a path lead to source for the host's user. A folder on the way that
// is closed to the user is covered by an open one, with nothing else in it.
func (v View) reveal(path, source string) error {
	wanted, err := os.Stat(source)
	if err != nil {
		return err
	}
	for _, dir := range parents(path) {
		info, err := os.Stat(dir)
		switch {
		case err != nil:
			err = makeDir(dir)
		case !v.mayEnter(info):
			err = tmpfs(dir, "mode=755")
		}
		if err != nil {
			return err
		}
	}
	found, err := os.Stat(path)
	switch {
	case err == nil && os.SameFile(found, wanted):
		return nil
	case err != nil && wanted.IsDir():
		err = makeDir(path)
	case err != nil:
		err = os.WriteFile(path, nil, 0o644)
	}
	if err != nil {
		return err
	}
	return bind(source, path)
}

func (v View) mayEnter(dir fs.FileInfo) bool {
	known := func(id uint32) bool { return !v.Rootless || id != overflowID }
	switch s, o := stat(dir), v.Owner; {
	case o == nil || o.UID == 0:
		return true
	case known(s.Uid) && int(s.Uid) == o.UID:
		return s.Mode&unix.S_IXUSR != 0
	case known(s.Gid) && (int(s.Gid) == o.GID || slices.Contains(o.Groups, int(s.Gid))):
		return s.Mode&unix.S_IXGRP != 0
	default:
		return s.Mode&unix.S_IXOTH != 0
	}
}

// give makes a file the host's user's.
func (v View) give(path string) error {
	if v.Owner == nil {
		return nil
	}
	return os.Lchown(path, v.Owner.UID, v.Owner.GID)
}

// parents returns the folders on the way to a path, from the top, without the root.
func parents(path string) (dirs []string) {
	for dir := filepath.Dir(path); dir != "/"; dir = filepath.Dir(dir) {
		dirs = append(dirs, dir)
	}
	slices.Reverse(dirs)
	return dirs
}

// makeDir makes a folder that all may enter, whatever the umask.
func makeDir(path string) error {
	if err := os.Mkdir(path, 0o755); err != nil {
		return err
	}
	return os.Chmod(path, 0o755)
}

// makeDirs makes what is missing of a folder, for the host's user.
func (v View) makeDirs(path string) error {
	for _, dir := range append(parents(path), path) {
		if _, err := os.Stat(dir); err == nil {
			continue
		}
		if err := errors.Join(makeDir(dir), v.give(dir)); err != nil {
			return err
		}
	}
	return nil
}
