package shim

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/hostfs"
)

// streams is the number of standard streams.
const streams = 3

func init() {
	if len(os.Args) == 2 && os.Args[0] == Path {
		if err := serve(os.Args[1]); err != nil {
			fmt.Fprintln(os.Stderr, err)
		}
		syscall.Exit(1)
	}
}

// serve returns only if the program was not executed.
func serve(address string) error {
	conn, err := net.Dial("unix", address)
	if err != nil {
		return err
	}
	var s ipc.Server
	// Namespaces and capabilities belong to a thread, so one thread must make
	// all the changes and then exec. Go runs init functions locked to one.
	execCall.HandleInline(&s, func(_ context.Context, c Command, files ipc.Files) (ipc.None, ipc.Files, error) {
		defer files.Close()
		return ipc.None{}, nil, c.exec(files[0], files[1:])
	})
	var p parent
	p.handle(&s)
	defer p.signal(syscall.SIGKILL)
	return s.Serve(context.Background(), conn)
}

func (c Command) exec(network *os.File, files []*os.File) error {
	if err := join(network); err != nil {
		return err
	}
	if _, err := hostfs.ShowDevices(true); err != nil {
		return err
	}
	if last := len(files) - 1; c.Disk != nil {
		if err := c.mountDisk(files[last]); err != nil {
			return fmt.Errorf("mount the disk at %s: %w", c.Disk.Path, err)
		}
		files = files[:last]
	}
	if err := c.inherit(files); err != nil {
		return fmt.Errorf("pass on open files: %w", err)
	}
	if c.Terminal {
		if err := takeTerminal(); err != nil {
			return fmt.Errorf("take the terminal: %w", err)
		}
	}
	path, err := c.prepare(files)
	if err != nil {
		return err
	}
	return syscall.Exec(path, c.Argv, os.Environ())
}

func join(network *os.File) error {
	if err := unix.Setns(int(network.Fd()), unix.CLONE_NEWNET); err != nil {
		return fmt.Errorf("join the host's network: %w", err)
	}
	return nil
}

// prepare gives up the shim's privilege, sets the environment and finds the program.
func (c Command) prepare(files []*os.File) (path string, err error) {
	if err := c.becomeUser(files[:streams]); err != nil {
		return "", err
	}
	for _, variable := range c.Env {
		name, value, _ := strings.Cut(variable, "=")
		if err := os.Setenv(name, value); err != nil {
			return "", err
		}
	}
	if path, err = exec.LookPath(c.Argv[0]); err != nil {
		return "", fmt.Errorf("in the image: %w", errors.Unwrap(err))
	}
	return path, nil
}

// inherit lets the program have the files. Only the standard streams can take
// their proper numbers, because Go's runtime is using the next ones.
func (c Command) inherit(files []*os.File) error {
	given := slices.Clone(c.Argv)
	for number, f := range files {
		if number < streams {
			if err := unix.Dup3(int(f.Fd()), number, 0); err != nil {
				return err
			}
			continue
		}
		if _, err := unix.FcntlInt(f.Fd(), unix.F_SETFD, 0); err != nil {
			return err
		}
		for i := 1; i < len(given); i++ {
			if strings.HasSuffix(given[i-1], "-fd") && given[i] == fmt.Sprint(number) {
				c.Argv[i] = fmt.Sprint(f.Fd())
			}
		}
	}
	return nil
}

func takeTerminal() error {
	// The container's init made this process the leader of a process group, and
	// setsid fails for a leader. So it first moves to its parent's group.
	if err := unix.Setpgid(0, os.Getppid()); err != nil {
		return err
	}
	if _, err := unix.Setsid(); err != nil {
		return err
	}
	return unix.IoctlSetInt(0, unix.TIOCSCTTY, 0)
}
