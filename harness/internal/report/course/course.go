// Package course works out how a stored run went: what state each host was in at
// each time, and when the run failed. The reports put that into words and pictures.
package course

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/hostlog"
	"github.com/ringlab/ringlab/harness/internal/result"
)

// A Course is a run with all that its folder tells of it.
type Course struct {
	*result.Result
	*result.Details
	Timeline []result.Entry
	// End is the last time of which anything is known.
	End result.Seconds
	// Failure is nil unless something failed at a time that can be told.
	Failure *Failure

	logs      string
	stretches map[string][]Stretch
	traffic   map[string]*result.Traffic
}

// A Failure is the first check or step that failed.
type Failure struct {
	Name string
	// Reason is empty if Conflict tells it.
	Reason string
	At     result.Seconds
	// Hosts are those that took part, as far as that is known.
	Hosts []string
	// Conflict is nil unless it is the check of a load.
	Conflict *result.Conflict
}

// Read returns the course of a run.
func Read(run *result.Run) (*Course, error) {
	details, err := run.Details()
	if err != nil {
		return nil, err
	}
	c := New(run.Result, cmp.Or(details, &result.Details{}), run.Timeline)
	c.logs = run.LogsDir()
	return c, nil
}

// New returns the course of a run without logs.
func New(r *result.Result, d *result.Details, timeline []result.Entry) *Course {
	c := &Course{Result: r, Details: d, Timeline: slices.Clone(timeline)}
	slices.SortStableFunc(c.Timeline, func(a, b result.Entry) int { return cmp.Compare(a.At, b.At) })
	c.End = c.end()
	if c.Failure = c.failure(); c.Failure != nil {
		c.End = max(c.End, c.Failure.At)
	}
	c.followHosts()
	return c
}

func (c *Course) end() (end result.Seconds) {
	if n := len(c.Intervals); n > 0 {
		end = c.Intervals[n-1].To
	}
	if n := len(c.Snapshots); n > 0 {
		end = max(end, c.Snapshots[n-1].At)
	}
	if n := len(c.Timeline); n > 0 {
		end = max(end, c.Timeline[n-1].At)
	}
	for _, load := range c.Loads {
		if n := len(load.Intervals); n > 0 {
			end = max(end, load.Intervals[n-1].To)
		}
	}
	for _, s := range c.Steps {
		if s.Duration > 0 {
			end = max(end, s.At+s.Duration)
		}
	}
	return end
}

// failure prefers a check to a step, since steps may fail only because of it.
func (c *Course) failure() *Failure {
	for _, check := range c.Checks {
		switch {
		case !check.Failed():
		case check.Conflict != nil && len(check.Conflict.Operations) > 0:
			f := &Failure{Name: check.Name, At: momentOf(check), Conflict: check.Conflict}
			for _, op := range check.Conflict.Operations {
				f.Hosts = append(f.Hosts, op.Host)
			}
			return f
		case check.Log != "": // a process failed, which ends the run
			return &Failure{Name: check.Name, Reason: check.Detail, At: c.End}
		}
	}
	var first *Failure
	for _, s := range c.Steps {
		if ended := s.At + s.Duration; s.Verdict == expect.Fail && (first == nil || ended < first.At) {
			first = &Failure{Name: s.Name, Reason: s.Reason, At: ended, Hosts: []string{s.Host}}
		}
	}
	return first
}

// momentOf returns when the system went wrong. A lost write shows only in the last
// read, but went wrong when it was acknowledged.
func momentOf(check result.Check) (at result.Seconds) {
	ops := check.Conflict.Operations
	if strings.HasSuffix(check.Name, "durable") && len(ops) > 1 {
		return ops[len(ops)-2].Return
	}
	for _, op := range ops {
		if at = max(at, op.Call); op.Outcome == result.OK {
			at = max(at, op.Return)
		}
	}
	return at
}

// Focus returns the time at which to open the logs: that of the failure, or else of
// the first fault, or else time zero.
func (c *Course) Focus() result.Seconds {
	if c.Failure != nil {
		return c.Failure.At
	}
	if i := slices.IndexFunc(c.Timeline, func(e result.Entry) bool { return e.Fault != "" }); i >= 0 {
		return c.Timeline[i].At
	}
	return 0
}

// Logs returns at most so many lines around the focus.
func (c *Course) Logs(most int) (hostlog.Excerpt, error) {
	if c.logs == "" {
		return hostlog.Excerpt{}, nil
	}
	around := c.Slowdown.Real(time.Duration(c.Focus()))
	if c.FailedAtEnd() {
		around = math.MaxInt64
	}
	return hostlog.ReadExcerpt(c.logs, c.Zero.Add(around), most)
}

// FailedAtEnd reports whether the failure ended the run. The logs then lead up to it,
// although their last lines may be later than End.
func (c *Course) FailedAtEnd() bool { return c.Failure != nil && c.Failure.Hosts == nil }

// TimeOf returns when a line was printed, counted from time zero.
func (c *Course) TimeOf(line hostlog.Line) result.Seconds {
	return result.Seconds(c.Slowdown.Scenario(line.At.Sub(c.Zero)))
}

// FaultEnd returns when a fault was over, or End if it lasted.
func (c *Course) FaultEnd(f result.Fault) result.Seconds {
	if f.For == 0 && f.Kind != "restart" && f.Kind != "join" {
		return max(c.End, f.At)
	}
	return f.At + f.For
}

// Begun returns the faults that began before the run ended.
func (c *Course) Begun() []result.Fault {
	return slices.DeleteFunc(slices.Clone(c.Faults), func(f result.Fault) bool { return f.Missed != "" || f.At > c.End })
}
