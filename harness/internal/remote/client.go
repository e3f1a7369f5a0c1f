package remote

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"syscall"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/internal/suggest"
)

// A Testbed is the name of one that is up. Empty means the only one.
type Testbed string

// Inject applies a fault, written as in a scenario, and returns its name.
func (t Testbed) Inject(fault string) (string, error) { return call(t, injectCall, fault) }

// Heal ends the fault of a name, or all if it is empty, and returns what they did.
func (t Testbed) Heal(name string) ([]result.Fault, error) { return call(t, healCall, name) }

// Ports lists those that are published.
func (t Testbed) Ports() ([]Port, error) { return call(t, portsCall, ipc.None{}) }

// Exec runs a command on the given input, output and error streams, passes the
// signals on to it, and returns its exit status.
func (t Testbed) Exec(c Command, streams [3]*os.File, signals <-chan os.Signal) (int, error) {
	client, err := t.dial()
	if err != nil {
		return 0, err
	}
	defer client.Close()
	pending, err := execCall.Send(client, c, streams[:])
	if err != nil {
		return 0, explain(err)
	}
	for {
		select {
		case sig := <-signals:
			_, _ = signalCall.Send(client, sig.(syscall.Signal), nil) // if this fails, so does the pending call
		case <-pending.Done():
			status, _, err := pending.Result()
			return status, explain(err)
		}
	}
}

func call[Request, Reply any](t Testbed, method ipc.Method[Request, Reply], request Request) (reply Reply, err error) {
	client, err := t.dial()
	if err != nil {
		return reply, err
	}
	defer client.Close()
	reply, err = method.Call(context.Background(), client, request)
	return reply, explain(err)
}

func explain(err error) error {
	if errors.Is(err, ipc.ErrDisconnected) {
		return errors.New("the testbed went down")
	}
	return err
}

func (t Testbed) dial() (*ipc.Client, error) {
	name := string(t)
	switch up := testbeds(); {
	case len(up) == 0:
		return nil, errors.New("you have no testbed up; start one with `ringlab up SCENARIO`")
	case name == "" && len(up) > 1:
		return nil, fmt.Errorf("several testbeds are up; pick one of %q with --testbed", up)
	case name == "":
		name = up[0]
	case !slices.Contains(up, name):
		return nil, fmt.Errorf("no testbed is named %q%s", name, suggest.Hint(name, up))
	}
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: socketPrefix() + name})
	if errors.Is(err, syscall.ECONNREFUSED) {
		return nil, fmt.Errorf("the testbed %q is going down, or was started by another version of ringlab", name)
	}
	if err != nil {
		return nil, err
	}
	if err := checkUser(conn); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return ipc.NewClient(conn), nil
}

// testbeds lists this user's, from the kernel's table of sockets.
func testbeds() (names []string) {
	table, _ := os.ReadFile("/proc/net/unix") // where there is none, none is up
	for line := range strings.Lines(string(table)) {
		if _, name, ok := strings.Cut(line, " "+socketPrefix()); ok {
			names = append(names, strings.TrimSuffix(name, "\n"))
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
