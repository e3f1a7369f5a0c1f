package model

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// The most that a file system can start with.
const (
	maxImportBytes = 1 << 30
	maxImportFiles = 50_000
)

var errTooLarge = fmt.Errorf("it holds more than %d GiB or %d files, which each host would have to copy; name a smaller folder",
	maxImportBytes>>30, maxImportFiles)

// Import is New with a copy of a real folder's files, folders and links, all synced.
func Import(dir, source string) (*FS, error) {
	source += "/" // which follows a link
	if err := checkSize(source); err != nil {
		return nil, err
	}
	top, err := os.Stat(source)
	if err != nil {
		return nil, err
	}
	f, err := New(dir, attributesOf(top))
	if err == nil {
		err = f.importFolder(f.Root, source)
	}
	f.SyncAll()
	return f, err
}

func checkSize(source string) error {
	var size, files int64
	return filepath.Walk(source, func(_ string, info fs.FileInfo, err error) error {
		if err != nil {
			return err
		}
		size += info.Size()
		if files++; size > maxImportBytes || files > maxImportFiles {
			return errTooLarge
		}
		return nil
	})
}

func attributesOf(info fs.FileInfo) Attributes {
	s := info.Sys().(*syscall.Stat_t)
	return Attributes{Mode: s.Mode, UID: s.Uid, GID: s.Gid, Accessed: info.ModTime(), Modified: info.ModTime(), Changed: time.Now()}
}

func (f *FS) importFolder(in *Node, source string) error {
	entries, err := os.ReadDir(source)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		info, err := entry.Info()
		if err != nil {
			return err
		}
		if info.Mode().Type()&^(fs.ModeDir|fs.ModeSymlink) != 0 {
			continue // a copy of a socket or a device would lead nowhere
		}
		path := filepath.Join(source, entry.Name())
		n := f.Create(in, entry.Name(), attributesOf(info))
		switch {
		case n.IsFolder():
			err = f.importFolder(n, path)
		case n.IsRegular():
			err = n.content.importFile(path)
		default:
			n.Target, err = os.Readlink(path)
		}
		if err != nil {
			return err
		}
		n.Modified = info.ModTime()
	}
	return nil
}

func (c *content) importFile(path string) error {
	from, err := os.Open(path)
	if err != nil {
		return err
	}
	defer from.Close()
	to, err := c.data.file()
	if err == nil {
		c.size, err = io.Copy(to, from)
	}
	return err
}

// Export puts the files, folders and links into a real folder that is empty, synced or
// not. It links to the store's files, so only Close may follow.
func (f *FS) Export(target string) error { return f.Root.export(target + "/") }

// export makes a node at a path, unless it is a folder, and gives it its attributes.
func (n *Node) export(path string) (err error) {
	switch {
	case n.IsFolder():
		for name, entry := range n.entries {
			inner := filepath.Join(path, name)
			if entry.IsFolder() {
				if err := os.Mkdir(inner, 0o700); err != nil {
					return err
				}
			}
			if err := entry.export(inner); err != nil {
				return err
			}
		}
	case n.IsRegular():
		if _, err = n.content.data.file(); err == nil {
			err = os.Link(n.content.data.path, path)
		}
	case n.Target != "":
		return errors.Join(os.Symlink(n.Target, path), n.exportOwner(path))
	default:
		return nil
	}
	if err != nil {
		return err
	}
	return errors.Join(n.exportOwner(path), unix.Chmod(path, n.Mode&^unix.S_IFMT), os.Chtimes(path, n.Accessed, n.Modified))
}

func (n *Node) exportOwner(path string) error {
	err := os.Lchown(path, int(n.UID), int(n.GID))
	if errors.Is(err, unix.EINVAL) || errors.Is(err, unix.EPERM) {
		return nil // this user namespace has no such id, or may not give files away
	}
	return err
}
