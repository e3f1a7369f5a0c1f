package testbed

import "time"

// CheckClock says why the hosts' clocks cannot be shifted, if so.
func (l *Local) CheckClock() error { return l.Machine.CheckClock() }

// ShiftClock sets the offset of a host's wall clock, on behalf of some faults.
func (l *Local) ShiftClock(host int, offset time.Duration, causes []int) {
	l.shifted.change(l.hosts[host], causes, func() error { return l.Machine.ShiftClock(l.env.ctx, host, offset) })
}

// Shifted counts the hosts on which a process was found to have a fault's offset.
func (l *Local) Shifted(fault int) (hosts int64) {
	hosts, _ = l.shifted.of(fault)
	return hosts
}
