package netns

import (
	"context"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/network/forward"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/nsinit"
)

// Reset breaks the open TCP connections that im selects, and lists them.
func (m *Machine) Reset(ctx context.Context, im faults.Impairment) ([]forward.ConnectionKey, error) {
	broken, err := nsinit.Reset.Call(ctx, m.init.client, WithoutEmptyPaths(im))
	return broken, m.init.cause(err)
}

// Rebind has a host's NAT forget its mappings, and returns how many there were.
func (m *Machine) Rebind(ctx context.Context, host int) (int, error) {
	if err := m.checkHost(host); err != nil {
		return 0, err
	}
	forgotten, err := nsinit.Rebind.Call(ctx, m.init.client, host)
	return forgotten, m.init.cause(err)
}
