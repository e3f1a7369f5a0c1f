// Package result is what a run leaves behind: the [Result] that result.json
// holds, and the [Folder] around it.
package result

import (
	"bytes"
	"cmp"
	"encoding/json"
	"math"
	"time"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/internal/slowdown"
)

// Format is the version of result.json and of its folder. Adding a field does
// not change it.
const Format = 1

// A Result is everything that is known about a finished run. The runtime fills
// in the parts and then calls [Result.Conclude].
type Result struct {
	Format  int            `json:"format"`
	Verdict expect.Verdict `json:"verdict"`
	Name    string         `json:"name"`
	Runtime string         `json:"runtime"`
	Started time.Time      `json:"started"`
	// Zero is the moment from which the scenario's times count, on the real clock.
	Zero time.Time `json:"zero,omitzero"`
	// Slowdown is the number of real seconds in each of the scenario's. All other times are the scenario's.
	Slowdown slowdown.Factor `json:"slowdown,omitempty"`
	// Command repeats the run, when given to a shell.
	Command string `json:"command"`
	// Interrupted is true if the user ended the run early.
	Interrupted bool `json:"interrupted"`
	// Scenario is the scenario as resolved.
	Scenario json.RawMessage `json:"scenario"`

	// Measured says whose the figures of the workload are, if there are programs.
	Measured string `json:"measured,omitempty"`
	// Units has those of the recorded metrics that are not plain numbers, or that
	// have the name of a built-in one.
	Units map[metrics.Name]metrics.Unit `json:"units,omitempty"`

	Expectations []expect.Judgement `json:"expectations"`
	Metrics      map[string]float64 `json:"metrics"`
	Phases       []Phase            `json:"phases"`
	Checks       []Check            `json:"checks"`
	Steps        []Step             `json:"steps"`
	Faults       []Fault            `json:"faults"`
	Trust        expect.Trust       `json:"trust"`
	// Warnings are reasons to doubt that the run tested what was meant.
	Warnings []string `json:"warnings"`
	// Notes say how the run was made, where that bears on its numbers.
	Notes []string `json:"notes"`

	// mishaps are the warnings that tell more than the metrics and trust do.
	mishaps []string
}

// UnitOf returns the unit of a key of Metrics.
func (r *Result) UnitOf(key string) metrics.Unit {
	m := metrics.Describe(key)
	return cmp.Or(r.Units[m.Name], m.Unit)
}

// Recorded reports whether steps recorded a metric, as against ringlab measuring it.
func (r *Result) Recorded(name metrics.Name) bool {
	_, builtIn := metrics.Lookup(name)
	return r.Units[name] != "" || !builtIn && metrics.CheckRecorded(string(name)) == nil && !name.Scraped()
}

// A Phase is a named stretch of the run. To is nil if it lasted until the end.
type Phase struct {
	Name string   `json:"name"`
	From Seconds  `json:"from"`
	To   *Seconds `json:"to"`
}

// PhasesOf returns the phases of a layout as a result lists them.
func PhasesOf(layout metrics.Layout) []Phase {
	phases := []Phase{}
	for _, p := range layout.Periods()[1:] {
		if p.From == metrics.Unknown {
			continue // no trigger fired
		}
		phase := Phase{Name: p.Name, From: Seconds(p.From)}
		if p.To >= 0 && p.To != metrics.Unknown {
			phase.To = new(Seconds(p.To))
		}
		phases = append(phases, phase)
	}
	return phases
}

// A Check is something that must hold in every run, whatever the scenario
// expects: that the nodes' reports agree with what was seen from outside, that
// no process died unasked, and that a load's history is what was promised.
type Check struct {
	Name   string `json:"name"`
	OK     bool   `json:"ok"`
	Detail string `json:"detail"`
	// Log is the end of the log of a process that died.
	Log string `json:"log,omitempty"`
	// Inconclusive is true if it could not be decided. OK is then false.
	Inconclusive bool `json:"inconclusive,omitempty"`
	// Load names the load whose history was checked, if any.
	Load string `json:"load,omitempty"`
	// Conflict is nil unless such a check failed. Detail then has its Why too.
	Conflict *Conflict `json:"conflict,omitempty"`
}

