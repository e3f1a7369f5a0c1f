package netns

import (
	"context"
	"time"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/nsinit"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
)

// CheckClock says why ShiftClock cannot work on this system, if so.
func (m *Machine) CheckClock() error { return preflight.Unfit([]preflight.Finding{m.clockFinding()}) }

// diagnoseClock asks the init process, which may have privileges that this one lacks.
func (m *Machine) diagnoseClock() preflight.Finding {
	finding, err := nsinit.DiagnoseClock.Call(context.Background(), m.init.client, ipc.None{})
	if err != nil {
		return preflight.Finding{Name: "clock faults", Detail: m.init.cause(err).Error(), Remedy: kernelLogRemedy}
	}
	return finding
}

// ShiftClock sets how far a host's wall clock is from the machine's, for its present
// processes and for later ones.
func (m *Machine) ShiftClock(ctx context.Context, host int, offset time.Duration) error {
	if err := m.checkHost(host); err != nil {
		return err
	}
	_, err := nsinit.ShiftClock.Call(ctx, m.init.client, nsinit.ClockRequest{Host: host, Offset: offset})
	return m.init.cause(err)
}

// Shifted counts the times that a process of a host was found to have the host's offset.
// It returns an error once any could not be given it.
func (m *Machine) Shifted(ctx context.Context, host int) (int64, error) {
	return callFor(ctx, m, nsinit.Shifted, host)
}
