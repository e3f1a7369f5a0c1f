package faults

import (
	"errors"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/ringlab/ringlab/internal/suggest"
)

// Roles say what hosts are at one moment of a run. They name hosts by index.
type Roles struct {
	// Labels has an entry for each label that exists, with the hosts that have it.
	Labels map[string][]int
	// Trigger is the host that set off a fault with a [When].
	Trigger int
}

// Labels returns those that f's targets ask for. Those of its When are left out.
func (f Fault) Labels() []string {
	f.When = nil
	c := checker{fault: f}
	c.check()
	return slices.Compact(slices.Sorted(slices.Values(c.labels)))
}

// Deferred reports whether only a running testbed can tell when f begins, or whom
// it hits. Its events come from [Roles.Events], not from [Timeline].
func (f Fault) Deferred() bool { return f.When != nil || len(f.Labels()) > 0 }

// Events returns those of a fault that begins now, with times that count from now.
func (r Roles) Events(seed uint64, hosts []Host, f Fault) ([]Event, error) {
	return (&builder{hosts: hosts, roles: r, rand: stream(seed, 1, f.identity())}).beginning(f)
}

// DryRun reports what keeps a fault from ever finding its targets, where r lists the
// hosts that can have each label. The events are an example of what it may do.
func (r Roles) DryRun(hosts []Host, f Fault) ([]Event, error) {
	b := &builder{hosts: hosts, roles: r, rand: stream(0, 1, f.identity()), dry: true}
	return b.beginning(f)
}

// beginning returns the events of one fault, as if it began at time zero.
func (b *builder) beginning(f Fault) ([]Event, error) {
	if err := f.Validate(); err != nil {
		return nil, err
	}
	b.fault = f
	b.fault.At = 0
	b.room = maxEvents
	if b.dry && f.When != nil {
		b.pick("when", f.When.Hosts, nil)
	}
	if b.build(); b.errs != nil {
		return nil, errors.Join(b.errs...)
	}
	sortByTime(b.events)
	return b.events, nil
}

// Select returns the indexes of the targets among hosts, in ascending order. What is
// left to chance follows from the seed. The errors are each an [*Error].
func (r Roles) Select(seed uint64, hosts []Host, t Targets) ([]int, error) {
	b := builder{hosts: hosts, roles: r, rand: rand.New(rand.NewPCG(seed, 0))}
	var selected []int
	if t.check(&b.checker, "on"); b.errs == nil {
		barred := map[int]string{}
		if i := slices.IndexFunc(hosts, func(h Host) bool { return h.Role == RoleOutside }); i >= 0 && len(t.Hosts) == 0 {
			barred[i] = "is selected only by name"
		}
		selected = b.pick("on", t, barred)
	}
	return selected, errors.Join(b.errs...)
}

// hasLabel reports whether a host has one of the labels that t asks for, if any.
func (b *builder) hasLabel(t Targets, host int) bool {
	return len(t.Labels) == 0 || slices.ContainsFunc(t.Labels, func(label string) bool { return slices.Contains(b.roles.Labels[label], host) })
}

func (b *builder) checkLabels(key string, t Targets) {
	for _, label := range t.Labels {
		if _, exists := b.roles.Labels[label]; !exists {
			b.fail(key+".label", "no program has the label %q%s", label, suggest.Hint(label, slices.Sorted(maps.Keys(b.roles.Labels))))
			return
		}
	}
}

// namesTrigger is false in a fault without a When, where the word may name a program.
func (b *builder) namesTrigger(t Targets) bool {
	return b.fault.When != nil && slices.Contains(t.Hosts, triggerName)
}

// guesses reports whether a pick of t only stands in for the hosts that a run will find.
func (b *builder) guesses(t Targets) bool { return b.dry && (len(t.Labels) > 0 || b.namesTrigger(t)) }

// bindTrigger puts the name of the trigger in its place or, in a dry run, the names
// of all hosts that can be it.
func (b *builder) bindTrigger(t Targets) Targets {
	if !b.namesTrigger(t) {
		return t
	}
	t.Hosts = slices.DeleteFunc(slices.Clone(t.Hosts), func(name string) bool { return name == triggerName })
	watched := b.fault.When.Hosts
	for i, h := range b.hosts {
		if b.dry && watched.matches(h) && b.hasLabel(watched, i) || !b.dry && i == b.roles.Trigger {
			t.Hosts = append(t.Hosts, h.Name)
		}
	}
	return t
}
