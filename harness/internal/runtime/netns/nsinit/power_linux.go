package nsinit

import (
	"context"
	"fmt"

	"github.com/containernetworking/plugins/pkg/ns"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/disk"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/sockdiag"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

func (m *machine) handlePower(s *ipc.Server) {
	type none = ipc.None
	CutPower.Handle(s, func(_ context.Context, hosts []int) (none, error) { return none{}, m.cutPower(hosts) })
	LosePower.Handle(s, func(_ context.Context, loss proc.PowerLoss) (none, error) { return none{}, m.losePower(loss) })
	RestorePower.Handle(s, func(_ context.Context, host int) (none, error) {
		m.forwarder.SwitchOn(host)
		return none{}, nil
	})
}

// cutPower stops the network before the disks. The other way round, a host could
// acknowledge what its disk never got.
func (m *machine) cutPower(hosts []int) error {
	if m.forwarder.SwitchOff(hosts); m.disks == nil {
		return nil
	}
	return tell(m.disks, disk.Cut, hosts)
}

func (m *machine) losePower(loss proc.PowerLoss) error {
	h := m.hosts[loss.Host]
	h.mu.Lock()
	defer h.mu.Unlock()
	if err := m.families.crash(h); err != nil {
		return err
	}
	// The kernel would go on to close the dead processes' connections in good order.
	if err := h.netns.Do(func(ns.NetNS) error { return repeat("close their connections", sockdiag.DestroyConnections) }); err != nil {
		return fmt.Errorf("drop its TCP connections: %w", err)
	}
	if h.disk == nil {
		return nil
	}
	return h.loseUnsynced(loss)
}
