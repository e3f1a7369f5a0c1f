package disk

import (
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/disk/model"
)

func describe(n *model.Node, out *fuse.Attr) {
	size := uint64(n.Size())
	*out = fuse.Attr{
		Ino: n.ID, Mode: n.Mode, Nlink: uint32(n.Links()), Owner: fuse.Owner{Uid: n.UID, Gid: n.GID},
		Size: size, Blocks: (size + 511) / 512, Blksize: 4096,
	}
	out.SetTimes(&n.Accessed, &n.Modified, &n.Changed)
}

func (m *mount) GetAttr(cancel <-chan struct{}, in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	return m.do(cancel, in.NodeId, unaffected, func(n *model.Node) error {
		out.SetTimeout(cacheTime)
		describe(n, &out.Attr)
		return nil
	})
}

func (m *mount) SetAttr(cancel <-chan struct{}, in *fuse.SetAttrIn, out *fuse.AttrOut) fuse.Status {
	return m.do(cancel, in.NodeId, faults.DiskWrite, func(n *model.Node) error {
		if size, ok := in.GetSize(); ok {
			if err := m.resize(n, int64(size)); err != nil {
				return err
			}
		}
		if mode, ok := in.GetMode(); ok {
			n.Mode = n.Mode&unix.S_IFMT | mode
		}
		if user, ok := in.GetUID(); ok {
			n.UID = user
		}
		if group, ok := in.GetGID(); ok {
			n.GID = group
		}
		if at, ok := in.GetATime(); ok {
			n.Accessed = at
		}
		if at, ok := in.GetMTime(); ok {
			n.Modified = at
		}
		n.Changed = time.Now()
		out.SetTimeout(cacheTime)
		describe(n, &out.Attr)
		return nil
	})
}

func (m *mount) resize(n *model.Node, size int64) error {
	if err := m.makeRoom(size > n.Size()); err != nil {
		return err
	}
	return n.Truncate(size)
}

// Open lets the kernel keep the file's pages, unless reads are to meet a fault.
func (m *mount) Open(cancel <-chan struct{}, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	return m.do(cancel, in.NodeId, unaffected, func(*model.Node) error {
		if !m.anyTrouble(func(t *trouble) bool { return t.Hits(faults.DiskRead) }) {
			out.OpenFlags = fuse.FOPEN_KEEP_CACHE
		}
		return nil
	})
}

// Flush has the kernel spare itself this request at each close.
func (*mount) Flush(<-chan struct{}, *fuse.FlushIn) fuse.Status { return fuse.ENOSYS }

func (m *mount) Read(cancel <-chan struct{}, in *fuse.ReadIn, buffer []byte) (fuse.ReadResult, fuse.Status) {
	var length int
	status := m.do(cancel, in.NodeId, faults.DiskRead, func(n *model.Node) (err error) {
		length, err = n.Read(buffer[:in.Size], int64(in.Offset))
		return err
	})
	if !status.Ok() {
		return nil, status // with a result, the library would report success
	}
	return fuse.ReadResultData(buffer[:length]), fuse.OK
}

func (m *mount) Write(cancel <-chan struct{}, in *fuse.WriteIn, data []byte) (uint32, fuse.Status) {
	if in.WriteFlags&fuse.WRITE_CACHE != 0 {
		cancel = nil // these are the dirty pages of a mapping, for which a dying process waits
	}
	return uint32(len(data)), m.do(cancel, in.NodeId, faults.DiskWrite, func(n *model.Node) error {
		if err := m.makeRoom(int64(in.Offset)+int64(len(data)) > n.Size()); err != nil {
			return err
		}
		return n.Write(data, int64(in.Offset))
	})
}

func (m *mount) Fallocate(cancel <-chan struct{}, in *fuse.FallocateIn) fuse.Status {
	const clears = unix.FALLOC_FL_PUNCH_HOLE | unix.FALLOC_FL_ZERO_RANGE
	end := int64(in.Offset + in.Length)
	return m.do(cancel, in.NodeId, faults.DiskWrite, func(n *model.Node) error {
		grows := end > n.Size() && in.Mode&unix.FALLOC_FL_PUNCH_HOLE == 0
		err := m.makeRoom(grows)
		if err == nil && in.Mode&clears != 0 {
			err = n.Zero(int64(in.Offset), end)
		}
		if err == nil && grows && in.Mode&unix.FALLOC_FL_KEEP_SIZE == 0 {
			err = n.Truncate(end)
		}
		return err
	})
}

// Fsync is also what the kernel makes of fdatasync, msync, O_SYNC and O_DSYNC.
func (m *mount) Fsync(cancel <-chan struct{}, in *fuse.FsyncIn) fuse.Status {
	return m.do(cancel, in.NodeId, faults.DiskSync, func(n *model.Node) error {
		m.files.Sync(n)
		return nil
	})
}
