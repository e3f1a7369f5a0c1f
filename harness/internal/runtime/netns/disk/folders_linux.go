package disk

import (
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/disk/model"
)

// Lookup answers for a name that is missing with node 0, which the kernel may cache.
func (m *mount) Lookup(cancel <-chan struct{}, in *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	return m.do(cancel, in.NodeId, unaffected, func(folder *model.Node) error {
		if len(name) > unix.NAME_MAX {
			return unix.ENAMETOOLONG
		}
		out.SetEntryTimeout(cacheTime)
		if n := folder.Lookup(name); n != nil {
			m.tell(n, out)
		}
		return nil
	})
}

// Mknod makes regular files too.
func (m *mount) Mknod(cancel <-chan struct{}, in *fuse.MknodIn, name string, out *fuse.EntryOut) fuse.Status {
	return m.create(cancel, &in.InHeader, name, in.Mode, "", out)
}

func (m *mount) Mkdir(cancel <-chan struct{}, in *fuse.MkdirIn, name string, out *fuse.EntryOut) fuse.Status {
	return m.create(cancel, &in.InHeader, name, unix.S_IFDIR|in.Mode, "", out)
}

func (m *mount) Symlink(cancel <-chan struct{}, in *fuse.InHeader, target, name string, out *fuse.EntryOut) fuse.Status {
	return m.create(cancel, in, name, unix.S_IFLNK|0o777, target, out)
}

func (m *mount) create(cancel <-chan struct{}, in *fuse.InHeader, name string, mode uint32, target string, out *fuse.EntryOut) fuse.Status {
	return m.do(cancel, in.NodeId, faults.DiskWrite, func(folder *model.Node) error {
		if err := m.makeRoom(true); err != nil {
			return err
		}
		now := time.Now()
		a := model.Attributes{Mode: mode, UID: in.Uid, GID: in.Gid, Accessed: now, Modified: now, Changed: now}
		if folder.Mode&unix.S_ISGID != 0 {
			if a.GID = folder.GID; a.IsFolder() {
				a.Mode |= unix.S_ISGID
			}
		}
		n := m.files.Create(folder, name, a)
		n.Target = target
		m.tell(n, out)
		return nil
	})
}

func (m *mount) Link(cancel <-chan struct{}, in *fuse.LinkIn, name string, out *fuse.EntryOut) fuse.Status {
	return m.do(cancel, in.NodeId, faults.DiskWrite, func(folder *model.Node) error {
		if err := m.makeRoom(true); err != nil {
			return err
		}
		n := m.known[in.Oldnodeid].Node
		m.files.Link(folder, name, n)
		m.tell(n, out)
		return nil
	})
}

func (m *mount) Readlink(cancel <-chan struct{}, in *fuse.InHeader) (target []byte, status fuse.Status) {
	status = m.do(cancel, in.NodeId, unaffected, func(n *model.Node) error {
		target = []byte(n.Target)
		return nil
	})
	return target, status
}

func (m *mount) Unlink(cancel <-chan struct{}, in *fuse.InHeader, name string) fuse.Status {
	return m.do(cancel, in.NodeId, faults.DiskWrite, func(folder *model.Node) error {
		m.written = true
		return m.files.Remove(folder, name)
	})
}

func (m *mount) Rmdir(cancel <-chan struct{}, in *fuse.InHeader, name string) fuse.Status {
	return m.Unlink(cancel, in, name)
}

// Rename leaves RENAME_NOREPLACE to the kernel, which has looked both names up.
func (m *mount) Rename(cancel <-chan struct{}, in *fuse.RenameIn, oldName, newName string) fuse.Status {
	if in.Flags&unix.RENAME_WHITEOUT != 0 {
		return fuse.EINVAL
	}
	return m.do(cancel, in.NodeId, faults.DiskWrite, func(from *model.Node) error {
		m.written = true
		return m.files.Rename(from, oldName, m.known[in.Newdir].Node, newName, in.Flags&unix.RENAME_EXCHANGE != 0)
	})
}

func (m *mount) OpenDir(cancel <-chan struct{}, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	return m.do(cancel, in.NodeId, unaffected, func(*model.Node) error {
		m.lastListing++
		out.Fh = m.lastListing
		return nil
	})
}

// ReadDir lists the folder as it was at the first read, so that a program which
// removes names as it goes misses none.
func (m *mount) ReadDir(cancel <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return m.do(cancel, in.NodeId, unaffected, func(folder *model.Node) error {
		if in.Offset == 0 || m.listings[in.Fh] == nil {
			m.listings[in.Fh] = list(folder)
		}
		listing := m.listings[in.Fh]
		for _, entry := range listing[min(in.Offset, uint64(len(listing))):] {
			if !out.AddDirEntry(entry) {
				break
			}
		}
		return nil
	})
}

func list(folder *model.Node) (listing []fuse.DirEntry) {
	add := func(name string, n *model.Node) {
		listing = append(listing, fuse.DirEntry{Name: name, Ino: n.ID, Mode: n.Mode, Off: uint64(len(listing) + 1)})
	}
	add(".", folder)
	add("..", folder.Parent())
	for _, name := range folder.Names() {
		add(name, folder.Lookup(name))
	}
	return listing
}

func (m *mount) ReleaseDir(in *fuse.ReleaseIn) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.listings, in.Fh)
}

func (m *mount) FsyncDir(cancel <-chan struct{}, in *fuse.FsyncIn) fuse.Status {
	return m.Fsync(cancel, in)
}
