package proc

import (
	"errors"
	"io/fs"
	"syscall"
	"time"
)

// A Host describes the machine that a host's processes find themselves on. Only
// Name is required.
type Host struct {
	Name string
	// Hostname is what it calls itself. Empty means Name.
	Hostname string
	// Dir is the host's folder in the run's folder.
	Dir string
	// User is who all commands run as: a name or a number, with a group after a
	// colon or without. Empty means the caller, or the image's user.
	User string
	// Private has the absolute paths of folders that start as the machine's own,
	// and in which the host's changes are seen by it alone.
	Private []string
	// Disk, unless empty, is the folder that can fail: relative to Dir, or among Private.
	Disk string
	// Files are written before the first command starts, and belong to User.
	Files []File
	// CPUs and Memory, in bytes, limit all the host's processes together, unless zero.
	CPUs   float64
	Memory int64
	// InImage is true if the host's program runs in a container.
	InImage  bool
	Image    Image
	Settings Settings
	// Workdir, unless empty, is the absolute working folder of its commands. One that
	// lies below Dir is made.
	Workdir string
	// StopSignal asks its program to end. Zero means the image's, or else SIGTERM.
	StopSignal syscall.Signal
	// Sysctls has kernel settings by their names with dots.
	Sysctls map[string]string
}

// A File is a file that a host is given.
type File struct {
	// Path is absolute, and lies below the host's Dir or one of its Private folders,
	// unless the host is InImage.
	Path    string
	Content []byte
	Mode    fs.FileMode
	// Owner, unless empty, is the user of the image who gets it in place of the host's.
	Owner string
}

// Named returns hosts that have nothing but names.
func Named(names ...string) []Host {
	hosts := make([]Host, len(names))
	for i, name := range names {
		hosts[i].Name = name
	}
	return hosts
}

// Names returns the names of hosts.
func Names(hosts []Host) []string {
	names := make([]string, len(hosts))
	for i, h := range hosts {
		names[i] = h.Name
	}
	return names
}

// ErrUnmeasured means that a machine cannot see what its hosts use.
var ErrUnmeasured = errors.New("the containers' processes cannot be seen from here")

// Usage is what all the processes of a host have used, those that have ended too.
type Usage struct {
	// CPU counts from the host's creation.
	CPU time.Duration
	// Memory is the peak since the last reading, in bytes.
	Memory int64
	// OutOfMemory is true if the kernel has killed some process at the host's limit.
	OutOfMemory bool
	// DevicesHidden is true if /sys/class/net does not list the host's devices.
	DevicesHidden bool
}
