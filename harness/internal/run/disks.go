package run

import (
	"slices"

	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// diagnoseDisks checks what a plan's disks and losses of power need of this machine.
func diagnoseDisks(p *plan.Plan) (findings []preflight.Finding) {
	if slices.ContainsFunc(p.Scenario.Programs, func(program scenario.Program) bool { return program.Disk != "" }) {
		findings = append(findings, netns.DiagnoseDisks())
	}
	if p.LosesPower() {
		findings = append(findings, netns.DiagnosePower())
	}
	return findings
}
