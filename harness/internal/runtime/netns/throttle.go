package netns

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"

	"github.com/ringlab/ringlab/harness/internal/runtime/netns/cgroup"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/nsinit"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
)

// CheckThrottle says why Throttle cannot work on this system, if so.
func (m *Machine) CheckThrottle() error { return m.throttleRefusal() }

// DiagnoseThrottle checks whether this system lets hosts be throttled.
func DiagnoseThrottle() preflight.Finding {
	_, finding := withCPU(nil)
	return finding
}

func withCPU(trees cgroup.Trees) (cgroup.Trees, preflight.Finding) {
	const name = "throttle faults"
	trees, err := trees.WithCPU()
	if err != nil {
		return nil, preflight.Finding{Name: name, Detail: err.Error(), Remedy: cgroupRemedy}
	}
	return trees, preflight.Finding{Name: name, OK: true, Detail: "may make cgroups in " + filepath.Dir(trees[0].Dir)}
}

// allowThrottle makes the run's group, which a run without throttles or limits does without.
func (m *Machine) allowThrottle() error {
	trees, finding := withCPU(*m.cgroups.Load())
	if !finding.OK {
		return preflight.Unfit([]preflight.Finding{finding})
	}
	m.cgroups.Store(&trees)
	_, err := nsinit.AllowThrottle.Call(context.Background(), m.init.client, trees)
	return m.init.cause(err)
}

// Throttle limits the CPU time of a host's present and later processes. Zero gives it back its own limit.
func (m *Machine) Throttle(ctx context.Context, host int, cpus float64) error {
	if err := cmp.Or(m.checkHost(host), m.CheckThrottle()); err != nil {
		return err
	}
	if _, err := nsinit.Throttle.Call(ctx, m.init.client, nsinit.ThrottleRequest{Host: host, CPUs: cpus}); err != nil {
		return fmt.Errorf("throttle: %w", m.init.cause(err))
	}
	return nil
}

// Throttled counts the periods in which the kernel held a host back, from its first throttle on.
func (m *Machine) Throttled(ctx context.Context, host int) (int64, error) {
	return callFor(ctx, m, nsinit.Throttled, host)
}
