package inject

import (
	"fmt"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/result"
)

// An effect is how one faults.Effect is carried out.
type effect struct {
	// onHost is true if its events name a host.
	onHost bool
	// supported, unless nil, reports whether a target has what apply needs.
	supported func(Target) bool
	// check, unless nil, says why the machine of such a target does not allow it.
	check func(Target, faults.Event) error
	// apply begins or ends the effect, and counts what that did. It returns
	// false if nothing changed, because another fault has the same effect.
	apply func(in *Injector, e faults.Event, did result.Effects) (changed bool)
	// observe, unless nil, adds the counts that only the target can know.
	observe func(t Target, fault int, did result.Effects)
}

// The file of each effect adds to these.
var (
	effects = map[faults.Effect]effect{}
	// totals are the metrics that sum a counter over all faults.
	totals = map[metrics.Name]result.Counter{}
)

// implements reports whether a target has the methods of an interface.
func implements[Interface any](t Target) bool {
	_, ok := t.(Interface)
	return ok
}

func checkSupport(t Target, events []faults.Event) error {
	for _, e := range events {
		if how, known := effects[e.Effect]; !known || how.supported != nil && !how.supported(t) {
			return fmt.Errorf("fault %d: this runtime cannot carry out the effect %q; use --runtime netns", e.Fault, e.Effect)
		}
		if check := effects[e.Effect].check; check != nil {
			if err := check(t, e); err != nil {
				return err
			}
		}
	}
	return nil
}

// OnHost reports whether an event concerns the host that it names, and not the
// network or the origin.
func OnHost(e faults.Event) bool { return effects[e.Effect].onHost }

// inForce returns the events that began an effect on a host, and have not ended.
func (in *Injector) inForce(effect faults.Effect, host int) (events []faults.Event) {
	for _, f := range in.faults {
		for _, e := range f.open {
			if e.Effect == effect && e.Host == host {
				events = append(events, e)
			}
		}
	}
	return events
}

// overlap keeps the count of the faults that have one effect on one host.
type overlap int

// add counts an event. It reports whether that was the first to begin or the
// last to end.
func (o *overlap) add(e faults.Event) (changed bool) {
	if e.End {
		*o--
		return *o == 0
	}
	*o++
	return *o == 1
}

type hostState struct{ down, paused overlap }

// An occupancy is a [Target] that can have hosts on which nothing runs.
type occupancy interface {
	// HasCommand is false for a host without a command, or whose job has finished.
	HasCommand(host int) bool
	// Busy reports whether any process is on a host.
	Busy(host int) bool
}

func (in *Injector) hasCommand(host int) bool {
	o, ok := in.target.(occupancy)
	return !ok || o.HasCommand(host)
}

// countHit counts an effect that is about to begin, unless it will find no process.
func (in *Injector) countHit(host int, did result.Effects, counter result.Counter) {
	if o, ok := in.target.(occupancy); !ok || o.HasCommand(host) || o.Busy(host) {
		did[counter]++
	}
}

// Up reports whether no fault keeps a host down or frozen.
func (in *Injector) Up(host int) bool { return in.hosts[host] == hostState{} }

// Running returns the hosts whose process no fault keeps down, the one that has
// run longest first. The list is good until the next event.
func (in *Injector) Running() []int { return in.running }

// Live returns the number of those that no fault keeps frozen either.
func (in *Injector) Live() (n int) {
	for _, host := range in.running {
		if in.Up(host) {
			n++
		}
	}
	return n
}
