package netns

import "github.com/ringlab/ringlab/harness/internal/runtime/proc"

// A Size counts the hosts of a machine.
type Size struct {
	Hosts int
	// Programs are those of them that run a user's program. The others are cache nodes
	// and the origin.
	Programs int
}

// SizeOf counts hosts. Only that of a program has a folder.
func SizeOf(hosts []proc.Host) Size {
	size := Size{Hosts: len(hosts)}
	for _, h := range hosts {
		if h.Dir != "" {
			size.Programs++
		}
	}
	return size
}

// files returns how many descriptors the hosts take in one process. For a program, the
// init process holds a device and up to four namespaces. For a cache node, the parent
// holds a log, a client's connection and one at the origin, and for some a second pair.
func (s Size) files() int {
	nodes := s.Hosts - s.Programs
	return 5*s.Programs + 3*nodes + nodes/2
}
