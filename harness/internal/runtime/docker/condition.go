package docker

import (
	"errors"
	"slices"
	"sync"
	"time"
)

var errUnseen = errors.New("clock and throttle faults need to see the containers' processes; " +
	"run ringlab on the engine's machine, and in a container with --pid host")

// A condition is what faults have made of a host's clock and CPU. Each container of the
// host gets it, also one that starts later.
type condition struct {
	mu         sync.Mutex
	containers []*process
	offset     time.Duration
	// cpus is zero without a throttle.
	cpus float64
	// throttled counts the periods in which its containers were held back.
	throttled int64
}

// living returns the containers that run. The caller holds c.mu.
func (c *condition) living() []*process {
	c.containers = slices.DeleteFunc(c.containers, func(p *process) bool { return !p.Alive() })
	return c.containers
}

// admit gives its host's condition to a container whose shim is waiting for a command.
func (m *Machine) admit(host int, p *process) error {
	c := &m.conditions[host]
	c.mu.Lock()
	defer c.mu.Unlock()
	c.containers = append(c.living(), p)
	if c.offset != 0 {
		if err := m.shift(host, p); err != nil {
			return err
		}
	}
	return m.limit(host, p)
}

// admitInside gives its host's clock to a shim that has joined a container, until leave
// is called. The throttle is the container's already.
func (m *Machine) admitInside(host int, p *process, pid int) (leave func(), err error) {
	c := &m.conditions[host]
	c.mu.Lock()
	defer c.mu.Unlock()
	p.inside = append(p.inside, pid)
	if c.offset != 0 {
		err = m.shift(host, p)
	}
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		p.inside = slices.DeleteFunc(p.inside, func(other int) bool { return other == pid })
	}, err
}
