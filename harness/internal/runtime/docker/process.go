package docker

import (
	"fmt"
	"strconv"
	"sync"
	"syscall"
	"time"

	api "github.com/docker/docker/api/types/container"

	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// exitTimeout is how long the engine may take to learn of a container's end.
const exitTimeout = 10 * time.Second

// A process is one run of a container, from its start to its exit.
type process struct {
	m *Machine
	*container
	done chan struct{}
	exit proc.Exit
	host int
	// pid is the program's, or zero if this process cannot see it.
	pid int
	// inside has the ids of the shims that have joined it, under its condition's mutex.
	inside []int
	// cpu is its time at the last reading, under the meter's mutex.
	cpu time.Duration
	// throttled is its count of periods at the last reading, under the mutex of its host's condition.
	throttled int64

	// mu keeps requests in order.
	mu sync.Mutex
}

// wait closes done when the container has ended.
func (p *process) wait() {
	defer close(p.done)
	p.exit = proc.Signaled(syscall.SIGKILL) // if it goes down with the machine
	ended, failed := p.m.run.ContainerWait(p.m.ctx, p.id, api.WaitConditionNotRunning)
	select {
	case err := <-failed:
		p.m.cancel(fmt.Errorf("the Docker engine is lost: %w", err))
	case status := <-ended:
		p.exit = proc.Exit{Code: int(status.StatusCode)}
		if state, err := p.state(); err == nil && p.exit.Code != 0 {
			p.exit.OutOfMemory = state.OOMKilled
		}
	}
}

// discard removes a container that has ended, unless it is to start again.
func (p *process) discard() {
	if !p.persistent {
		_ = p.m.run.RemoveContainer(p.m.ctx, p.id) // Close tries again
	}
}

func (p *process) state() (*api.State, error) {
	found, err := p.m.run.ContainerInspect(p.m.ctx, p.id)
	if err != nil {
		return nil, err
	}
	return found.State, nil
}

// ask makes a request of the engine. The engine refuses a needless one, such as
// to pause a container that has ended, with errors that differ by version. So the
// container's state decides whether a refusal is a failure.
func (p *process) ask(request func() error, needless func(*api.State) bool) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	select {
	case <-p.done:
		return nil
	default:
	}
	err := request()
	if err == nil {
		return nil
	}
	if state, stateErr := p.state(); stateErr == nil && needless(state) {
		return nil
	}
	// The engine may not yet have heard that the container has ended.
	select {
	case <-p.done:
		return nil
	case <-time.After(exitTimeout):
		return err
	}
}

func (p *process) Signal(sig syscall.Signal) error {
	return p.ask(
		func() error { return p.m.run.ContainerKill(p.m.ctx, p.id, strconv.Itoa(int(sig))) },
		func(s *api.State) bool { return !s.Running })
}

func (p *process) Kill() error { return p.Signal(syscall.SIGKILL) }

// Alive is simple here, as all in a container ends with its first process.
func (p *process) Alive() bool {
	select {
	case <-p.Done():
		return false
	default:
		return true
	}
}

func (p *process) pause() error {
	return p.ask(
		func() error { return p.m.run.ContainerPause(p.m.ctx, p.id) },
		func(s *api.State) bool { return s.Paused || !s.Running })
}

func (p *process) resume() error {
	return p.ask(
		func() error { return p.m.run.ContainerUnpause(p.m.ctx, p.id) },
		func(s *api.State) bool { return !s.Paused })
}

func (p *process) Gone() <-chan struct{} { return p.done }
func (p *process) Done() <-chan struct{} { return p.done }

func (p *process) Exit() proc.Exit {
	<-p.done
	return p.exit
}
