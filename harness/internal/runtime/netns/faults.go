package netns

import (
	"context"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/nsinit"
)

// Kill ends every process on a host, and returns when all are gone. The host loses
// its shared memory and its queues, and keeps its files.
func (m *Machine) Kill(ctx context.Context, host int) error {
	return m.WithoutDiskDelay(ctx, host, func() error {
		_, err := callFor(ctx, m, nsinit.Kill, host)
		return err
	})
}

// Terminate asks the commands and daemons on a host to end, and leaves it to them to
// stop their workers. Paused ones get the signal on Resume.
func (m *Machine) Terminate(ctx context.Context, host int) error {
	_, err := callFor(ctx, m, nsinit.Terminate, host)
	return err
}

// Pause returns when every process on a host is frozen. The host still answers pings
// and accepts connections, and a command that is spawned later runs.
func (m *Machine) Pause(ctx context.Context, host int) error {
	_, err := callFor(ctx, m, nsinit.Pause, host)
	return err
}

// Resume undoes Pause.
func (m *Machine) Resume(ctx context.Context, host int) error {
	_, err := callFor(ctx, m, nsinit.Resume, host)
	return err
}

// Busy reports whether any process is left on a host.
func (m *Machine) Busy(ctx context.Context, host int) (bool, error) {
	return callFor(ctx, m, nsinit.Busy, host)
}

func callFor[Reply any](ctx context.Context, m *Machine, call ipc.Method[int, Reply], host int) (reply Reply, err error) {
	if err := m.checkHost(host); err != nil {
		return reply, err
	}
	reply, err = call.Call(ctx, m.init.client, host)
	return reply, m.init.cause(err)
}
