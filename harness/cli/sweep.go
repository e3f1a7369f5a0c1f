package cli

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/report"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/study"
	"github.com/ringlab/ringlab/harness/internal/study/reproduce"
	"github.com/ringlab/ringlab/harness/internal/study/sweep"
)

// studyFlags are those of the commands that do many runs.
type studyFlags struct {
	runFlags
	seeds  int
	settle int
	quick  bool
	trace  string
	asJSON bool
	sweep  sweep.Options
}

func (f *studyFlags) add(cmd *cobra.Command) {
	f.addSet(cmd)
	f.addRuntime(cmd, run.Sim)
	cmd.Flags().BoolVar(&f.quick, "quick", false, "run a built-in experiment at a small size, in seconds")
	cmd.Flags().IntVar(&f.seeds, "seeds", sweep.DefaultSeeds, "run each point on this `number` of seeds; a built-in experiment may have its own default")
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
machine, 3 interrupted (or, with --expect, inconclusive).` + experimentList(study.Sweep, "Built-in sweeps, which take the place of SCENARIO"),
		Example:           "  ringlab sweep group-2009 --vary cache.scheme=chord,group --vary nodes=100,300",
		Args:              argumentCount(1),
		ValidArgsFunction: completeSweep,
		RunE: func(cmd *cobra.Command, args []string) error {
			if isBuiltInSweep(args[0]) {
				if err := refuseFlags(cmd, args[0]+" is a built-in sweep, with points and tables of its own", "vary", "metrics", "expect"); err != nil {
					return err
				}
				return flags.runExperiment(cmd, study.Sweep, args[0])
			}
			if err := refuseFlags(cmd, "it is for built-in sweeps; use --set to change a scenario", "quick"); err != nil {
				return err
			}
			grid := sweep.Grid{Scenario: args[0], Set: flags.sets, Metrics: shown, Runtime: flags.options.Runtime, Seeds: flags.seeds}
			grid.RuntimeGiven = cmd.Flags().Changed("runtime")
			for _, argument := range varied {
				factor, err := sweep.ParseFactor(argument)
				if err != nil {
					return err
				}
				grid.Factors = append(grid.Factors, factor)
			}
			design, err := grid.Design(cmd.Context())
			if err != nil {
				return unlessInterrupted(cmd, err)
			}
			flags.options.Runtime = design.Runtime
			return flags.run(cmd, design)
		},
	}
	flags.add(cmd)
	cmd.Flags().StringArrayVar(&varied, "vary", nil, "give a key each of some values: `key=a,b,c`; may be repeated")
	cmd.Flags().StringSliceVar(&shown, "metrics", nil, "show these `metrics` in the tables, such as hit_rate,latency.p99@during")
	cmd.Flags().BoolVar(&flags.sweep.Expect, "expect", false, "let the scenario's expectations decide the exit status")
	return cmd
}

// isBuiltInSweep lets a file hide a built-in of its name, as with scenarios.
func isBuiltInSweep(name string) bool {
	info, err := os.Stat(name)
	return (err != nil || info.IsDir()) && slices.Contains(reproduce.Names(study.Sweep), name)
}

func refuseFlags(cmd *cobra.Command, why string, names ...string) error {
	if i := slices.IndexFunc(names, cmd.Flags().Changed); i >= 0 {
		return fmt.Errorf("--%s does not apply: %s", names[i], why)
	}
	return nil
}

// unlessInterrupted keeps a Ctrl-C before the first run from reading as bad input.
func unlessInterrupted(cmd *cobra.Command, err error) error {
	if cmd.Context().Err() != nil {
		return exitStatus(expect.Inconclusive.ExitCode())
	}
	return err
}

func (f *studyFlags) run(cmd *cobra.Command, design *sweep.Design) error {
	defer f.spareCores()()
	progress := report.NewProgress(cmd.ErrOrStderr())
	f.sweep.Progress = progress.Update
	f.sweep.Command = repeatCommand(cmd)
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

// repeatCommand returns a command line that repeats cmd, without --json.
func repeatCommand(cmd *cobra.Command) string { return commandWithout(cmd) }

// commandWithout is like repeatCommand, but leaves out some more flags.
func commandWithout(cmd *cobra.Command, flags ...string) string {
	words := append([]string{"ringlab", cmd.Name()}, cmd.Flags().Args()...)
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		name := "--" + flag.Name
		value := flag.Value.String()
		switch list, isList := flag.Value.(pflag.SliceValue); {
		case slices.Contains(flags, flag.Name):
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
