// Package inject carries faults out. Every runtime shares it, so a fault means
// the same on all of them.
//
// Package faults turns each kind of fault into effects. Each effect has a file
// here, which registers it and declares what it needs of a runtime.
package inject

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/result"
)

// A Target is a runtime as faults see it. It carries out each host's orders in
// turn, and deals with its own failures. Effects may ask for more methods.
type Target interface {
	Start(host int)
	Kill(host int)
	// Stop asks the host's processes to end, and kills them if they do not.
	Stop(host int)
	Pause(host int)
	Resume(host int)
}

// A Follower is a [Target] that has injectors of its own, elsewhere.
type Follower interface {
	// Follow is shown each event as it is played.
	Follow(faults.Event)
}

// An Injector turns overlapping effects into orders for a Target, and records
// what each fault really did. It is not safe for concurrent use.
type Injector struct {
	plan    *plan.Plan
	target  Target
	journal func(result.Entry)
	faults  []fault
	hosts   []hostState
	// running lists the hosts that no fault keeps down, in the order of their starts.
	running []int
	begun   bool
}

type fault struct {
	result.Fault
	// open holds the events that began an effect which has not ended.
	open []faults.Event
	// described is true once the timeline has its traffic, which never changes.
	described bool
}

// New returns an injector for a plan's faults, which tells journal what it does.
// It refuses a fault that the target cannot carry out.
func New(p *plan.Plan, target Target, journal func(result.Entry)) (*Injector, error) {
	in := &Injector{plan: p, target: target, journal: journal, hosts: make([]hostState, len(p.Hosts))}
	for _, f := range p.Scenario.Faults {
		in.add(0, f)
	}
	return in, checkSupport(target, p.PossibleEvents())
}

// Open returns the hosts to start, which are all but the late joiners, and the
// events that remain to be played.
func (in *Injector) Open() (hosts []int, timeline []faults.Event) {
	for _, e := range in.plan.Timeline {
		if e.Effect == faults.EffectAbsent && !e.End {
			in.hosts[e.Host].down++
			in.faults[e.Fault].open = append(in.faults[e.Fault].open, e)
		} else {
			timeline = append(timeline, e)
		}
	}
	for i, h := range in.plan.Hosts {
		if in.hosts[i].down == 0 && h.HasProcess() {
			in.running = append(in.running, i)
		}
	}
	return slices.Clone(in.running), timeline
}

// Add makes a fault known that is not in the plan. It returns the fault's index
// and its events, whose times count from now. Those of a deferred fault are only an
// example; see [Injector.Begin].
func (in *Injector) Add(now time.Duration, f faults.Fault) (index int, events []faults.Event, err error) {
	index = len(in.faults)
	if err := in.plan.CheckByHand(f); err != nil {
		return 0, nil, err
	}
	resolve := in.plan.Resolve
	if f.Deferred() {
		resolve = in.plan.DryRun
	}
	if events, err = resolve(f, index); err != nil {
		return 0, nil, err
	}
	if err := checkSupport(in.target, events); err != nil {
		return 0, nil, err
	}
	in.add(now, f)
	return index, events, nil
}

func (in *Injector) add(now time.Duration, f faults.Fault) {
	name := cmp.Or(f.Name, fmt.Sprint(f.Kind(), "-", len(in.faults)+1))
	in.faults = append(in.faults, fault{Fault: result.Fault{
		Name: name, Kind: f.Kind(), At: result.Seconds(now + f.At), For: result.Seconds(f.For), Effects: result.Effects{},
	}})
	if f.Deferred() {
		in.Miss(len(in.faults)-1, NotBegun)
	}
}

// Name returns what reports call a fault.
func (in *Injector) Name(index int) string { return in.faults[index].Name }

// Begun reports whether any event has been played.
func (in *Injector) Begun() bool { return in.begun }

// Play begins or ends an effect.
func (in *Injector) Play(now time.Duration, e faults.Event) {
	in.begun = true
	f := &in.faults[e.Fault]
	if e.End {
		i := slices.IndexFunc(f.open, func(o faults.Event) bool { return o.Effect == e.Effect && o.Host == e.Host })
		if i < 0 {
			return // it was healed by hand
		}
		f.open = slices.Delete(f.open, i, i+1)
	} else {
		f.open = append(f.open, e)
	}
	if follower, ok := in.target.(Follower); ok {
		follower.Follow(e)
	}
	if changed := effects[e.Effect].apply(in, e, f.Effects); !changed {
		return
	}
	entry := result.Entry{At: result.Seconds(now), Fault: f.Name, Effect: e.Effect, End: e.End}
	if OnHost(e) {
		entry.Host = in.plan.Hosts[e.Host].Name
	}
	if !e.End {
		entry.By = result.Seconds(e.Offset)
		entry.CPUs = e.CPUs
	}
	if e.Impairment != nil && !f.described {
		f.described = true
		entry.Traffic = in.traffic(e.Impairment)
	}
	in.journal(entry)
}

// Heal ends every effect of a fault now.
func (in *Injector) Heal(now time.Duration, index int) {
	f := &in.faults[index]
	if len(f.open) > 0 {
		f.For = result.Seconds(now) - f.At
		in.completeCut(now, f.open)
	}
	for _, e := range slices.Clone(f.open) {
		e.End = true
		in.Play(now, e)
	}
}

// Faults returns what each fault has done, given the network's own counts.
func (in *Injector) Faults(network wan.Stats) []result.Fault {
	all := make([]result.Fault, len(in.faults))
	for i, f := range in.faults {
		all[i] = f.Fault
		all[i].Effects = maps.Clone(f.Effects)
		countPackets(all[i].Effects, network.Impairments[i])
		for _, how := range effects {
			if how.observe != nil && how.supported(in.target) {
				how.observe(in.target, i, all[i].Effects)
			}
		}
	}
	countDisks(all, in.DiskReports())
	return all
}

// Measure sets the metrics that count what faults did.
func (in *Injector) Measure(into *metrics.Collector) {
	for name, counter := range totals {
		var total int64
		for _, f := range in.faults {
			total += f.Effects[counter]
		}
		into.Set(name, float64(total))
	}
}
