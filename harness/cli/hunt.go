package cli

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/ringlab/ringlab/harness/internal/report"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/study/hunt"
)

type huntFlags struct {
	runFlags
	hunt   hunt.Options
	asJSON bool
}

func huntCommand() *cobra.Command {
	var f huntFlags
	cmd := &cobra.Command{
		Use:   "hunt SCENARIO",
		Short: "Find faults that fail a scenario, and shrink them to a few",
		Long: `Find faults that fail a scenario, and shrink them to a few.

The smallest scenario that shows a failure is written to found.yaml in the hunt's
folder. Exit status: 0 nothing was found, 1 something was, 2 bad input, an unfit
machine or a scenario that fails without faults, 3 interrupted, or too few runs
could be judged.`,
		Example: "  ringlab hunt redis-sentinel --budget 10m --faults crash,partition",
		Args:    argumentCount(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.addSet(cmd)
	f.addRuntime(cmd, run.Netns)
	flags := cmd.Flags()
	flags.DurationVar(&f.hunt.Budget, "budget", 10*time.Minute, "end after this `time`, shrinking and replays included")
	flags.StringSliceVar(&f.hunt.Kinds, "faults", nil, "use only these `kinds` of fault, such as crash,partition (default: all that suit the scenario)")
	flags.Uint64Var(&f.hunt.Seed, "seed", 1, "draw the schedules from this `number`")
	flags.IntVar(&f.hunt.Tries, "tries", 0, "end the search after this `number` of schedules")
	flags.IntVar(&f.hunt.Parallel, "parallel", 0, "have this `number` of runs at once (default: as many as the machine keeps up with)")
	flags.BoolVar(&f.hunt.KeepGoing, "keep-going", false, "after a failure, go on to look for those of other checks")
	flags.StringVar(&f.hunt.Out, "out", "", "keep the files in this `folder`, and resume from it (default: a new one under runs/)")
	flags.BoolVar(&f.asJSON, "json", false, "print hunt.json in place of the summary")
	_ = cmd.RegisterFlagCompletionFunc("faults", cobra.FixedCompletions(hunt.Kinds(), cobra.ShellCompDirectiveNoFileComp)) // the flag exists
	return cmd
}

func (f *huntFlags) check(cmd *cobra.Command) error {
	switch o, given := f.hunt, cmd.Flags().Changed; {
	case o.Budget <= 0:
		return errors.New("--budget must be above 0")
	case given("faults") && len(o.Kinds) == 0:
		return errors.New("--faults needs kinds, as in crash,partition")
	case given("tries") && o.Tries < 1:
		return errors.New("--tries must be at least 1")
	case given("parallel") && (o.Parallel < 1 || o.Parallel > hunt.MaxParallel):
		return fmt.Errorf("--parallel must be from 1 to %d", hunt.MaxParallel)
	}
	return f.options.Runtime.Check()
}

func (f *huntFlags) run(cmd *cobra.Command, name string) error {
	if err := f.check(cmd); err != nil {
		return err
	}
	s, err := run.Read(name, f.sets)
	if err != nil {
		return err
	}
	defer f.spareCores()()
	progress := report.NewProgress(cmd.ErrOrStderr())
	o := f.hunt
	if cmd.Flags().Changed("runtime") {
		o.Runtime = f.options.Runtime
	}
	o.Progress = progress.Update
	o.Command = commandWithout(cmd, "out")
	o.Resume = func(dir string, budget time.Duration) string {
		return commandWithout(cmd, "out", "budget") + " " + shellLine("--budget", budget.String(), "--out", dir)
	}
	o.Replay = func(file string, on run.Runtime) string {
		words := []string{"ringlab", "run", file}
		if on != run.Netns {
			words = append(words, "--runtime", string(on))
		}
		return shellLine(words...)
	}
	record, err := hunt.Run(cmd.Context(), s, o)
	progress.Clear()
	if record == nil {
		return unlessInterrupted(cmd, err)
	}
	if err := errors.Join(err, f.print(cmd, record)); err != nil {
		return err
	}
	return exitStatus(record.Verdict.ExitCode())
}

func (f *huntFlags) print(cmd *cobra.Command, record *hunt.Record) error {
	if !f.asJSON {
		return report.HuntSummary(cmd.OutOrStdout(), record.Hunt, record.Dir)
	}
	text, err := record.JSON()
	if err == nil {
		_, err = cmd.OutOrStdout().Write(text)
	}
	return err
}
