package testbed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/result"
)

const (
	starting   = "starting"
	endedEarly = "the run ended early"
)

// SetUp starts every process, and waits until all systems are ready. Time zero is
// when it returns.
func (tb *Testbed) SetUp(ctx context.Context) error {
	ctx, cancel := tb.Within(ctx)
	defer cancel()
	defer tb.Stage.Leave()
	go tb.showProgress()

	timeout := tb.Plan.Scenario.Timeouts.Setup
	deadline := time.Now().Add(tb.Slowdown.Real(timeout))
	limited, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	tb.Stage.Enter(starting, int64(len(tb.Faults.initial)))
	tb.eachSystem(func(s System) { s.Start(limited, tb.Faults.initial) })
	if limited.Err() != nil && ctx.Err() == nil {
		tb.Fail(result.Check{Name: startCheck, Detail: fmt.Sprintf("some were not ready after %v (timeouts.setup)", timeout)})
	}
	if err := tb.cause(ctx); err != nil {
		return err
	}
	tb.SetMetric(metrics.SetupStart, tb.Slowdown.Since(tb.opened).Seconds())

	tb.eachSystem(func(s System) { s.Prepare(ctx, deadline) })
	if err := tb.cause(ctx); err != nil {
		return err
	}
	tb.StartClock()
	tb.Faults.labels.poll()
	go tb.recordSnapshots()
	if tb.usage != nil {
		go tb.usage.watch()
	}
	return nil
}

// cause says why the testbed or ctx has ended. A context from Within hears of the
// testbed's end a moment later, so it cannot be asked alone.
func (tb *Testbed) cause(ctx context.Context) error {
	return cmp.Or(context.Cause(tb.ctx), context.Cause(ctx))
}

// Launch starts a host during SetUp, and waits until it is ready or ctx ends.
func (tb *Testbed) Launch(ctx context.Context, host int) {
	if ctx.Err() != nil {
		return
	}
	if err := tb.Runtime.Launch(ctx, host); ctx.Err() == nil {
		tb.AbortOn(err)
	}
	tb.Stage.Advance(starting)
}

// Play runs the plan's faults and the systems' work, and then waits for the
// systems to recover. Whatever cuts it short, Finish reports.
func (tb *Testbed) Play(ctx context.Context) {
	ctx, cancel := tb.Within(ctx)
	defer cancel()
	defer tb.Stage.Leave()
	var sampler, recovery sync.WaitGroup
	sampling, stopSampling := context.WithCancel(ctx)
	sampler.Go(func() { tb.Meter.samplePhases(sampling) })

	tb.Faults.Play(ctx)
	if err := tb.Runtime.Begin(ctx); ctx.Err() == nil {
		tb.AbortOn(err)
	}
	if tb.Plan.Scenario.Workload == nil { // or else the end of its warm-up does this
		tb.Stage.Enter("running", 0)
		tb.Meter.Begin(ctx)
	}
	var repaired atomic.Bool
	recovery.Go(func() {
		if <-tb.Faults.over; ctx.Err() == nil {
			tb.eachSystem(func(s System) {
				if s.Recover(ctx) {
					repaired.Store(true)
				}
			})
		}
	})
	tb.eachSystem(func(s System) { s.Run(ctx) })
	end := max(tb.Now(), tb.Plan.ScheduledEnd())
	_ = tb.SleepUntil(ctx, tb.Plan.Scenario.Duration)
	tb.Faults.disarm()
	if span := tb.Plan.FaultSpan; span != nil {
		_, last := span.Ends()
		end = max(end, min(last, tb.Now()))
	}

	tb.Meter.endWork(ctx)

	// The counters go on through a repair, or the phase after the faults would seem calm.
	tb.Stage.Enter("recovering", 0)
	if recovery.Wait(); repaired.Load() || ctx.Err() != nil {
		end = tb.Now()
	}
	tb.AwaitStable(ctx)
	stopSampling()
	sampler.Wait()
	tb.Meter.endCounting(ctx, end)
}

// Finish ends every process, and returns all that the run found, with the
// expectations judged. An error is the testbed's own, not the system's under
// test; the result then holds what was measured before it.
func (tb *Testbed) Finish() (*result.Result, error) {
	ctx := context.Background()
	tb.Faults.Stop() // no process may start while the systems are being checked
	tb.Meter.endWork(ctx)
	tb.Meter.endCounting(ctx, tb.Now())
	final, err := tb.Meter.read(ctx)
	r := &result.Result{Zero: tb.Zero(), Slowdown: tb.Slowdown, Metrics: final.Values, Trust: final.Trust, Faults: tb.Faults.results(final.Network)}
	r.Expectations = tb.Meter.judge(final)
	missed := tb.Faults.missedDisks(r.Faults)
	for _, s := range tb.systems {
		err = errors.Join(err, s.Finish(final, r))
	}
	if tb.usage != nil {
		r.Notes = append(r.Notes, tb.usage.notes()...)
	}
	cause := context.Cause(tb.ctx)
	closeErr := tb.Close()

	found := tb.TakeFindings()
	r.Warnings = found.Warnings
	if cause == nil {
		r.Checks = slices.Concat([]result.Check{{Name: aliveCheck, OK: true}}, checkTargets(r.Faults, missed), r.Checks)
		return r, errors.Join(err, closeErr)
	}
	r.Checks = found.Checks // the others cannot be made of half a run
	for i := range r.Expectations {
		r.Expectations[i].Verdict = expect.Inconclusive
		r.Expectations[i].Reason = endedEarly
	}
	if errors.Is(cause, ErrCheckFailed) {
		return r, closeErr
	}
	return r, cause
}
