package cli

import (
	"context"
	"errors"
	"fmt"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/ringlab/ringlab/e2e/scenarios"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/run"
)

func listCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "list",
		Short: "List the built-in scenarios",
		Args:  argumentCount(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			for _, name := range scenarios.Names() {
				s, err := run.BuiltIn(name, nil)
				if err != nil {
					return err
				}
				fmt.Fprintf(table, "%s\t%s\n", name, s.Description)
			}
			return table.Flush()
		},
	}
}

func showCommand() *cobra.Command {
	var flags runFlags
	cmd := &cobra.Command{
		Use:     "show SCENARIO",
		Short:   "Print a scenario with its defaults filled in",
		Example: "  ringlab show wan-churn > mine.yaml",
		Args:    argumentCount(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			p, err := loadPlan(cmd, args[0], flags.sets)
			if err == nil {
				_, err = cmd.OutOrStdout().Write(p.Scenario.YAML())
			}
			return err
		},
	}
	flags.addSet(cmd)
	return cmd
}

func checkCommand() *cobra.Command {
	var flags runFlags
	cmd := &cobra.Command{
		Use:   "check SCENARIO",
		Short: "Find the mistakes in a scenario without running it",
		Args:  argumentCount(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			p, err := flags.load(cmd, args[0])
			if err == nil && flags.options.Runtime != "" {
				err = flags.options.Check(p)
			}
			if err == nil {
				err = errors.Join(flags.options.CheckLoads(p), flags.options.CheckExpectations(p))
			}
			if err != nil {
				return err
			}
			printNotes(cmd.OutOrStdout(), "note: ", p.Scenario.Notes())
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s is valid (hosts: %d, faults: %d, steps: %d, expectations: %d)\n",
				args[0], len(p.Hosts), len(p.Scenario.Faults), len(p.Steps), len(p.Expectations))
			return err
		},
	}
	flags.addSet(cmd)
	flags.addRuntime(cmd, "")
	return cmd
}

// loadPlan is run.Load, but returns at once on a signal: reading a large trace takes
// a while, and the process is about to end.
func loadPlan(cmd *cobra.Command, name string, sets []string) (*plan.Plan, error) {
	type loaded struct {
		plan *plan.Plan
		err  error
	}
	done := make(chan loaded, 1)
	go func() {
		p, err := run.Load(name, sets)
		done <- loaded{p, err}
	}()
	select {
	case l := <-done:
		return l.plan, l.err
	case <-cmd.Context().Done():
		return nil, context.Cause(cmd.Context())
	}
}
