package docker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"

	api "github.com/docker/docker/api/types/container"

	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// CheckThrottle says why Throttle cannot work on this system, if so.
func (m *Machine) CheckThrottle() error {
	return cmp.Or(checkLimits(m.run.About, proc.Host{CPUs: 1}), m.Machine.CheckThrottle())
}

// Throttle has the engine limit each of the host's containers, as it does for a program's own cpus.
func (m *Machine) Throttle(ctx context.Context, host int, cpus float64) (err error) {
	c := &m.conditions[host]
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cpus = cpus
	for _, p := range c.living() {
		err = errors.Join(err, m.limit(host, p))
	}
	return errors.Join(err, m.Machine.Throttle(ctx, host, cpus))
}

// limit gives a container its host's throttle, or takes one away. The caller holds the
// lock of the host's condition.
func (m *Machine) limit(host int, p *process) error {
	throttle := m.conditions[host].cpus
	if throttle == p.throttle {
		return nil
	}
	// To the engine zero means no change, so all cores stand for no limit.
	cores := float64(m.run.About.NCPU)
	cpus := min(cmp.Or(throttle, m.hosts[host].CPUs, cores), cores)
	err := p.ask(func() error {
		_, err := m.run.ContainerUpdate(m.ctx, p.id, api.UpdateConfig{Resources: api.Resources{NanoCPUs: int64(cpus * 1e9)}})
		return err
	}, func(s *api.State) bool { return !s.Running })
	if err != nil {
		return fmt.Errorf("throttle: %w", err)
	}
	p.throttle = throttle
	return nil
}

// Throttled adds the count of the host's containers. One that has ended counts with its last reading.
func (m *Machine) Throttled(ctx context.Context, host int) (int64, error) {
	c := &m.conditions[host]
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, p := range c.living() {
		if p.pid == 0 {
			return 0, errUnseen
		}
		periods, err := throttledPeriods(p.pid)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err != nil {
			return 0, fmt.Errorf("read how a container was throttled: %w", err)
		}
		c.throttled += max(periods-p.throttled, 0)
		p.throttled = max(periods, p.throttled)
	}
	outside, err := m.Machine.Throttled(ctx, host)
	return outside + c.throttled, err
}
