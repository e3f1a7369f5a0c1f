package testbed

import (
	"context"
	"testing"

	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

type machineWithoutSysfs struct{ Machine }

func (machineWithoutSysfs) Usage(context.Context) ([]proc.Usage, error) {
	return []proc.Usage{{DevicesHidden: true}}, nil
}

func TestHiddenDevicesAreNoReasonToDoubtARun(t *testing.T) {
	s, err := scenario.Parse(scenario.Source{Name: "s.yaml", Dir: t.TempDir(), Data: []byte("programs: [{name: web}]")}, nil)
	if err != nil {
		t.Fatal(err)
	}
	p, err := plan.New(s)
	if err != nil {
		t.Fatal(err)
	}
	u := &hostUsage{env: &Env{Config: Config{Plan: p}}, machine: machineWithoutSysfs{}, metrics: metrics.NewUsage(p.Layout)}
	if _, err := u.read(t.Context()); err != nil {
		t.Fatal(err)
	}
	if notes, warnings := u.notes(), u.env.TakeFindings().Warnings; len(notes) != 1 || warnings != nil {
		t.Errorf("got the notes %q and the warnings %q, want one note", notes, warnings)
	}
}
