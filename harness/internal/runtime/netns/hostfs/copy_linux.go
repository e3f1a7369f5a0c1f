package hostfs

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// The most that is copied for one private path of one host.
const (
	maxCopyBytes = 256 << 20
	maxCopyFiles = 50_000
)

var errTooLarge = fmt.Errorf("it has to be copied here, and holds more than %d MiB or %d files; name smaller folders in it, or run as root",
	maxCopyBytes>>20, maxCopyFiles)

// A listed file is one to be copied. Its name starts with a slash, or is empty for the top.
type listed struct {
	name string
	info fs.FileInfo
}

// CopyInto copies a folder, with its owner and mode, into one that exists.
func CopyInto(source, target string) error { return View{}.copy(source, target) }

// copy copies what this process may read of a file or a folder.
func (v View) copy(source, target string) error {
	files, err := v.list(source)
	if err != nil {
		return err
	}
	for _, f := range files {
		from := source + f.name
		to := target + f.name
		switch f.info.Mode().Type() {
		case fs.ModeDir:
			err = os.MkdirAll(to, 0o700)
		case fs.ModeSymlink:
			err = copyLink(from, to)
		case 0:
			err = copyFile(from, to, f.info.ModTime())
		default:
			continue // a copy of a socket or a device would lead nowhere
		}
		if unreadable(err) && f.name != "" {
			continue
		}
		if err == nil {
			err = v.imitate(to, f.info)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// list returns the files to copy, parents first. A folder that is closed to this
// process counts as empty, and so does the run's.
func (v View) list(source string) ([]listed, error) {
	top, err := os.Stat(source)
	if err != nil {
		return nil, err
	}
	runFolder, _ := os.Stat(v.Folder)
	files := []listed{{"", top}}
	var size int64
	for i := 0; i < len(files); i++ {
		f := files[i]
		if size += f.info.Size(); size > maxCopyBytes || len(files) > maxCopyFiles {
			return nil, errTooLarge
		}
		if !f.info.IsDir() || os.SameFile(f.info, runFolder) {
			continue
		}
		entries, err := os.ReadDir(source + f.name)
		if err != nil && !unreadable(err) {
			return nil, err
		}
		for _, entry := range entries {
			if info, err := entry.Info(); err == nil {
				files = append(files, listed{filepath.Join("/", f.name, entry.Name()), info})
			}
		}
	}
	return files, nil
}

// imitate gives a file the owner and the mode of its original. Without root the
// original's owner is seldom known, so the file goes to the host's user.
func (v View) imitate(path string, original fs.FileInfo) (err error) {
	switch s := stat(original); {
	case v.Rootless && (v.Owner != nil || s.Uid == overflowID || s.Gid == overflowID):
		err = v.give(path)
	default:
		err = os.Lchown(path, int(s.Uid), int(s.Gid))
	}
	if err != nil || original.Mode().Type() == fs.ModeSymlink {
		return err
	}
	return os.Chmod(path, original.Mode())
}

func copyLink(source, target string) error {
	destination, err := os.Readlink(source)
	if err != nil {
		return err
	}
	return os.Symlink(destination, target)
}

func copyFile(source, target string, modified time.Time) error {
	from, err := os.Open(source)
	if err != nil {
		return err
	}
	defer from.Close()
	to, err := os.OpenFile(target, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, from)
	return errors.Join(err, to.Close(), os.Chtimes(target, modified, modified))
}
