// Package shim is the first thing to run in a container. It waits for a
// command, joins a host's network, gives up the privilege that this took, and
// executes the program. So the program has its device from its first
// instruction, and the image needs no shell.
//
// The shim is the running binary, mounted into the container. Any program that
// imports this package can serve as one, because the package takes over before main.
package shim

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/docker/capability"
)

// Path is where the binary must be mounted. Its one argument is the Unix socket
// from which it gets its command.
const Path = "/.ringlab/shim"

// A Command says what a shim is to execute.
type Command struct {
	Argv []string
	// Env is added to the container's.
	Env []string
	// User is in the notation of a Dockerfile. Empty means root.
	User string
	// Groups are further groups of User, as names or numbers.
	Groups []string
	// Capabilities are all that the program may have or gain.
	Capabilities capability.Set
	// Files are to get new owners.
	Files []File
	// Terminal makes standard input the controlling terminal.
	Terminal bool
	// Disk, unless nil, says where the last of the open files is to be mounted.
	Disk *Disk
}

// A Disk is a host's disk in a container.
type Disk struct {
	Path string
	// First is true if no container has had it yet.
	First bool
	// InImage is false if Path lies in the host's folder.
	InImage bool
}

// A File is to belong to Owner, or to the command's user if that is empty.
type File struct{ Path, Owner string }

// execCall has a reply only if it fails.
var execCall = ipc.Method[Command, ipc.None]("exec")

// Exec gives a command to the shim that connects, and returns when the program
// has started. The files are the network namespace, the three standard streams
// and any others. Those others get new descriptors, so an argument that follows a
// flag ending in -fd and is a number from 3 up is changed to match.
// Connected is shown the shim's connection first.
func Exec(ctx context.Context, listener net.Listener, c Command, files []*os.File, connected func(net.Conn) error) error {
	conn, err := accept(ctx, listener)
	if err != nil {
		return err
	}
	client := ipc.NewClient(conn)
	defer client.Close()
	if err := connected(conn); err != nil {
		return err
	}
	_, _, err = execCall.CallFiles(ctx, client, c, files)
	switch {
	case errors.Is(err, io.EOF):
		return nil // the socket is close-on-exec
	case errors.Is(err, ipc.ErrDisconnected):
		return fmt.Errorf("send the command to the container: %w", err)
	default:
		return err
	}
}

func accept(ctx context.Context, listener net.Listener) (net.Conn, error) {
	defer context.AfterFunc(ctx, func() { listener.Close() })()
	conn, err := listener.Accept()
	if err != nil {
		return nil, errors.Join(context.Cause(ctx), err)
	}
	return conn, nil
}
