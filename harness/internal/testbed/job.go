package testbed

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

const finishCheck = "every program that finishes succeeds"

// A job is a program that is meant to end. If a fault stops it, it runs again when
// the fault is over.
type job struct {
	tb        *Testbed
	host      int
	succeeded func()
	// done is closed when it has ended by itself.
	done chan struct{}

	mu sync.Mutex
	// began and ended are those of its latest start.
	began, ended time.Time
	exit         proc.Exit
	// abandoned says why the run gave up waiting for it.
	abandoned string
	awaited   bool
}

func newJob(tb *Testbed, host int, succeeded func()) *job {
	return &job{tb: tb, host: host, succeeded: succeeded, done: make(chan struct{})}
}

func (j *job) finished() bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return !j.ended.IsZero()
}

// adopt makes a launch one of the job.
func (j *job) adopt(how *Launch) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.began = time.Now()
	how.OnExit = j.end
}

func (j *job) end(exit proc.Exit) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if !j.ended.IsZero() {
		return // a restart came just as it ended
	}
	j.ended = time.Now()
	j.exit = exit
	if exit.Code == 0 {
		j.succeeded()
	} else {
		j.tb.Fail(result.Check{Name: finishCheck, Detail: fmt.Sprintf("%s ended: %v", j.tb.Plan.Hosts[j.host].Name, exit), Log: j.tb.Log(j.host).Tail()})
	}
	close(j.done)
}

// await waits until the job has ended, or cannot any more.
func (j *job) await(ctx context.Context) {
	timeout := j.tb.Plan.Scenario.Timeouts.ForFinishing()
	expired := time.After(j.tb.Slowdown.Real(timeout - j.tb.Now()))
	var abandoned string
	for faultsOver := j.tb.Faults.over; abandoned == "" && !j.finished() && ctx.Err() == nil; {
		select {
		case <-j.done:
		case <-ctx.Done():
		case <-expired:
			abandoned = fmt.Sprintf("it had not ended after %v (timeouts.finish)", timeout)
		case <-faultsOver:
			faultsOver = nil
			j.tb.Faults.Inspect(func(in *inject.Injector) {
				if !in.Up(j.host) {
					abandoned = "a fault that never ends stopped it before it had finished"
				}
			})
		}
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	j.awaited = true
	j.abandoned = abandoned
}

// result returns false for a job that a testbed used by hand did not wait for.
func (j *job) result() (result.Step, bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	name := j.tb.Plan.Hosts[j.host].Name
	step := result.Step{Name: name + " finishes", Host: name, Exit: -1, Verdict: expect.Inconclusive, Reason: endedEarly}
	if !j.began.IsZero() {
		step.At = result.Seconds(max(j.tb.TimeOf(j.began), 0))
		step.Duration = result.Seconds(j.tb.TimeOf(cmp.Or(j.ended, time.Now())) - j.tb.TimeOf(j.began))
		step.Output = j.tb.Log(j.host).Tail()
	}
	switch {
	case j.abandoned != "":
		step.Verdict = expect.Fail
		step.Reason = j.abandoned
	case j.ended.IsZero():
		return step, j.awaited
	case j.exit.Code != 0:
		return step, false // the failed check tells
	default:
		step.Exit = 0
		step.Verdict = expect.Pass
		step.Reason = ""
	}
	return step, true
}
