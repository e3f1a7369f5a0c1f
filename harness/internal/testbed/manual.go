package testbed

import (
	"cmp"
	"context"
	"fmt"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/internal/suggest"
)

// ManualFaults applies faults that are not in the plan, at a user's call.
type ManualFaults struct {
	faults *Faults
	hosts  *Local
	// injected is guarded by the lock of faults.
	injected []*Injection
}

// An Injection is a fault that was applied by hand.
type Injection struct {
	// Name is what the result calls it.
	Name  string
	index int
	// events are those of a fault that is not deferred.
	events   []faults.Event
	deferred *deferred
	cancel   context.CancelFunc
}

// NewManualFaults returns the manual faults of a testbed on these hosts.
func NewManualFaults(f *Faults, hosts *Local) *ManualFaults {
	return &ManualFaults{faults: f, hosts: hosts}
}

// Inject applies a fault whose times count from now. It returns once all that
// is due at once is in force; the rest follows in the background.
func (m *ManualFaults) Inject(ctx context.Context, f faults.Fault) (_ *Injection, err error) {
	env := m.faults.env
	playing, cancel := context.WithCancel(env.ctx)
	in := &Injection{cancel: cancel}
	roles, err := m.rolesNow(ctx, f)
	if err == nil {
		err = m.add(in, f)
	}
	if err != nil {
		cancel()
		return nil, err
	}
	switch {
	case in.deferred == nil:
		m.faults.play(playing, env.Now(), in.events, func() {})
	case f.When != nil:
		m.faults.arm(playing, in.deferred, env.Now()+f.At)
	case f.At == 0:
		m.faults.beginOrMiss(playing, in.deferred, roles)
	default:
		go func() {
			_ = env.Sleep(playing, f.At) // begin sees if it was healed
			m.faults.beginOrMiss(playing, in.deferred, m.faults.labels.look(playing, f.Labels()))
		}()
	}
	events := in.played()
	if err := m.hosts.awaitEvents(ctx, events[:dueBy(events, 0)]); err != nil {
		_, _ = m.Heal(ctx, in) // the caller could not, and ctx ends only the wait
		return nil, err
	}
	return in, nil
}

// rolesNow looks at the labels of a fault that is to begin at once. If it would find
// nobody, that is the caller's error, and no part of the result.
func (m *ManualFaults) rolesNow(ctx context.Context, f faults.Fault) (faults.Roles, error) {
	if !f.Deferred() || f.When != nil || f.At != 0 {
		return faults.Roles{}, nil
	}
	p := m.faults.env.Plan
	if _, err := p.DryRun(f, 0); err != nil {
		return faults.Roles{}, err
	}
	roles := m.faults.labels.look(ctx, f.Labels())
	if _, err := p.Begin(f, 0, roles); err != nil {
		return roles, cmp.Or(context.Cause(ctx), fmt.Errorf("%w: %s", err, m.faults.labels.explain(f.Labels())))
	}
	return roles, nil
}

func (m *ManualFaults) add(in *Injection, f faults.Fault) (err error) {
	m.faults.Inspect(func(injector *inject.Injector) {
		if in.index, in.events, err = injector.Add(m.faults.env.Now(), f); err != nil {
			return
		}
		in.Name = injector.Name(in.index)
		if f.Deferred() {
			in.events = nil
			in.deferred = newDeferred(f, in.index)
		}
		m.injected = append(m.injected, in)
	})
	return err
}

// played returns the fault's events, or none while it is deferred.
func (in *Injection) played() []faults.Event {
	if in.deferred != nil && closed(in.deferred.settled) {
		return in.deferred.events
	}
	return in.events
}

// Injections returns the injected faults that have a name, or all if it is empty.
func (m *ManualFaults) Injections(name string) (found []*Injection, err error) {
	var names []string
	m.faults.Inspect(func(*inject.Injector) {
		for _, in := range m.injected {
			names = append(names, in.Name)
			if name == "" || name == in.Name {
				found = append(found, in)
			}
		}
	})
	if name != "" && found == nil {
		return nil, fmt.Errorf("no fault is named %q%s", name, suggest.Hint(name, names))
	}
	return found, nil
}

// Heal ends an injected fault, waits until the processes that it kept down are
// ready again, and returns what it did.
func (m *ManualFaults) Heal(ctx context.Context, in *Injection) (result.Fault, error) {
	in.cancel()
	if in.deferred != nil {
		select {
		case <-in.deferred.settled:
		case <-ctx.Done():
		}
	}
	m.faults.Inspect(func(injector *inject.Injector) { injector.Heal(m.faults.env.Now(), in.index) })
	if err := m.hosts.awaitEvents(ctx, in.played()); err != nil {
		return result.Fault{}, err
	}
	network, err := m.hosts.Machine.Stats(ctx)
	if err != nil {
		return result.Fault{}, err
	}
	return m.faults.results(network)[in.index], nil
}
