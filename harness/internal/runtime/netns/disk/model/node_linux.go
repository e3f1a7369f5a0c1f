package model

import (
	"time"

	"golang.org/x/sys/unix"
)

// IsFolder reports whether the type is that of a folder.
func (a Attributes) IsFolder() bool { return a.Mode&unix.S_IFMT == unix.S_IFDIR }

// IsRegular reports whether the type is that of a regular file.
func (a Attributes) IsRegular() bool { return a.Mode&unix.S_IFMT == unix.S_IFREG }

func (a *Attributes) touch() {
	a.Modified = time.Now()
	a.Changed = a.Modified
}

// Links counts a node's names. A folder has one, which tells find(1) that the number
// says nothing of the folders in it.
func (n *Node) Links() int { return n.links }

// Size is the length of a file, or of a link's target.
func (n *Node) Size() int64 {
	if n.content == nil {
		return int64(len(n.Target))
	}
	return n.content.size
}

// Read fills p from a regular file, or less of it at the file's end.
func (n *Node) Read(p []byte, offset int64) (int, error) { return n.content.read(p, offset) }

// Write writes all of p to a regular file.
func (n *Node) Write(p []byte, offset int64) error {
	n.touch()
	return n.content.write(p, offset)
}

// Truncate makes a regular file shorter or longer.
func (n *Node) Truncate(size int64) error {
	n.touch()
	return n.content.truncate(size)
}

// Zero clears a range of a regular file, and leaves its size alone.
func (n *Node) Zero(from, to int64) error {
	n.touch()
	return n.content.zero(from, to)
}