// Verdict returns what became of the check.
func (c Check) Verdict() expect.Verdict {
	switch {
	case c.OK:
		return expect.Pass
	case c.Inconclusive:
		return expect.Inconclusive
	default:
		return expect.Fail
	}
}

// Failed reports whether the check was decided, and does not hold.
func (c Check) Failed() bool { return c.Verdict() == expect.Fail }

// A Step is a command that ran on a host.
type Step struct {
	Name string  `json:"name"`
	Host string  `json:"host"`
	At   Seconds `json:"at"`
	// Exit is the exit status, or -1 if the command did not end by itself.
	Exit     int     `json:"exit"`
	Duration Seconds `json:"duration"`
	// Output is the end of what the command printed.
	Output  string         `json:"output"`
	Verdict expect.Verdict `json:"verdict"`
	Reason  string         `json:"reason,omitempty"`
}

// A Fault is a fault of the scenario, or one injected by hand, with what it
// really did.
type Fault struct {
	Name string  `json:"name"`
	Kind string  `json:"kind"`
	At   Seconds `json:"at"`
	// For is zero if the fault had no set end.
	For     Seconds `json:"for,omitempty"`
	Effects Effects `json:"effects"`
	// Trigger is the host that set it off, if it waited for one.
	Trigger string `json:"trigger,omitempty"`
	// Hosts are those that a fault with a trigger or a label hit: for a partition,
	// those outside its largest side.
	Hosts []string `json:"hosts,omitempty"`
	// Missed says why such a fault never began.
	Missed string `json:"missed,omitempty"`
}

// Effects counts what a fault did. It has no entry for what it did not do.
type Effects map[Counter]int64

// A Counter names one deed as THINGS_VERB, such as "processes_killed".
type Counter string

// Set stores a count, unless it is zero.
func (e Effects) Set(c Counter, n int64) {
	if n != 0 {
		e[c] = n
	}
}

// None reports whether the fault did nothing at all.
func (e Effects) None() bool { return len(e) == 0 }

// Seconds is a duration that JSON holds as a number of seconds.
type Seconds time.Duration

// Float returns the number of seconds.
func (s Seconds) Float() float64 { return float64(s) / float64(time.Second) }

// String writes the duration for people to read, to about three digits.
func (s Seconds) String() string { return metrics.Seconds.Format(s.Float()) }

// MarshalJSON implements [json.Marshaler].
func (s Seconds) MarshalJSON() ([]byte, error) {
	return json.Marshal(s.Float())
}

// UnmarshalJSON implements [json.Unmarshaler].
func (s *Seconds) UnmarshalJSON(data []byte) error {
	var seconds float64
	if err := json.Unmarshal(data, &seconds); err != nil {
		return err
	}
	*s = Seconds(math.Round(seconds * float64(time.Second)))
	return nil
}

// JSON returns the text of result.json.
func (r *Result) JSON() ([]byte, error) {
	// Scripts can loop over an empty list, but not over null.
	out := *r
	out.Expectations = orEmpty(r.Expectations)
	out.Phases = orEmpty(r.Phases)
	out.Checks = orEmpty(r.Checks)
	out.Steps = orEmpty(r.Steps)
	out.Faults = orEmpty(r.Faults)
	out.Warnings = orEmpty(r.Warnings)
	out.Notes = orEmpty(r.Notes)
	if out.Metrics == nil {
		out.Metrics = map[string]float64{}
	}

	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false) // bounds are full of < and >
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(out); err != nil {
		return nil, err
	}
	return text.Bytes(), nil
}

func orEmpty[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list
}
