package model

import (
	"io/fs"
	"os"
	"time"
)

// An FS is a tree of files.
type FS struct {
	Root  *Node
	store *store
	// nodes has all that have a name, had one at the last sync, or are held.
	nodes  map[uint64]*Node
	lastID uint64
	// moves is the change that all moves of a folder into another belong to. If one
	// were saved without an earlier one, two folders could end up inside each other.
	moves    *change
	lastSlot uint64
}

// Attributes are what a sync saves of any file, besides its bytes or its names.
type Attributes struct {
	// Mode has the type and the permissions, as in stat(2).
	Mode     uint32
	UID, GID uint32
	// Accessed changes only when it is set.
	Accessed, Modified, Changed time.Time
}

// A Node is a file of any type.
type Node struct {
	// ID is never used again. The root's is 1.
	ID uint64
	Attributes
	// Target is where a symbolic link leads.
	Target string

	synced Attributes
	// links counts its names, and holds all else that keeps it: callers, and names
	// that it has lost since they were synced.
	links, holds int
	// One of these is set for a regular file or a folder.
	content *content
	*folder
}

// New returns an empty file system, whose bytes go to a folder that it makes.
func New(dir string, root Attributes) (*FS, error) {
	f := &FS{store: &store{dir: dir, open: map[*blob]*os.File{}}, nodes: map[uint64]*Node{}, moves: newChange()}
	f.Root = f.newNode(root)
	f.Root.links = 1
	f.Root.onDisk = true
	return f, os.MkdirAll(dir, fs.ModePerm)
}

// Close removes the store.
func (f *FS) Close() error {
	for b := range f.store.open {
		b.close()
	}
	return os.RemoveAll(f.store.dir)
}

func (f *FS) newNode(a Attributes) *Node {
	f.lastID++
	n := &Node{ID: f.lastID, Attributes: a, synced: a}
	switch {
	case a.IsFolder():
		n.folder = &folder{entries: map[string]*Node{}, unsynced: map[string]*slot{}}
	case a.IsRegular():
		n.content = &content{data: blob{store: f.store}, log: blob{store: f.store}}
	}
	f.nodes[n.ID] = n
	return n
}

// Hold keeps a node without a name until Release, as for a file that is open. A loss
// of power ends all holds.
func (f *FS) Hold(n *Node) { n.holds++ }

// Release undoes Hold.
func (f *FS) Release(n *Node) {
	n.holds--
	f.collect(n)
}

func (f *FS) collect(n *Node) {
	if n.links > 0 || n.holds > 0 {
		return
	}
	delete(f.nodes, n.ID)
	if n.content != nil {
		n.content.data.remove()
		n.content.log.remove()
	}
}

// Sync saves a node's attributes, and its bytes or the names in it. It does not save
// the name of a file.
func (f *FS) Sync(n *Node) {
	n.synced = n.Attributes
	if n.content != nil {
		n.content.sync()
	}
	if n.folder != nil {
		for _, s := range n.unsynced {
			f.save(s.change)
		}
		f.saveIfNew(n)
	}
}

// SyncAll saves everything.
func (f *FS) SyncAll() {
	for _, n := range f.nodes {
		f.Sync(n)
	}
}
