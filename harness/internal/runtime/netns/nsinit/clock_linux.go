package nsinit

import (
	"context"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/clock"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
)

// A hostClock is the wall clock of one host. The host's mutex guards it.
type hostClock struct {
	// shifter is nil unless the clock has an offset.
	shifter *clock.Shifter
	host    int
}

// fork calls a function that starts a program from the calling thread.
func (c hostClock) fork(fork func() error) error {
	if c.shifter == nil {
		return fork()
	}
	return c.shifter.Fork(c.host, unix.Gettid(), fork)
}

func (m *machine) handleClocks(s *ipc.Server) {
	shifter := new(clock.Shifter)
	DiagnoseClock.Handle(s, func(context.Context, ipc.None) (preflight.Finding, error) {
		_, _ = shifter.Shifted(0) // starts the tracer, which the first fault should not wait for
		return clock.Diagnose(), nil
	})
	ShiftClock.Handle(s, func(_ context.Context, r ClockRequest) (ipc.None, error) {
		h := m.hosts[r.Host]
		h.mu.Lock()
		defer h.mu.Unlock()
		h.clock = hostClock{}
		if r.Offset != 0 {
			h.clock = hostClock{shifter, r.Host}
		}
		return ipc.None{}, shifter.Shift(r.Host, r.Offset, func() []int { return m.families.processes(h) })
	})
	Shifted.Handle(s, func(_ context.Context, host int) (int64, error) { return shifter.Shifted(host) })
}
