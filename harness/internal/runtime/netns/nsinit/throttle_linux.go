package nsinit

import (
	"context"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/cgroup"
)

func (m *machine) handleThrottles(s *ipc.Server) {
	// It runs on the thread that cleans up, which must know of all groups.
	AllowThrottle.HandleInline(s, func(_ context.Context, trees cgroup.Trees, _ ipc.Files) (ipc.None, ipc.Files, error) {
		old := m.cgroups
		m.cgroups = trees
		return ipc.None{}, nil, trees.Grow(old)
	})
	Throttle.Handle(s, func(_ context.Context, r ThrottleRequest) (ipc.None, error) {
		return ipc.None{}, m.throttle(m.hosts[r.Host], r.CPUs)
	})
	Throttled.Handle(s, func(_ context.Context, host int) (int64, error) {
		if throttle := m.hosts[host].throttle.Load(); throttle != nil {
			return throttle.Periods()
		}
		return 0, nil
	})
}

func (m *machine) throttle(h *host, cpus float64) (err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	throttle := h.throttle.Load()
	if throttle == nil {
		if throttle, err = m.cgroups.NewThrottle(h.name, h.cgroup, h.view.CPUs); err != nil {
			return err
		}
		h.throttle.Store(throttle)
	}
	if cpus == 0 {
		h.entered, err = throttle.Lift()
	} else {
		h.entered, err = throttle.Set(cpus, func() []int { return m.families.processes(h) })
	}
	return err
}
