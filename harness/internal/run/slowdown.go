package run

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/internal/slowdown"
)

const (
	// A trial plays trialLength of the scenario, so that slow periodic work shows, within
	// these bounds of real time.
	trialLength   = 3 * time.Second
	shortestTrial = 5 * time.Second
	longestTrial  = time.Minute
	maxTrials     = 4
	// A machine that is busier than this does not show how much more was asked of it, so
	// the factor that it suggests needs a trial of its own.
	saturated = 0.95
	// hostsPerCore sets the first trial's factor. It errs on the slow side, since a second
	// trial has to start all hosts again.
	hostsPerCore = 300
)

// checkSlowdown returns why a plan cannot be slowed down with these options, or nil.
func (o Options) checkSlowdown(p *plan.Plan) error {
	if o.Runtime == Swarm {
		return errors.New("the swarm runtime cannot slow time down; add machines, or use --runtime netns")
	}
	return p.Scenario.FollowsSlowdown()
}

// ChooseSlowdown tries the beginning of a plan, with all its hosts, and returns the least
// factor at which this machine is likely to keep up. It keeps no folder.
func ChooseSlowdown(ctx context.Context, p *plan.Plan, o Options) (slowdown.Factor, error) {
	if o.Runtime == Sim {
		return 1, nil // a virtual clock is never late
	}
	if err := o.checkSlowdown(p); err != nil {
		return 0, err
	}
	first := slowdown.Factor(1 + len(p.Hosts)/(hostsPerCore*runtime.NumCPU()))
	return chooseByTrials(first, func(factor slowdown.Factor) (float64, error) { return try(ctx, p.SlowedDown(factor), o) })
}

// chooseByTrials calls try, which returns how busy the CPU is at a factor, until that is
// short of saturation.
func chooseByTrials(factor slowdown.Factor, try func(slowdown.Factor) (busy float64, _ error)) (slowdown.Factor, error) {
	for trial := 1; ; trial++ {
		busy, err := try(factor)
		switch {
		case err != nil:
			return 0, fmt.Errorf("the trial at --slowdown %d: %w", factor, err)
		case busy < saturated:
			return factor.For(busy), nil
		case trial == maxTrials:
			return 0, fmt.Errorf("the CPU was still %.0f%% busy at --slowdown %d; stop other work on the machine, and give each workload and load a rate", 100*busy, factor)
		}
		factor = factor.For(busy)
	}
}

func try(ctx context.Context, p *plan.Plan, o Options) (busy float64, err error) {
	show := o.withDefaults(p).Progress
	trial := Options{Runtime: o.Runtime, Own: o.Own, Progress: func(s progress.Status) {
		s.Stage = fmt.Sprintf("trying --slowdown %d: %s", p.Scenario.Slowdown, s.Stage)
		show(s)
	}}
	err = trial.openBriefly(ctx, p, func(tb opened) (err error) {
		if err = tb.SetUp(ctx); err == nil {
			busy, err = tb.Try(ctx, min(max(p.Scenario.Slowdown.Real(trialLength), shortestTrial), longestTrial))
		}
		return err
	})
	return busy, err
}
