package cluster

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

// These are the calls for the faults of a host's power, disk, clock and CPU.
var (
	checkPowerCall    = ipc.Method[ipc.None, ipc.None]("check-power")
	cutPowerCall      = ipc.Method[[]int, ipc.None]("cut-power")
	losePowerCall     = ipc.Method[proc.PowerLoss, ipc.None]("lose-power")
	restorePowerCall  = ipc.Method[int, ipc.None]("restore-power")
	syncDiskCall      = ipc.Method[int, ipc.None]("sync-disk")
	troubleDiskCall   = ipc.Method[diskTrouble, ipc.None]("trouble-disk")
	diskReportsCall   = ipc.Method[ipc.None, []proc.DiskReport]("disk-reports")
	checkClockCall    = ipc.Method[ipc.None, ipc.None]("check-clock")
	shiftClockCall    = ipc.Method[setting[time.Duration], ipc.None]("shift-clock")
	shiftedCall       = ipc.Method[int, int64]("shifted")
	checkThrottleCall = ipc.Method[ipc.None, ipc.None]("check-throttle")
	throttleCall      = ipc.Method[setting[float64], ipc.None]("throttle")
	throttledCall     = ipc.Method[int, int64]("throttled")
)

type setting[T any] struct {
	Host  int
	Value T
}

type diskTrouble struct {
	Host, Fault int
	Trouble     *faults.DiskTrouble
}

func (a *agent) serveConditions(s *ipc.Server) {
	type machine = testbed.Machine
	order(s, a, checkPowerCall, func(m machine, _ context.Context, _ ipc.None) error { return m.CheckPower() })
	order(s, a, cutPowerCall, machine.CutPower)
	order(s, a, losePowerCall, machine.LosePower)
	order(s, a, restorePowerCall, machine.RestorePower)
	order(s, a, syncDiskCall, machine.SyncDisk)
	order(s, a, troubleDiskCall, func(m machine, ctx context.Context, r diskTrouble) error {
		return m.TroubleDisk(ctx, r.Host, r.Fault, r.Trouble)
	})
	query(s, a, diskReportsCall, func(m machine, ctx context.Context, _ ipc.None) ([]proc.DiskReport, error) { return m.DiskReports(ctx) })
	order(s, a, checkClockCall, func(m machine, _ context.Context, _ ipc.None) error { return m.CheckClock() })
	order(s, a, shiftClockCall, func(m machine, ctx context.Context, r setting[time.Duration]) error {
		return m.ShiftClock(ctx, r.Host, r.Value)
	})
	query(s, a, shiftedCall, machine.Shifted)
	order(s, a, checkThrottleCall, func(m machine, _ context.Context, _ ipc.None) error { return m.CheckThrottle() })
	order(s, a, throttleCall, func(m machine, ctx context.Context, r setting[float64]) error {
		return m.Throttle(ctx, r.Host, r.Value)
	})
	query(s, a, throttledCall, machine.Throttled)
}

// CheckPower implements [testbed.Machine].
func (c *Cluster) CheckPower() error { return c.checkPower() }

// CutPower tells all machines at once, and each cuts those of the hosts that it has.
func (c *Cluster) CutPower(ctx context.Context, hosts []int) error {
	return CallAll(ctx, c, cutPowerCall, hosts)
}

// LosePower implements [testbed.Machine].
func (c *Cluster) LosePower(ctx context.Context, loss proc.PowerLoss) error {
	return tell(ctx, c, loss.Host, losePowerCall, loss)
}

// RestorePower implements [testbed.Machine].
func (c *Cluster) RestorePower(ctx context.Context, host int) error {
	return tell(ctx, c, host, restorePowerCall, host)
}

// SyncDisk implements [testbed.Machine].
func (c *Cluster) SyncDisk(ctx context.Context, host int) error {
	return tell(ctx, c, host, syncDiskCall, host)
}

// TroubleDisk implements [testbed.Machine].
func (c *Cluster) TroubleDisk(ctx context.Context, host, fault int, t *faults.DiskTrouble) error {
	return tell(ctx, c, host, troubleDiskCall, diskTrouble{host, fault, t})
}

// DiskReports implements [testbed.Machine].
func (c *Cluster) DiskReports(context.Context) ([]proc.DiskReport, error) {
	reports, err := AskAll(c, diskReportsCall)
	return slices.Concat(reports...), err
}

// CheckClock implements [testbed.Machine].
func (c *Cluster) CheckClock() error { return c.checkClock() }

// ShiftClock implements [testbed.Machine].
func (c *Cluster) ShiftClock(ctx context.Context, host int, offset time.Duration) error {
	return tell(ctx, c, host, shiftClockCall, setting[time.Duration]{host, offset})
}

// Shifted implements [testbed.Machine].
func (c *Cluster) Shifted(ctx context.Context, host int) (int64, error) {
	return Call(ctx, c.AgentOf(host), shiftedCall, host)
}

// CheckThrottle implements [testbed.Machine].
func (c *Cluster) CheckThrottle() error { return c.checkThrottle() }

// Throttle implements [testbed.Machine].
func (c *Cluster) Throttle(ctx context.Context, host int, cpus float64) error {
	return tell(ctx, c, host, throttleCall, setting[float64]{host, cpus})
}

// Throttled implements [testbed.Machine].
func (c *Cluster) Throttled(ctx context.Context, host int) (int64, error) {
	return Call(ctx, c.AgentOf(host), throttledCall, host)
}

// checkOnce returns a check of all machines that asks them only the first time.
func (c *Cluster) checkOnce(call ipc.Method[ipc.None, ipc.None]) func() error {
	return sync.OnceValue(func() error { return CallAll(c.ctx, c, call, ipc.None{}) })
}
