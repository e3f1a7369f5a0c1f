package model

import (
	"maps"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

type folder struct {
	entries map[string]*Node
	// unsynced has the names that lead elsewhere than they do on the disk.
	unsynced map[string]*slot
	// parent and name say where the folder is. Parent is nil for the root, and once it is removed.
	parent *Node
	name   string
	// onDisk is true once a name of its own has been saved.
	onDisk bool
}

// A slot is a name in a folder that was made, replaced or removed since it was last saved.
type slot struct {
	// number orders the slots, so that a seed always picks the same.
	number uint64
	in     *Node
	name   string
	// old is where the name leads on the disk, or nil.
	old    *Node
	change *change
}

// A change has the slots that reach the disk together or not at all, such as both
// ends of a rename.
type change struct{ slots map[*slot]bool }

func newChange() *change { return &change{slots: map[*slot]bool{}} }

// Lookup returns what a name in a folder leads to, or nil.
func (n *Node) Lookup(name string) *Node { return n.entries[name] }

// Names returns those in a folder, sorted.
func (n *Node) Names() []string { return slices.Sorted(maps.Keys(n.entries)) }

// Parent returns the folder that holds a folder, or else the folder itself.
func (n *Node) Parent() *Node {
	if n.parent == nil {
		return n
	}
	return n.parent
}

// Create makes a file of any type, under a name that is free.
func (f *FS) Create(in *Node, name string, a Attributes) *Node {
	n := f.newNode(a)
	f.Link(in, name, n)
	return n
}

// Link gives a file a name that is free.
func (f *FS) Link(in *Node, name string, n *Node) { f.settle(f.set(in, name, n)) }

// Remove removes a name that exists.
func (f *FS) Remove(in *Node, name string) error {
	n := in.entries[name]
	if n.folder != nil && len(n.entries) > 0 {
		return unix.ENOTEMPTY
	}
	f.settle(f.set(in, name, nil), n)
	return nil
}

// Rename moves a name that exists. What the new name led to is removed or, with
// exchange, takes the old one.
func (f *FS) Rename(from *Node, oldName string, to *Node, newName string, exchange bool) error {
	moved := from.entries[oldName]
	other := to.entries[newName]
	var left *Node
	switch {
	case moved == other:
		return nil
	case exchange:
		left = other
	case other != nil && other.folder != nil && len(other.entries) > 0:
		return unix.ENOTEMPTY
	}
	f.Hold(moved)
	defer f.Release(moved)
	source := f.set(from, oldName, left)
	target := f.set(to, newName, moved)
	f.join(source.change, target.change)
	if from != to && (moved.folder != nil || left != nil && left.folder != nil) {
		f.join(f.moves, target.change)
	}
	f.settle(target, moved, other)
	f.settle(source)
	return nil
}

// set makes a name lead to a node, or nowhere. The caller must settle the slot.
func (f *FS) set(in *Node, name string, n *Node) *slot {
	before := in.entries[name]
	s := in.unsynced[name]
	if s == nil {
		f.lastSlot++
		s = &slot{number: f.lastSlot, in: in, name: name, old: before, change: newChange()}
		s.change.slots[s] = true
		in.unsynced[name] = s
		if before != nil {
			f.Hold(before)
		}
	}
	in.touch()
	if before != nil {
		before.links--
		before.Changed = time.Now()
		if before.folder != nil && before.parent == in && before.name == name {
			before.parent = nil
		}
	}
	if in.put(name, n); n != nil {
		n.links++
		n.Changed = time.Now()
	}
	return s
}

func (n *Node) put(name string, entry *Node) {
	if entry == nil {
		delete(n.entries, name)
		return
	}
	n.entries[name] = entry
	if entry.folder != nil {
		entry.parent = n
		entry.name = name
	}
}

// settle ends an operation that renamed or removed some nodes, of which any may be nil.
//
// A folder takes the unsynced names in it along. Otherwise a file that was moved out
// of a folder would be lost if only the folder's removal were saved.
func (f *FS) settle(s *slot, displaced ...*Node) {
	for _, n := range displaced {
		if n == nil {
			continue
		}
		if n.folder != nil {
			for _, inner := range n.unsynced {
				f.join(s.change, inner.change)
			}
		}
		f.collect(n)
	}
	// So a program that makes and removes files for ever uses no more memory.
	if s.in.entries[s.name] == s.old {
		f.forget(s)
	}
}

func (f *FS) join(a, b *change) {
	if a == b {
		return
	}
	if b == f.moves || a != f.moves && len(a.slots) < len(b.slots) {
		a, b = b, a
	}
	for s := range b.slots {
		s.change = a
		a.slots[s] = true
	}
	clear(b.slots)
}

func (f *FS) forget(s *slot) {
	delete(s.in.unsynced, s.name)
	delete(s.change.slots, s)
	if s.old != nil {
		f.Release(s.old)
	}
}

// save puts a change on the disk.
func (f *FS) save(c *change) {
	slots := slices.Collect(maps.Keys(c.slots))
	for _, s := range slots {
		if n := s.in.entries[s.name]; n != nil && n.folder != nil {
			n.onDisk = true
		}
		f.forget(s)
	}
	for _, s := range slots {
		f.saveIfNew(s.in)
	}
}

// saveIfNew saves the name of a new folder, without which the names in it would be
// out of reach.
func (f *FS) saveIfNew(n *Node) {
	if !n.onDisk && n.parent != nil {
		f.save(n.parent.unsynced[n.name].change)
	}
}
