package cli

import (
	"errors"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ringlab/ringlab/internal/report"
	"github.com/ringlab/ringlab/internal/run"
	"github.com/ringlab/ringlab/internal/sweep"
)

// studyFlags are those of the commands that do many runs.
type studyFlags struct {
	runFlags
	seeds  int
	asJSON bool
	sweep  sweep.Options
}

func (f *studyFlags) add(cmd *cobra.Command) {
	f.addSet(cmd)
	f.addRuntime(cmd, run.Sim)
	cmd.Flags().IntVar(&f.seeds, "seeds", sweep.DefaultSeeds, "run each point on this `number` of seeds")
	cmd.Flags().StringVar(&f.sweep.Out, "out", "", "keep the files in this `folder`, and resume from it (default: one under runs/)")
	cmd.Flags().BoolVar(&f.asJSON, "json", false, "print sweep.json in place of the summary")
}

func sweepCommand() *cobra.Command {
	var flags studyFlags
	var varied, shown []string
	cmd := &cobra.Command{
		Use:   "sweep SCENARIO",
		Short: "Run variants of a scenario on several seeds, and compare them",
		Long: `Run variants of a scenario on several seeds, and compare them.

After an interruption, the same command goes on where it was. Exit status: 0 all
runs are done, 1 a run broke (or, with --expect, failed), 2 bad input or an unfit
machine, 3 interrupted (or, with --expect, inconclusive).`,
		Example: "  ringlab sweep group-2009 --vary cache.scheme=chord,group --vary nodes=100,300",
		Args:    argumentCount(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			grid := sweep.Grid{Scenario: args[0], Set: flags.sets, Metrics: shown, Runtime: flags.options.Runtime, Seeds: flags.seeds}
			for _, argument := range varied {
				factor, err := sweep.ParseFactor(argument)
				if err != nil {
					return err
				}
				grid.Factors = append(grid.Factors, factor)
			}
			design, err := grid.Design(cmd.Context())
			if err != nil {
				return err
			}
			return flags.run(cmd, design)
		},
	}
	flags.add(cmd)
	cmd.Flags().StringArrayVar(&varied, "vary", nil, "give a key each of some values: `key=a,b,c`; may be repeated")
	cmd.Flags().StringSliceVar(&shown, "metrics", nil, "show these `metrics` in the tables, such as hit_rate,latency.p99@during")
	cmd.Flags().BoolVar(&flags.sweep.Expect, "expect", false, "let the scenario's expectations decide the exit status")
	return cmd
}

func (f *studyFlags) run(cmd *cobra.Command, design *sweep.Design) error {
	progress := report.NewProgress(cmd.ErrOrStderr())
	f.sweep.Progress, f.sweep.Command = progress.Update, typedLine(cmd)
	record, err := design.Run(cmd.Context(), f.sweep)
	progress.Clear()
	if record == nil {
		return err
	}
	if err := errors.Join(err, f.print(cmd, record)); err != nil {
		return err
	}
	return exitStatus(record.Verdict.ExitCode())
}

func (f *studyFlags) print(cmd *cobra.Command, record *sweep.Record) error {
	if !f.asJSON {
		return report.StudySummary(cmd.OutOrStdout(), record.Study, record.Dir)
	}
	text, err := record.JSON()
	if err == nil {
		_, err = cmd.OutOrStdout().Write(text)
	}
	return err
}

// typedLine returns a command line with the flags that were given, but for --json.
func typedLine(cmd *cobra.Command) string {
	words := append([]string{"ringlab", cmd.Name()}, cmd.Flags().Args()...)
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		name, value := "--"+flag.Name, flag.Value.String()
		switch list, isList := flag.Value.(pflag.SliceValue); {
		case isList:
			for _, item := range list.GetSlice() {
				words = append(words, name, item)
			}
		case flag.NoOptDefVal == "":
			words = append(words, name, value)
		case value == flag.NoOptDefVal && flag.Name != "json":
			words = append(words, name)
		}
	})
	return shellLine(words...)
}
