package docker

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"syscall"
	"time"
)

// running has the containers that run on one host.
type running struct {
	mu        sync.Mutex
	processes []*process
	// cpu is the time that all its containers have used, under the meter's mutex.
	cpu time.Duration
}

func (r *running) add(p *process) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.processes = append(r.processes, p)
}

func (r *running) list() []*process {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.processes = slices.DeleteFunc(r.processes, func(p *process) bool { return !p.Alive() })
	return slices.Clone(r.processes)
}

func (r *running) each(do func(*process) error) (err error) {
	for _, p := range r.list() {
		err = errors.Join(err, do(p))
	}
	return err
}

// Kill ends every process and container on a host, and returns when all are gone.
func (m *Machine) Kill(ctx context.Context, host int) error {
	return m.WithoutDiskDelay(ctx, host, func() error { return m.kill(ctx, host) })
}

func (m *Machine) kill(ctx context.Context, host int) error {
	return errors.Join(m.Machine.Kill(ctx, host), m.running[host].each(func(p *process) error {
		if err := p.Kill(); err != nil {
			return err
		}
		select {
		case <-p.done:
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}))
}

// Terminate asks the processes and containers on a host to end.
func (m *Machine) Terminate(ctx context.Context, host int) error {
	return errors.Join(m.Machine.Terminate(ctx, host), m.running[host].each(func(p *process) error {
		if p.persistent {
			return p.Signal(cmp.Or(m.hosts[host].StopSignal, m.images[host].stopSignal, syscall.SIGTERM))
		}
		return p.Signal(syscall.SIGTERM)
	}))
}

// Pause freezes every process and container on a host.
func (m *Machine) Pause(ctx context.Context, host int) error {
	return m.WithoutDiskDelay(ctx, host, func() error { // the freezer waits for system calls to end
		return errors.Join(m.Machine.Pause(ctx, host), m.running[host].each((*process).pause))
	})
}

// Resume undoes Pause.
func (m *Machine) Resume(ctx context.Context, host int) error {
	return errors.Join(m.Machine.Resume(ctx, host), m.running[host].each((*process).resume))
}

// Busy reports whether any process or container is left on a host.
func (m *Machine) Busy(ctx context.Context, host int) (bool, error) {
	if len(m.running[host].list()) > 0 {
		return true, nil
	}
	return m.Machine.Busy(ctx, host)
}
