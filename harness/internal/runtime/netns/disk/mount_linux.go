package disk

import (
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/disk/model"
)

const (
	// cacheTime is how long the kernel may trust names and attributes. They change
	// only through it, or else the mount is replaced.
	cacheTime = 24 * time.Hour
	// deathTime is how long a request to a disk without power waits for its caller to be killed.
	deathTime = time.Second
)

// A mount answers the kernel from one boot of a disk until it loses power.
//
// What it leaves to RawFileSystem, the kernel either does itself, as with locks, or
// never asks for again.
type mount struct {
	fuse.RawFileSystem
	*disk
	server *fuse.Server
	// known has the nodes that the kernel may name.
	known map[uint64]*knownNode
	// listings has an entry for each folder that is open.
	listings    map[uint64][]fuse.DirEntry
	lastListing uint64
}

type knownNode struct {
	*model.Node
	lookups uint64
}

func (d *disk) serve(device *os.File) error {
	fd, err := unix.FcntlInt(device.Fd(), unix.F_DUPFD_CLOEXEC, 0) // the library closes its own
	if err != nil {
		return err
	}
	m := &mount{
		RawFileSystem: fuse.NewDefaultRawFileSystem(), disk: d,
		known: map[uint64]*knownNode{fuse.FUSE_ROOT_ID: {d.files.Root, 1}}, listings: map[uint64][]fuse.DirEntry{},
	}
	m.server, err = fuse.NewServer(m, fmt.Sprint("/dev/fd/", fd), &fuse.MountOptions{
		MaxBackground: 64, ExplicitDataCacheControl: true, DisableXAttrs: true, DisableReadDirPlus: true, DisableSplice: true,
		Logger: log.New(io.Discard, "", 0),
		// An EIO for a bug here would be blamed on the system under test.
		PanicHandler: func(cause any) fuse.Status { panic(cause) },
	})
	if err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.current = m
	go m.server.Serve()
	return nil
}

func (m *mount) powered() bool { return m.current == m }

// dropCache has the kernel read every file anew.
func (m *mount) dropCache() {
	var files []uint64
	m.mu.Lock()
	for id, n := range m.known {
		if n.IsRegular() {
			files = append(files, id)
		}
	}
	m.mu.Unlock()
	for _, id := range files {
		_ = m.server.InodeNotify(id, 0, 0) // fails if the kernel has forgotten the file
	}
}

// unaffected stands for an operation that no disk fault applies to.
const unaffected faults.DiskOperation = ""

// do carries out a request on a node, unless a fault fails it.
func (m *mount) do(cancel <-chan struct{}, id uint64, op faults.DiskOperation, request func(*model.Node) error) fuse.Status {
	status, powered := m.try(id, op, request)
	if powered {
		return status
	}
	// A process without power sees no error, so the answer waits for the signal that
	// kills it. Reads and writes of the page cache get no signal.
	if cancel != nil {
		select {
		case <-cancel:
		case <-time.After(deathTime):
		}
	}
	return fuse.EIO
}

func (m *mount) try(id uint64, op faults.DiskOperation, request func(*model.Node) error) (status fuse.Status, powered bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if op != unaffected && m.powered() {
		status = m.suffer(op)
	}
	if !m.powered() || !status.Ok() {
		return status, m.powered()
	}
	err := request(m.known[id].Node)
	if errno, ok := errors.AsType[syscall.Errno](err); ok || err == nil {
		return fuse.Status(errno), true
	}
	return fuse.EIO, true
}

// tell describes a node to the kernel, which may name it from then on.
func (m *mount) tell(n *model.Node, out *fuse.EntryOut) {
	if m.known[n.ID] == nil {
		m.known[n.ID] = &knownNode{Node: n}
		m.files.Hold(n)
	}
	m.known[n.ID].lookups++
	out.NodeId = n.ID
	out.SetEntryTimeout(cacheTime)
	out.SetAttrTimeout(cacheTime)
	describe(n, &out.Attr)
}

func (m *mount) Forget(id, lookups uint64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if n := m.known[id]; m.powered() && id != fuse.FUSE_ROOT_ID {
		if n.lookups -= lookups; n.lookups == 0 {
			delete(m.known, id)
			m.files.Release(n.Node)
		}
	}
}

// StatFs tells of the space that the run's folder has.
func (m *mount) StatFs(cancel <-chan struct{}, in *fuse.InHeader, out *fuse.StatfsOut) fuse.Status {
	return m.do(cancel, in.NodeId, unaffected, func(*model.Node) error {
		var space syscall.Statfs_t
		err := syscall.Statfs(m.Dir, &space)
		out.FromStatfsT(&space)
		if m.anyTrouble(func(t *trouble) bool { return t.Full }) {
			out.Bfree = 0
			out.Bavail = 0
		}
		return err
	})
}
