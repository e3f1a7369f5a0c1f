package testbed

import (
	"context"
	"slices"
	"sort"
	"sync"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/network/forward"
	"github.com/ringlab/ringlab/harness/internal/result"
)

// Faults plays a plan's timeline on the real clock. It is safe for concurrent use.
type Faults struct {
	env *Env
	// initial are the hosts that start before time zero.
	initial  []int
	timeline []faults.Event
	deferred []*deferred
	labels   *labels
	// timelineOver is closed after the timeline's last event, and over after that of
	// the deferred faults too. Both are closed when the run has ended.
	timelineOver <-chan struct{}
	over         chan struct{}
	// disarmed is closed when triggers have had their time.
	disarmed chan struct{}
	// phasesMoved gets a value when a deferred fault has changed the implied phases.
	phasesMoved chan struct{}
	// beforeHostEvent is called before an event stops, starts or freezes a host.
	beforeHostEvent func(context.Context)

	mu       sync.Mutex
	injector *inject.Injector
	stopped  bool
	// played counts the timeline's events so far. When it rises, advanced is
	// closed and replaced.
	played   int
	advanced chan struct{}
}

func newFaults(env *Env, target inject.Target) (*Faults, error) {
	injector, err := inject.New(env.Plan, target, func(e result.Entry) { env.AbortOn(env.Folder.Append(e)) })
	if err != nil {
		return nil, err
	}
	f := &Faults{env: env, injector: injector, labels: &labels{}, advanced: make(chan struct{})}
	f.beforeHostEvent = func(context.Context) {}
	f.over = make(chan struct{})
	f.disarmed = make(chan struct{})
	f.phasesMoved = make(chan struct{}, 1)
	for _, d := range env.Plan.Deferred {
		f.deferred = append(f.deferred, newDeferred(d.Fault, d.Index))
	}
	f.initial, f.timeline = injector.Open()
	return f, nil
}

// Inspect calls use with the injector, and holds events back meanwhile.
func (f *Faults) Inspect(use func(*inject.Injector)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	use(f.injector)
}

// Play returns once the events of time zero are in force, so that they apply to
// the first request too. The rest follows in the background.
func (f *Faults) Play(ctx context.Context) {
	f.playDeferred(ctx)
	f.timelineOver = f.play(ctx, 0, f.timeline, func() {
		f.played++
		close(f.advanced)
		f.advanced = make(chan struct{})
	})
	go func() {
		defer close(f.over)
		<-f.timelineOver
		for _, d := range f.deferred {
			<-d.over
		}
	}()
	_, _ = f.awaitLabelled(ctx, 0) // the caller sees if ctx has ended
}

// play plays each event at its time after start, and then calls after with the
// lock still held. It returns when only later events than those at start are left.
func (f *Faults) play(ctx context.Context, start time.Duration, events []faults.Event, after func()) <-chan struct{} {
	playEach := func(events []faults.Event) {
		for _, e := range events {
			if f.env.SleepUntil(ctx, start+e.At) != nil {
				return
			}
			if inject.OnHost(e) {
				f.beforeHostEvent(ctx)
			}
			f.Inspect(func(in *inject.Injector) {
				if ctx.Err() == nil && !f.stopped { // either may have changed during the wait for the lock
					in.Play(f.env.Now(), e)
					after()
				}
			})
		}
	}
	due := dueBy(events, 0)
	playEach(events[:due])
	done := make(chan struct{})
	go func() {
		defer close(done)
		playEach(events[due:])
	}()
	return done
}

// dueBy returns the number of events whose time is not after t.
func dueBy(events []faults.Event, t time.Duration) int {
	return sort.Search(len(events), func(i int) bool { return events[i].At > t })
}

// awaitTime waits until a time has come and its events have been played, and
// returns those events.
func (f *Faults) awaitTime(ctx context.Context, t time.Duration) ([]faults.Event, error) {
	events, err := f.awaitTimeline(ctx, t)
	if err != nil {
		return nil, err
	}
	labelled, err := f.awaitLabelled(ctx, t)
	return slices.Concat(events, labelled), err
}

// awaitTimeline is awaitTime without the deferred faults.
func (f *Faults) awaitTimeline(ctx context.Context, t time.Duration) ([]faults.Event, error) {
	due := dueBy(f.timeline, t)
	for err := f.env.SleepUntil(ctx, t); err == nil; err = context.Cause(ctx) {
		f.mu.Lock()
		played := f.played
		advanced := f.advanced
		f.mu.Unlock()
		if played >= due {
			return f.timeline[dueBy(f.timeline, t-1):due], nil
		}
		select {
		case <-advanced:
		case <-ctx.Done():
		}
	}
	return nil, context.Cause(ctx)
}

// Stop keeps any further event from being played.
func (f *Faults) Stop() { f.Inspect(func(*inject.Injector) { f.stopped = true }) }

func (f *Faults) results(network forward.Stats) (all []result.Fault) {
	f.Inspect(func(in *inject.Injector) { all = in.Faults(network.Stats) })
	return all
}
