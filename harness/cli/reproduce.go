package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/ringlab/ringlab/harness/internal/study"
	"github.com/ringlab/ringlab/harness/internal/study/reproduce"
)

func reproduceCommand() *cobra.Command {
	var flags studyFlags
	cmd := &cobra.Command{
		Use:   "reproduce PAPER",
		Short: "Run the experiments of a paper, draw its figures and check its claims",
		Long: `Run the experiments of a paper, draw its figures and check its claims.

After an interruption, the same command goes on where it was. A claim that does
not hold is a finding, so the exit status is still 0. It is 1 if a run broke, 2
for bad input or an unfit machine, and 3 after an interruption.` + experimentList(study.Reproduction, "Papers"),
		Example:   "  ringlab reproduce group-2009 --quick",
		Args:      argumentCount(1),
		ValidArgs: reproduce.Names(study.Reproduction),
		RunE: func(cmd *cobra.Command, args []string) error {
			return flags.runExperiment(cmd, study.Reproduction, args[0])
		},
	}
	flags.add(cmd)
	cmd.Flags().StringVar(&flags.trace, "trace", "", "replay the trace at this `path`, for a paper that takes one")
	cmd.Flags().IntVar(&flags.settle, "settle", 0, "where a claim is within noise, and only there, go on to this `number` of seeds")
	return cmd
}

// experimentList returns a paragraph for a command's help.
func experimentList(kind study.Kind, heading string) string {
	return "\n\n" + heading + ": " + strings.Join(reproduce.Names(kind), ", ")
}

func (f *studyFlags) runExperiment(cmd *cobra.Command, kind study.Kind, name string) error {
	experiment, err := reproduce.Load(kind, name)
	if err != nil {
		return err
	}
	if experiment.Runtime != "" && !cmd.Flags().Changed("runtime") {
		f.options.Runtime = experiment.Runtime
	}
	design, err := experiment.Design(cmd.Context(), reproduce.Options{Quick: f.quick, Runtime: f.options.Runtime, Trace: f.trace, Set: f.sets})
	if err != nil {
		return unlessInterrupted(cmd, err)
	}
	if cmd.Flags().Changed("seeds") {
		design.Seeds = f.seeds
	}
	design.Settle = f.settle
	return f.run(cmd, design)
}
