package testbed

import (
	"context"
	"slices"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// milestones tell how far a host's program has ever got.
type milestones map[scenario.Condition]latch

func newMilestones() milestones {
	return milestones{scenario.AfterStarted: newLatch(), scenario.AfterReady: newLatch(), scenario.AfterFinished: newLatch()}
}

func (m milestones) setAll() {
	for _, milestone := range m {
		milestone.set()
	}
}

func (p *Programs) joinsLate(host int) bool {
	_, initial := slices.BinarySearch(p.tb.Faults.initial, host)
	return !initial && p.tb.Plan.Hosts[host].Role != faults.RoleBare
}

// awaitDependencies waits until the programs that a host comes after have got far enough.
func (p *Programs) awaitDependencies(ctx context.Context, host int) error {
	for _, d := range p.tb.Plan.ProgramOf(host).After {
		for other, h := range p.tb.Plan.Hosts {
			if h.Program != d.Program || d.Wait.Optional && p.joinsLate(other) {
				continue
			}
			select {
			case <-p.programs[other].reached[d.Wait.On(p.tb.Plan.ProgramOf(other))].done:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	}
	return nil
}
