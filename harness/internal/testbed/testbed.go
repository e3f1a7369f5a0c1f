// Package testbed runs a plan with real processes, on the real clock. It knows
// hosts, faults, programs and steps, and reaches all else through two
// interfaces: a [Runtime] has the hosts, and a [System] is what is under test.
//
// A run is [Testbed.SetUp], [Testbed.Play] and [Testbed.Finish].
package testbed

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/network/forward"
	"github.com/ringlab/ringlab/harness/internal/result"
)

// A Runtime starts, stops and freezes the processes of hosts, and counts their
// traffic. [Local] is the one of a single machine.
type Runtime interface {
	inject.Target
	// Launch starts a host for the first time, and waits until it is ready.
	Launch(ctx context.Context, host int) error
	// Begin is called at time zero, before any system runs.
	Begin(ctx context.Context) error
	Observe(ctx context.Context) (Observation, error)
	// Overflows counts the packets that were lost before the WAN saw them. It
	// visits each host, so it is slow.
	Overflows(ctx context.Context) (int64, error)
	// Cores returns the number of processors that the hosts have.
	Cores() int
	// Close ends every process and removes the network. It can be called twice.
	Close() error
}

// An Observation is what a runtime has counted since its start.
type Observation struct {
	Network forward.Stats
	// CPU has an entry for each machine.
	CPU []CPUTimes
	// Relay is the round trip between the harness and its farthest machine, if clients pay it.
	Relay time.Duration
}

// A System is something under test. The testbed calls each method on all its
// systems before it goes on to the next. A system reports failures to the [Env],
// which then ends the contexts, and registers its metrics with package metrics.
type System interface {
	// Start launches those of the hosts that are its own.
	Start(ctx context.Context, hosts []int)
	// Prepare waits until the system as a whole is ready for time zero. The
	// scenario gives it until the deadline.
	Prepare(ctx context.Context, deadline time.Time)
	// Run does its work from time zero: a workload, or steps.
	Run(ctx context.Context)
	// Recover is called after the last fault, and waits until the system is whole.
	// It reports whether that took any repair.
	Recover(ctx context.Context) (waited bool)
	// Finish adds its steps and checks to a result that has the final reading.
	Finish(final Reading, r *result.Result) error
	// Close frees what is left once the processes have ended.
	Close()
}

// A Testbed is a plan's hosts with the systems on them. Its methods are safe for
// concurrent use once SetUp has returned.
type Testbed struct {
	*Env
	Runtime Runtime
	Faults  *Faults
	// Meter measures the whole run.
	Meter *Meter

	systems []System
	// usage is nil if the runtime does not measure its hosts.
	usage   *hostUsage
	closing sync.Once
}

// New returns a testbed that owns the runtime, even if it fails.
func New(env *Env, runtime Runtime) (*Testbed, error) {
	tb := &Testbed{Env: env, Runtime: runtime}
	var err error
	if tb.Faults, err = newFaults(env, runtime); err != nil {
		return nil, errors.Join(err, tb.Close())
	}
	go tb.stalls.Watch(tb.ctx)
	tb.Meter = tb.NewMeter(env.Plan.Layout)
	if len(env.Plan.Pages) > 0 { // a page cannot be read once its host is down
		tb.Faults.beforeHostEvent = tb.Meter.sampleIfDue
	}
	return tb, nil
}

// Add puts a system on the testbed, before SetUp.
func (tb *Testbed) Add(s System) { tb.systems = append(tb.systems, s) }

// eachSystem calls on all systems at once, and waits for them.
func (tb *Testbed) eachSystem(call func(System)) {
	var calls sync.WaitGroup
	for _, s := range tb.systems {
		calls.Go(func() { call(s) })
	}
	calls.Wait()
}

// Close ends every process and removes the network. It can be called twice.
func (tb *Testbed) Close() error {
	tb.cancel(errClosed)
	err := tb.Runtime.Close()
	tb.closing.Do(func() {
		for _, log := range tb.logs {
			log.Sync()
		}
		tb.eachSystem(System.Close)
	})
	return err
}
