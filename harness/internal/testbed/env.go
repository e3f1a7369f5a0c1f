package testbed

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ringlab/ringlab/harness/internal/hostlog"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/stall"
	"github.com/ringlab/ringlab/internal/slowdown"
)

// A Config says what to run and where to keep its files.
type Config struct {
	Plan   *plan.Plan
	Folder *result.Folder
	// Progress is called several times a second.
	Progress func(progress.Status)
	// Recorder may be nil.
	Recorder Recorder
}

// An Env is what all parts of a testbed share: its plan, its clock, and the ways
// to report what they find. Its methods are safe for concurrent use.
type Env struct {
	Config
	Stage progress.Tracker
	// Remote is true if the hosts are on machines that have programs and variables of their own.
	Remote bool
	// Slowdown converts the scenario's times, which are all that a result has, to real ones.
	Slowdown slowdown.Factor

	// ctx ends when the testbed is closed or has failed, and has the cause.
	ctx    context.Context
	cancel context.CancelCauseFunc
	opened time.Time
	zero   atomic.Pointer[time.Time]
	logs   []*hostlog.Log
	stalls stall.Log
	// warned has the text of each warning of warnOnce.
	warned sync.Map

	mu       sync.Mutex
	findings Findings
	metrics  metrics.Values
}

// Findings are what went wrong in a testbed.
type Findings struct {
	// Checks are those that failed.
	Checks   []result.Check
	Warnings []string
}

var (
	// ErrCheckFailed is in the cause of a run that ends early with a failed check.
	ErrCheckFailed = errors.New("a check failed")
	errClosed      = errors.New("the testbed is closed")
)

// NewEnv begins a testbed. The time that its start takes counts from here.
func NewEnv(c Config) *Env {
	e := &Env{Config: c, Slowdown: c.Plan.Scenario.Slowdown, opened: time.Now(), metrics: metrics.Values{}}
	e.ctx, e.cancel = context.WithCancelCause(context.Background())
	e.StartClock()
	for _, h := range c.Plan.Hosts {
		e.logs = append(e.logs, hostlog.New(c.Folder.LogPath(h.Name), e.AbortOn))
	}
	c.Progress(progress.Status{Stage: "building the network"})
	return e
}

// Log returns the log of a host.
func (e *Env) Log(host int) *hostlog.Log { return e.logs[host] }

// syncLogs returns when the files have all that the programs have printed.
func (e *Env) syncLogs() {
	for _, log := range e.logs[e.Plan.Nodes:] {
		log.Sync()
	}
}

// StartClock makes now time zero, from which a scenario's times count.
func (e *Env) StartClock() { e.zero.Store(new(time.Now())) }

// Zero returns when the clock was started.
func (e *Env) Zero() time.Time { return *e.zero.Load() }

// Now returns the scenario's time since zero.
func (e *Env) Now() time.Duration { return e.TimeOf(time.Now()) }

// TimeOf returns the scenario's time at a real moment.
func (e *Env) TimeOf(t time.Time) time.Duration { return e.Slowdown.Scenario(t.Sub(e.Zero())) }

// Sleep waits for d of the scenario's time. It returns early, with the cause, if ctx ends.
func (e *Env) Sleep(ctx context.Context, d time.Duration) error {
	return Sleep(ctx, e.Slowdown.Real(d))
}

// SleepUntil is like Sleep, for a time since zero.
func (e *Env) SleepUntil(ctx context.Context, t time.Duration) error {
	return e.Sleep(ctx, t-e.Now())
}

// Context ends when the testbed is closed or has failed, and has the cause.
func (e *Env) Context() context.Context { return e.ctx }

// Within returns a context that also ends with the testbed.
func (e *Env) Within(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(e.ctx, func() { cancel(context.Cause(e.ctx)) })
	return ctx, func() {
		stop()
		cancel(nil)
	}
}

// Fail records a failed check and ends the run: what follows would measure
// another system than the scenario describes.
func (e *Env) Fail(c result.Check) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.ctx.Err() == nil {
		e.findings.Checks = append(e.findings.Checks, c)
		e.cancel(fmt.Errorf("%w: %s: %s\n%s", ErrCheckFailed, c.Name, c.Detail, c.Log))
	}
}

// Warn records a reason to doubt that the run tested what was meant.
func (e *Env) Warn(format string, args ...any) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.findings.Warnings = append(e.findings.Warnings, fmt.Sprintf(format, args...))
}

// warnOnce is Warn for what may be noticed again and again.
func (e *Env) warnOnce(format string, args ...any) {
	if _, given := e.warned.LoadOrStore(fmt.Sprintf(format, args...), true); !given {
		e.Warn(format, args...)
	}
}

// AbortOn ends the run if there is an error. It is for errors of the testbed
// itself, not of the system under test.
func (e *Env) AbortOn(err error) {
	if err != nil {
		e.cancel(err)
	}
}

// TakeFindings returns those recorded since the last call.
func (e *Env) TakeFindings() Findings {
	e.mu.Lock()
	defer e.mu.Unlock()
	found := e.findings
	e.findings = Findings{}
	return found
}

// SetMetric gives the value of a metric of the whole run.
func (e *Env) SetMetric(name metrics.Name, value float64) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.metrics[string(name)] = value
}

func (e *Env) copyMetrics(into metrics.Values) {
	e.mu.Lock()
	defer e.mu.Unlock()
	maps.Copy(into, e.metrics)
}

// Sleep waits in real time. It returns early, with the cause, if ctx ends.
func Sleep(ctx context.Context, d time.Duration) error {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
	return context.Cause(ctx)
}
