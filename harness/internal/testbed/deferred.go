package testbed

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/result"
)

const targetCheck = "every fault finds its target"

// A deferred is a fault whose time or targets only the run can tell.
type deferred struct {
	faults.Fault
	index int
	// settled is closed when it has begun or never will, and over after its last event.
	settled, over chan struct{}
	// events are set before settled is closed. Their times count from its start.
	events []faults.Event
}

func newDeferred(f faults.Fault, index int) *deferred {
	return &deferred{Fault: f, index: index, settled: make(chan struct{}), over: make(chan struct{})}
}

// playDeferred starts the scenario's deferred faults on their way. Those that are due
// at one time share a look at the labels, so that none sees what another has done.
func (f *Faults) playDeferred(ctx context.Context) {
	byTime := map[time.Duration][]*deferred{}
	for _, d := range f.deferred {
		if d.When != nil {
			f.arm(ctx, d, d.At)
		} else {
			byTime[d.At] = append(byTime[d.At], d)
		}
	}
	for at, due := range byTime {
		go func() {
			_, _ = f.awaitTimeline(ctx, at) // begin sees if ctx has ended
			var names []string
			for _, d := range due {
				names = append(names, d.Labels()...)
			}
			roles := f.labels.look(ctx, names)
			for _, d := range due {
				f.beginOrMiss(ctx, d, roles)
			}
		}()
	}
}

// arm has a fault wait for its trigger, from a time on. If that time has come, no
// line that is printed after the call is missed.
func (f *Faults) arm(ctx context.Context, d *deferred, from time.Duration) {
	watching, stop := context.WithCancel(ctx)
	var fired <-chan firing
	if from <= f.env.Now() {
		fired = f.watch(watching, d.When)
	}
	go func() {
		defer stop()
		if fired == nil && f.env.SleepUntil(ctx, from) == nil {
			fired = f.watch(watching, d.When)
		}
		trigger, ok := f.awaitFiring(ctx, fired)
		stop()
		if !ok {
			f.miss(d, f.neverFired(d.When, from))
			return
		}
		f.Inspect(func(in *inject.Injector) { in.Trigger(trigger.at, d.index, trigger.host) })
		roles := f.labels.look(ctx, d.Labels())
		roles.Trigger = trigger.host
		f.beginOrMiss(ctx, d, roles)
	}()
}

func (f *Faults) awaitFiring(ctx context.Context, fired <-chan firing) (_ firing, ok bool) {
	select {
	case trigger := <-fired:
		return trigger, true
	case <-ctx.Done():
		return firing{}, false
	case <-f.disarmed:
	}
	select {
	case trigger := <-fired: // the run's last line counts too
		return trigger, true
	default:
		return firing{}, false
	}
}

func (f *Faults) beginOrMiss(ctx context.Context, d *deferred, roles faults.Roles) {
	if err := f.begin(ctx, d, roles); ctx.Err() != nil && err != nil {
		f.miss(d, inject.NotBegun)
	} else if err != nil {
		f.miss(d, fmt.Sprintf("found nobody at %v: %v", f.env.Now().Round(time.Millisecond), err))
	}
}

// begin puts a fault in force on the hosts that have its roles.
func (f *Faults) begin(ctx context.Context, d *deferred, roles faults.Roles) (err error) {
	now := f.env.Now()
	f.Inspect(func(in *inject.Injector) {
		if err = ctx.Err(); err == nil {
			d.events, err = in.Begin(now, d.index, d.Fault, roles)
		}
	})
	if labels := d.Labels(); err != nil && labels != nil {
		return fmt.Errorf("%w: %s", err, f.labels.explain(labels))
	} else if err != nil {
		return err
	}
	f.settlePhases(d, now, now+d.For)
	over := f.play(ctx, now, d.events, func() {})
	close(d.settled)
	go func() {
		<-over
		close(d.over)
	}()
	return nil
}

func (f *Faults) miss(d *deferred, why string) {
	f.Inspect(func(in *inject.Injector) { in.Miss(d.index, why) })
	f.settlePhases(d, metrics.Unknown, f.env.Now())
	close(d.settled)
	close(d.over)
}

// settlePhases moves the implied phases to take in a fault of the scenario.
func (f *Faults) settlePhases(d *deferred, from, to time.Duration) {
	if !slices.Contains(f.deferred, d) {
		return
	}
	f.env.Plan.FaultSpan.Settle(from, to)
	select {
	case f.phasesMoved <- struct{}{}:
	default:
	}
}

// awaitLabelled waits until the faults with labels that are due by a time have begun,
// and returns the first events of those due just then.
func (f *Faults) awaitLabelled(ctx context.Context, t time.Duration) (events []faults.Event, _ error) {
	for _, d := range f.deferred {
		if d.When != nil || d.At > t {
			continue
		}
		select {
		case <-d.settled:
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
		if d.At == t {
			events = append(events, d.events[:dueBy(d.events, 0)]...)
		}
	}
	return events, nil
}

// disarm gives up on the triggers that have not fired, once no fault is left that
// could set one off. It returns when all faults are over.
func (f *Faults) disarm() {
	<-f.timelineOver
	for {
		i := slices.IndexFunc(f.deferred, func(d *deferred) bool { return (d.When == nil || closed(d.settled)) && !closed(d.over) })
		if i < 0 {
			break
		}
		<-f.deferred[i].over
	}
	if len(f.deferred) > 0 {
		f.env.syncLogs()
	}
	close(f.disarmed)
	<-f.over
}

func closed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// checkTargets returns the check that says which faults never began, if any. It adds
// them to those that are known to have missed.
func checkTargets(all []result.Fault, missed []error) []result.Check {
	for _, f := range all {
		if f.Missed != "" {
			missed = append(missed, fmt.Errorf("%s %s", f.Name, f.Missed))
		}
	}
	if missed == nil {
		return nil
	}
	return []result.Check{{Name: targetCheck, Inconclusive: true, Detail: errors.Join(missed...).Error()}}
}
