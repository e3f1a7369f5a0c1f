package docker

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"
)

// CheckClock says why ShiftClock cannot work on this system, if so.
func (m *Machine) CheckClock() error { return cmp.Or(m.clockRefusal(), m.Machine.CheckClock()) }

// ShiftClock also reaches the host's containers, which the init process cannot see.
func (m *Machine) ShiftClock(ctx context.Context, host int, offset time.Duration) error {
	c := &m.conditions[host]
	c.mu.Lock()
	defer c.mu.Unlock()
	c.offset = offset
	return errors.Join(m.Machine.ShiftClock(ctx, host, offset), m.shift(host, c.living()...))
}

// shift gives containers their host's offset. The caller holds the lock of its condition.
func (m *Machine) shift(host int, containers ...*process) error {
	var pids []int
	for _, p := range containers {
		if p.pid == 0 {
			return errUnseen
		}
		pids = slices.Concat(pids, []int{p.pid}, p.inside)
	}
	return m.shifter.Shift(host, m.conditions[host].offset, func() []int { return processesOf(pids) })
}

// Shifted adds the count of the host's containers.
func (m *Machine) Shifted(ctx context.Context, host int) (int64, error) {
	outside, err := m.Machine.Shifted(ctx, host)
	if err != nil {
		return 0, err
	}
	inside, err := m.shifter.Shifted(host)
	return outside + inside, err
}
