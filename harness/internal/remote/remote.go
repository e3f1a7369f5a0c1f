// Package remote lets other commands use a testbed that `ringlab up` holds.
//
// The two meet at an abstract Unix socket, which vanishes with its owner and
// which no host of the testbed can reach. Each side talks only to its own user.
package remote

import (
	"fmt"
	"os"
	"syscall"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/result"
)

func socketPrefix() string { return fmt.Sprintf("@ringlab/%d/", os.Geteuid()) }

var (
	// execCall runs a command on the call's three files, and returns its status
	// as a shell would. Hanging up kills the command.
	execCall = ipc.Method[Command, int]("exec")
	// signalCall signals the command that runs on the same connection.
	signalCall = ipc.Method[syscall.Signal, ipc.None]("signal")
	// injectCall takes a fault as a scenario spells it, and returns its name.
	injectCall = ipc.Method[string, string]("inject")
	// healCall takes the name of a fault, or nothing for all.
	healCall = ipc.Method[string, []result.Fault]("heal")
	// portsCall lists the published ports.
	portsCall = ipc.Method[ipc.None, []Port]("ports")
)

// A Command is something to run on a host.
type Command struct {
	Host string
	Args []string
	Dir  string
	// Env comes on top of the host's own.
	Env []string
	// Terminal says that the streams are a pseudo-terminal made for it.
	Terminal bool
	// Inside runs it in the program's own container.
	Inside bool
}
