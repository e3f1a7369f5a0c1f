package expect

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/internal/slowdown"
)

// Beyond any of these, timings say more about the machine than about the system
// under test.
const (
	maxWANLateP99     = 0.010
	maxDriverLateP99  = 0.050
	maxCPUBusy        = 0.90
	maxTransitOverdue = 0.01
	maxRelay          = 0.005
)

const noticeableStall = 0.1

// Trust is the evidence of how well the machine kept up with a run. Times are
// in seconds. The zero value is that of a virtual clock, which is never late.
type Trust struct {
	// WANLateP99 is how long after their due time packets were delivered.
	WANLateP99 float64 `json:"wan_late_p99"`
	// DroppedUnasked counts packets lost although no link or fault said so.
	DroppedUnasked int64 `json:"dropped_unasked"`
	// DriverLateP99 is how long after their due time requests were sent.
	DriverLateP99 float64 `json:"driver_late_p99"`
	// CPUBusy is the share of the machine's processor time in use.
	CPUBusy float64 `json:"cpu_busy"`
	// TransitOverdue is the share of the packets between machines whose real
	// transit took longer than their emulated delay.
	TransitOverdue float64 `json:"transit_overdue,omitempty"`
	// Relay is the median round trip between the harness and the farthest of several
	// machines, which is part of every latency that a client of a program measures.
	Relay float64 `json:"relay,omitempty"`
	// LongestStall is the longest that the WAN or the harness did not get to run.
	LongestStall float64 `json:"longest_stall,omitempty"`
	// AdvisedSlowdown is one at which an overloaded machine is likely to keep up. It is
	// zero if the scenario cannot be slowed down any further.
	AdvisedSlowdown slowdown.Factor `json:"advised_slowdown,omitempty"`
}

// AdviseSlowdown sets AdvisedSlowdown for a run that had the given factor.
func (t *Trust) AdviseSlowdown(had slowdown.Factor) {
	if t.Overloaded() && had < slowdown.Max {
		// The mean hides bursts, and a busy machine does not show how much more was asked
		// of it. So the factor doubles at least.
		t.AdvisedSlowdown = max(had.For(t.CPUBusy), min(2*max(had, 1), slowdown.Max))
	}
}

// Stalled reports whether a stall was long enough to tell of. Shorter ones also
// count when a time is judged.
func (t Trust) Stalled() bool { return t.LongestStall > noticeableStall }

// Overloaded reports whether the machine distorted the run's timings.
func (t Trust) Overloaded() bool {
	return t.Cause() != ""
}

// Cause says what shows that the machine was overloaded, or is empty.
func (t Trust) Cause() string {
	var causes []string
	over := func(value, limit float64, unit metrics.Unit, format string) {
		if value > limit {
			causes = append(causes, fmt.Sprintf(format, unit.Format(value), unit.Format(limit)))
		}
	}
	over(t.WANLateP99, maxWANLateP99, metrics.Seconds, "the WAN delivered packets %s late (p99; the limit is %s)")
	over(float64(t.DroppedUnasked), 0, metrics.Count, "the WAN lost %s of its packets unasked (the limit is %s)")
	over(t.DriverLateP99, maxDriverLateP99, metrics.Seconds, "requests were sent %s late (p99; the limit is %s)")
	over(t.CPUBusy, maxCPUBusy, metrics.Share, "the CPU was %s busy (the limit is %s)")
	over(t.TransitOverdue, maxTransitOverdue, metrics.Share,
		"real transit exceeded the emulated delay for %s of the packets between machines (the limit is %s)")
	over(t.Relay, maxRelay, metrics.Seconds, "the way from the harness to a machine and back took %s (the median; the limit is %s)")
	return strings.Join(causes, ", and ")
}

// Remedy says what to do about an overloaded machine, or is empty.
func (t Trust) Remedy() string {
	switch {
	case !t.Overloaded():
		return ""
	case t.TransitOverdue > maxTransitOverdue:
		return "use a topology with longer delays and at least a site for each machine, or fewer, closer or idler machines"
	case t.Relay > maxRelay:
		return "use closer or idler machines"
	case t.CPUBusy > maxCPUBusy:
		return t.slowdownAdvice() + "set a lower rate of requests, run fewer hosts, or use a machine with more idle cores"
	default:
		// The cores had time to spare on average, so the load came in bursts.
		return "stop other work on the machine, " + t.slowdownAdvice() + "set a lower rate of requests or bandwidth, or run fewer hosts"
	}
}

func (t Trust) slowdownAdvice() string {
	if t.AdvisedSlowdown == 0 {
		return ""
	}
	return fmt.Sprintf("use --slowdown %d, ", t.AdvisedSlowdown)
}

// MarshalJSON adds the conclusion to the evidence.
func (t Trust) MarshalJSON() ([]byte, error) {
	type evidence Trust // without this method
	return json.Marshal(struct {
		evidence
		Overloaded bool   `json:"overloaded"`
		Cause      string `json:"cause,omitempty"`
		Remedy     string `json:"remedy,omitempty"`
	}{evidence(t), t.Overloaded(), t.Cause(), t.Remedy()})
}

func (t Trust) excuse() string {
	return "the machine was overloaded: " + t.Cause() + "; " + t.Remedy()
}
