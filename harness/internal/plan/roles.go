package plan

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/internal/units"
)

// A Deferred is a fault of the scenario whose time or targets only the run can tell.
type Deferred struct {
	faults.Fault
	// Index is its position among the scenario's faults.
	Index int
	// Example has events that it may make, to show which effects it needs.
	Example []faults.Event
}

// A Label is what a host has while a command on it ends with 0.
type Label struct {
	Name string
	Args []string
	// Inside runs it in the program's own container.
	Inside bool
}

func (x expander) labels(path string, written []scenario.Label) (labels []Label) {
	for _, l := range written {
		labels = append(labels, Label{Name: l.Name, Args: x.command(path+"."+l.Name, &l.Check.Run), Inside: l.Check.Inside})
	}
	return labels
}

// PossibleRoles gives each host all the labels that it can have.
func (p *Plan) PossibleRoles() faults.Roles {
	roles := faults.Roles{Labels: map[string][]int{}}
	for host, h := range p.Hosts {
		if h.Program == "" {
			continue
		}
		for _, l := range p.ProgramOf(host).Labels {
			roles.Labels[l.Name] = append(roles.Labels[l.Name], host)
		}
	}
	return roles
}

// HasFaults reports whether anything may befall the hosts.
func (p *Plan) HasFaults() bool { return len(p.Timeline)+len(p.Deferred) > 0 }

// PossibleEvents returns the timeline, and examples of the deferred faults' events.
func (p *Plan) PossibleEvents() []faults.Event {
	events := slices.Clip(p.Timeline)
	for _, d := range p.Deferred {
		events = append(events, d.Example...)
	}
	return events
}

func (p planner) deferred() {
	for i, f := range p.Scenario.Faults {
		if !f.Deferred() {
			continue
		}
		example, err := p.PossibleRoles().DryRun(p.faultHosts(), f)
		p.problems.AddFaults(err, func(int) string { return fmt.Sprint("faults.", i) })
		p.Deferred = append(p.Deferred, Deferred{Fault: f, Index: i, Example: ofFault(i, example)})
	}
	end, known := p.fixedEnd()
	for _, d := range p.Deferred {
		if known && d.When != nil && d.At >= end {
			p.problems.Add(fmt.Sprint("faults.", d.Index, ".when"), "the run ends at %s, which leaves it no time; give the scenario a longer duration", units.FormatDuration(end))
		}
	}
}

// DryRun checks a deferred fault that is injected by hand, and returns an example of
// its events.
func (p *Plan) DryRun(f faults.Fault, index int) ([]faults.Event, error) {
	events, err := p.PossibleRoles().DryRun(p.faultHosts(), f)
	return ofFault(index, events), withoutPlace(err)
}

// Begin returns the events of a deferred fault, with times that count from now.
func (p *Plan) Begin(f faults.Fault, index int, roles faults.Roles) ([]faults.Event, error) {
	purpose := fmt.Sprint("fault ", index)
	if f.Name != "" {
		purpose = "faults" // its name keeps its picks apart, wherever it stands in the list
	}
	events, err := roles.Events(p.Seed(purpose), p.faultHosts(), f)
	return ofFault(index, events), withoutPlace(err)
}

// Watched returns the hosts that can set a fault off.
func (p *Plan) Watched(w *faults.When) ([]int, error) {
	return p.PossibleRoles().Select(0, p.faultHosts(), w.Hosts)
}

// Select returns the hosts that some targets stand for, taking each to have all its labels.
func (p *Plan) Select(t faults.Targets) ([]int, error) {
	hosts, err := p.PossibleRoles().Select(p.Seed("select"), p.faultHosts(), t)
	if e, ok := errors.AsType[*faults.Error](err); ok {
		return nil, errors.New(e.Cause)
	}
	return hosts, err
}

// HostsOf returns the hosts that a step with labels runs on now.
func (p *Plan) HostsOf(s Step, roles faults.Roles) ([]int, error) {
	hosts, err := roles.Select(p.Seed(fmt.Sprint("steps.", s.position)), p.faultHosts(), p.Scenario.Steps[s.position].On)
	return hosts, withoutPlace(err)
}
