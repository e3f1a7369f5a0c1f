package plan

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

func (p *Plan) faultHosts() []faults.Host {
	hosts := make([]faults.Host, len(p.Hosts))
	for i, h := range p.Hosts {
		hosts[i] = faults.Host{Name: h.Name, Site: h.Site, Group: h.Group, Program: cmp.Or(h.Program, h.Load), Role: h.Role, RingID: h.RingID}
		hosts[i].BehindNAT = h.natAddress.IsValid()
		hosts[i].HasDisk = p.HasDisk(i)
	}
	return hosts
}

func (p planner) timeline() {
	var err error
	p.Timeline, err = faults.Timeline(p.Seed("faults"), p.faultHosts(), p.Scenario.Faults...)
	p.problems.AddFaults(err, func(i int) string { return fmt.Sprint("faults.", i) })
}

// Resolve returns the events of a fault that is injected by hand, with times
// counted from the moment of injection. They carry index as their Fault, which
// the caller counts on from the scenario's faults. Each index picks afresh.
func (p *Plan) Resolve(f faults.Fault, index int) ([]faults.Event, error) {
	if f.Join != nil {
		return nil, errors.New("join: the hosts have started already; a late wave belongs in the scenario")
	}
	events, err := faults.Timeline(p.Seed(fmt.Sprint("fault ", index)), p.faultHosts(), f)
	return ofFault(index, events), cmp.Or(withoutPlace(err), p.checkTraffic(events))
}

func ofFault(index int, events []faults.Event) []faults.Event {
	for i := range events {
		events[i].Fault = index
	}
	return events
}

// withoutPlace words the errors of package faults for where no file has a line to show.
func withoutPlace(err error) error {
	var problems scenario.Problems
	problems.AddFaults(err, func(int) string { return "" })
	return problems.Err()
}

// phases adds the scenario's own phases to those that its faults imply, or puts
// them in their place.
func (p planner) phases() {
	p.Phases = impliedPhases(p.Scenario.Faults)
	for _, written := range p.Scenario.Phases {
		phase := metrics.Phase{Name: written.Name, From: written.Span.From, To: written.Span.To}
		if i := slices.IndexFunc(p.Phases, func(other metrics.Phase) bool { return other.Name == phase.Name }); i >= 0 {
			p.Phases[i] = phase
		} else {
			p.Phases = append(p.Phases, phase)
		}
	}
}

// impliedPhases returns before, during and, if every fault ends, after. With triggers,
// each is as long as any run can make it.
func impliedPhases(all []faults.Fault) []metrics.Phase {
	if len(all) == 0 {
		return nil
	}
	var last time.Duration
	first := metrics.Unknown
	endless := false
	for _, f := range all {
		first = min(first, f.At)
		last = max(last, f.At+f.For)
		endless = endless || f.For == 0 && f.Restart == nil && f.Join == nil && f.Reset == nil && f.Rebind == nil
	}
	before := metrics.Phase{Name: metrics.Before, To: firstSetTime(all)}
	if endless {
		return []metrics.Phase{before, {Name: metrics.During, From: first, To: -1}}
	}
	during := metrics.Phase{Name: metrics.During, From: first, To: last}
	if slices.ContainsFunc(all, func(f faults.Fault) bool { return f.When != nil }) {
		during.To = metrics.Unknown
	}
	return []metrics.Phase{before, during, {Name: metrics.After, From: last, To: -1}}
}

// firstSetTime returns the start of the first fault that waits for no trigger.
func firstSetTime(all []faults.Fault) time.Duration {
	first := metrics.Unknown
	for _, f := range all {
		if f.When == nil {
			first = min(first, f.At)
		}
	}
	return first
}

// ForRun returns a plan for one run, whose implied phases follow the deferred faults
// as they begin.
func (p *Plan) ForRun() *Plan {
	if len(p.Deferred) == 0 {
		return p
	}
	var last time.Duration
	for _, f := range p.Scenario.Faults {
		if f.When == nil {
			last = max(last, f.At+f.For)
		}
	}
	own := *p
	own.FaultSpan = metrics.NewFaultSpan(firstSetTime(p.Scenario.Faults), last, len(p.Deferred))
	own.Phases = slices.Clone(p.Phases)
	for i, phase := range own.Phases {
		if !slices.ContainsFunc(p.Scenario.Phases, func(written scenario.Phase) bool { return written.Name == phase.Name }) {
			own.Phases[i].Follows = own.FaultSpan
		}
	}
	own.Layout.Phases = own.Phases
	return &own
}
