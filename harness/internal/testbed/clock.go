package testbed

import (
	"fmt"
	"time"

	"github.com/ringlab/ringlab/internal/units"
)

// CheckClock says why the hosts' clocks cannot be shifted by an offset, if so.
func (l *Local) CheckClock(offset time.Duration) error {
	if l.env.Slowdown.Real(offset).Abs() > units.MaxOffset {
		return fmt.Errorf("clock.by: the slowdown makes %v more than 50 years; use less of either", offset)
	}
	return l.Machine.CheckClock()
}

// ShiftClock sets the offset of a host's wall clock, on behalf of some faults.
func (l *Local) ShiftClock(host int, offset time.Duration, causes []int) {
	offset = l.env.Slowdown.Real(offset) // as are the leases and time-outs that it is held against
	l.shifted.change(l.hosts[host], causes, func() error { return l.Machine.ShiftClock(l.env.ctx, host, offset) })
}

// Shifted counts the hosts on which a process was found to have a fault's offset.
func (l *Local) Shifted(fault int) (hosts int64) {
	hosts, _ = l.shifted.of(fault)
	return hosts
}
