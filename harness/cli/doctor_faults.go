package cli

import (
	"slices"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/runtime/clock"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
)

// diagnoseFaults checks for the effects that ask something of the machine: those of a
// plan or, if that is nil, all.
func diagnoseFaults(runtime run.Runtime, p *plan.Plan) (findings []preflight.Finding) {
	if runtime == run.Sim || runtime == run.Swarm {
		return nil // their hosts are not on this machine
	}
	has := func(effect faults.Effect) bool {
		return p == nil || slices.ContainsFunc(p.PossibleEvents(), func(e faults.Event) bool { return e.Effect == effect })
	}
	switch {
	case !has(faults.EffectClock):
	case runtime == run.Docker:
		findings = append(findings, clock.Diagnose())
	default:
		findings = append(findings, netns.DiagnoseClock()...)
	}
	if has(faults.EffectPowerLoss) {
		findings = append(findings, netns.DiagnosePower())
	}
	if p == nil { // a plan's disks are checked with its hosts
		findings = append(findings, netns.DiagnoseDisks())
	}
	if has(faults.EffectThrottle) {
		findings = append(findings, netns.DiagnoseThrottle())
	}
	return findings
}
