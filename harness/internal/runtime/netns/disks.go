package netns

import (
	"context"
	"errors"
	"os"
	"slices"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/disk"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/nsinit"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// CheckPower says why hosts cannot lose power on this system, if so.
func (*Machine) CheckPower() error { return preflight.Unfit([]preflight.Finding{DiagnosePower()}) }

// CutPower stops the network and the disks of some hosts, all at one moment. Each then
// needs LosePower and, to come back, RestorePower. These three pass over the hosts of
// other machines.
func (m *Machine) CutPower(ctx context.Context, hosts []int) error {
	own := slices.DeleteFunc(slices.Clone(hosts), func(host int) bool { return !m.tunnel.Has(host) })
	return tell(ctx, m, nsinit.CutPower, own)
}

// LosePower is Kill for a host whose power is cut. The host also forgets its TCP
// connections, and its disk what was not synced.
func (m *Machine) LosePower(ctx context.Context, loss proc.PowerLoss) error {
	if !m.tunnel.Has(loss.Host) {
		return nil
	}
	return tell(ctx, m, nsinit.LosePower, loss)
}

// RestorePower undoes one CutPower of a host.
func (m *Machine) RestorePower(ctx context.Context, host int) error {
	if !m.tunnel.Has(host) {
		return nil
	}
	return tell(ctx, m, nsinit.RestorePower, host)
}

func (m *Machine) hasDisk(host int) bool {
	return m.checkHost(host) == nil && m.described[host].Disk != ""
}

// SyncDisk saves all that is on a host's disk, if it has one here.
func (m *Machine) SyncDisk(ctx context.Context, host int) error {
	if !m.hasDisk(host) {
		return nil
	}
	return tell(ctx, m, nsinit.SyncDisk, host)
}

// TroubleDisk begins a fault of a host's disk or, with nil, ends it.
func (m *Machine) TroubleDisk(ctx context.Context, host, fault int, t *faults.DiskTrouble) error {
	if !m.hasDisk(host) {
		return nil // it is on another machine
	}
	return tell(ctx, m, nsinit.TroubleDisk, disk.TroubleRequest{Host: host, Fault: fault, Trouble: t})
}

// DiskReports has an entry for each host with a disk.
func (m *Machine) DiskReports(ctx context.Context) ([]proc.DiskReport, error) {
	reports, err := nsinit.DiskReports.Call(ctx, m.init.client, ipc.None{})
	return reports, m.init.cause(err)
}

// CloneDisk returns a mount of a host's disk for move_mount(2). It is good until the
// host next loses power.
func (m *Machine) CloneDisk(ctx context.Context, host int) (*os.File, error) {
	_, files, err := nsinit.CloneDisk.CallFiles(ctx, m.init.client, host, nil)
	if err != nil {
		return nil, m.init.cause(err)
	}
	return files[0], nil
}

// WithoutDiskDelay calls do while a host's disk answers at once. A process that waits
// for its disk cannot die.
func (m *Machine) WithoutDiskDelay(ctx context.Context, host int, do func() error) error {
	if !m.hasDisk(host) {
		return do()
	}
	if err := tell(ctx, m, nsinit.HurryDisk, disk.HurryRequest{Host: host}); err != nil {
		return err
	}
	return errors.Join(do(), tell(context.WithoutCancel(ctx), m, nsinit.HurryDisk, disk.HurryRequest{Host: host, End: true}))
}

// tell makes a call that has nothing to return.
func tell[Request any](ctx context.Context, m *Machine, call ipc.Method[Request, ipc.None], r Request) error {
	_, err := call.Call(ctx, m.init.client, r)
	return m.init.cause(err)
}
