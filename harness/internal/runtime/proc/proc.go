// Package proc describes the processes that runtimes start on hosts.
package proc

import (
	"cmp"
	"fmt"
	"os"
	"syscall"
	"time"
)

// A Command describes a process. It sees the same files as the caller.
type Command struct {
	// Path is looked up in the caller's PATH if it has no slash, and is
	// otherwise relative to Dir.
	Path string
	// Args are the arguments after the program's name.
	Args []string
	// Env is the environment, or nil for the caller's. Of two values for a key,
	// the last counts.
	Env []string
	// Dir is the working folder, by default the caller's.
	Dir string
	// A nil stream is /dev/null. The process gets copies of these and of Files,
	// so the caller may close its own once Spawn returns.
	Stdin, Stdout, Stderr *os.File
	// Files become descriptors 3 and up.
	Files []*os.File
	// Terminal makes Stdin, the slave side of a pseudo-terminal, the
	// controlling terminal.
	Terminal bool
	// TimerSlack, unless zero, is how late the kernel may end the process's
	// sleeps. A container keeps the default.
	TimerSlack time.Duration
	// NoIPC promises that it uses no shared memory or queues, so its host need not
	// have its own yet. That saves two namespaces for each of thousands of cache nodes.
	NoIPC bool
	// Container, unless nil, asks for a container, which only package docker
	// can make. Path is then one of the image's, or empty for the image's own
	// command, in which any Args replace the CMD; Env adds to the image's; and Dir
	// is the host's folder, which is made writable for the image's user.
	Container *Container
}

// Descriptors returns the files that the process gets, from descriptor 0 on.
// Call release once they have been passed on.
func (c Command) Descriptors() (files []*os.File, release func(), err error) {
	null, err := os.OpenFile(os.DevNull, os.O_RDWR, 0)
	if err != nil {
		return nil, nil, err
	}
	for _, f := range append([]*os.File{c.Stdin, c.Stdout, c.Stderr}, c.Files...) {
		files = append(files, cmp.Or(f, null))
	}
	return files, func() { null.Close() }, nil
}

// A Process is a command that was started. A signal is no error after its end.
type Process interface {
	Signal(syscall.Signal) error
	// Kill ends it at once, and all that it started.
	Kill() error
	// Alive reports whether it or anything that it started is left, daemons too.
	Alive() bool
	// Gone is closed when the last of those has ended.
	Gone() <-chan struct{}
	// Done is closed when it has ended.
	Done() <-chan struct{}
	// Exit waits for it to end, and says how it did.
	Exit() Exit
}

// An Exit says how a process ended.
type Exit struct {
	// Code is the exit status, or -1 after a signal.
	Code int
	// Signal is the signal that ended the process, or zero.
	Signal syscall.Signal
	// OutOfMemory is true if the kernel killed it at its container's limit.
	OutOfMemory bool
}

// Signaled returns the Exit of a process that a signal ended.
func Signaled(sig syscall.Signal) Exit { return Exit{Code: -1, Signal: sig} }

// String describes e in the words of os.ProcessState.
func (e Exit) String() string {
	switch {
	case e.OutOfMemory:
		return "killed for using more memory than its limit"
	case e.Signal != 0:
		return "signal: " + e.Signal.String()
	default:
		return fmt.Sprintf("exit status %d", e.Code)
	}
}
