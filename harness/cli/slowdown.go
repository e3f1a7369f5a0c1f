package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/internal/slowdown"
)

// A slowdownFlag is a factor, or "auto" until a trial has chosen one.
type slowdownFlag struct {
	factor slowdown.Factor
	auto   bool
}

func (s *slowdownFlag) Type() string { return "factor" }

func (s *slowdownFlag) String() string {
	if s.factor == 0 {
		return ""
	}
	return fmt.Sprint(s.factor)
}

func (s *slowdownFlag) Set(text string) (err error) {
	if s.auto = text == "auto"; s.auto {
		return nil
	}
	if s.factor, err = slowdown.Parse(text); err != nil {
		return fmt.Errorf("%w; or let a trial choose, with auto", err)
	}
	return nil
}

// apply returns the plan as the flag has it.
func (s *slowdownFlag) apply(cmd *cobra.Command, p *plan.Plan, o run.Options) (_ *plan.Plan, err error) {
	if s.auto {
		if s.factor, err = run.ChooseSlowdown(cmd.Context(), p, o); err != nil {
			return nil, err
		}
	}
	if s.factor == 0 {
		return p, nil
	}
	return p.SlowedDown(s.factor), nil
}
