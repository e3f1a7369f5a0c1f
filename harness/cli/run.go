package cli

import (
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/remote"
	"github.com/ringlab/ringlab/harness/internal/report"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

// runFlags are those of the commands that start a testbed.
type runFlags struct {
	sets     []string
	slowdown slowdownFlag
	options  run.Options
}

func (f *runFlags) addSet(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.sets, "set", nil, "change the scenario: `key=value`, such as cache.scheme=chord; may be repeated")
}

func (f *runFlags) addRuntime(cmd *cobra.Command, standard run.Runtime) {
	cmd.Flags().StringVar((*string)(&f.options.Runtime), "runtime", string(standard), "where the nodes run: "+strings.Join(run.Runtimes(), ", ")+"; containers choose docker")
}

// load plans a scenario, changed by --set and then by more, and chooses the runtime for
// it unless one was asked for.
func (f *runFlags) load(cmd *cobra.Command, name string, more ...string) (*plan.Plan, error) {
	p, err := loadPlan(cmd, name, slices.Concat(f.sets, more))
	if err == nil && !cmd.Flags().Changed("runtime") {
		f.options.Runtime = run.RuntimeFor(p, f.options.Runtime)
	}
	return p, err
}

func (f *runFlags) addAll(cmd *cobra.Command) {
	f.addSet(cmd)
	f.addRuntime(cmd, run.Netns)
	cmd.Flags().StringVar(&f.options.Out, "out", "", "keep the run's files in this `folder` (default runs/NAME-TIME)")
	cmd.Flags().StringVar((*string)(&f.options.Records), "records", "", "keep a line for each request in the run's folder, in this `format`: csv or jsonl")
	cmd.Flags().Var(&f.slowdown, "slowdown", "run the scenario's time `N` times slower, so that more hosts keep up; auto chooses N by a trial")
	cmd.Flags().BoolVar(&f.options.FreePorts, "free-ports", false, "publish on free ports of the machine, whichever the scenario names")
	cmd.Flags().StringVar(&f.options.Capture, "pcap", "", "write the WAN's packets to this `file`")
}

// spareCores makes room for the hosts, if they are processes on this machine.
func (f *runFlags) spareCores() (undo func()) {
	if on := f.options.Runtime; on != run.Netns && on != run.Docker {
		return func() {}
	}
	return testbed.SpareCores()
}

// prepare completes the options, and returns the plan with its slowdown. The command that
// repeats the run comes last, since it names the factor that a trial chose.
func (f *runFlags) prepare(cmd *cobra.Command, scenario string, p *plan.Plan, progress *report.Progress) (*plan.Plan, error) {
	f.options.Progress = progress.Update
	p, err := f.slowdown.apply(cmd, p, f.options)
	f.options.Command = f.commandLine(cmd, scenario)
	return p, err
}

// commandLine returns the line that repeats a run.
func (f *runFlags) commandLine(cmd *cobra.Command, scenario string) string {
	words := []string{"ringlab", cmd.Name(), scenario}
	for _, set := range f.sets {
		words = append(words, "--set", set)
	}
	if f.options.Runtime != run.Netns {
		words = append(words, "--runtime", string(f.options.Runtime))
	}
	if f.slowdown.factor != 0 {
		words = append(words, "--slowdown", f.slowdown.String())
	}
	if f.options.FreePorts {
		words = append(words, "--free-ports")
	}
	return shellLine(words...)
}

func runCommand() *cobra.Command {
	var flags runFlags
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "run SCENARIO",
		Short:   "Run a scenario and judge it",
		Example: "  ringlab run wan-churn --set nodes=100 --set cache.scheme=chord",
		Args:    argumentCount(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			p, err := flags.load(cmd, args[0])
			if err != nil {
				return err
			}
			defer flags.spareCores()()
			progress := report.NewProgress(cmd.ErrOrStderr())
			defer progress.Clear()
			if p, err = flags.prepare(cmd, args[0], p, progress); err != nil {
				return err
			}
			flags.options.OnPublish = func(p *plan.Plan) {
				progress.Clear()
				printPorts(cmd.ErrOrStderr(), remote.PortsOf(p))
			}
			record, err := run.Run(cmd.Context(), p, flags.options)
			progress.Clear()
			return conclude(cmd, record, asJSON, err)
		},
	}
	flags.addAll(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print result.json in place of the summary")
	return cmd
}

// conclude prints the record, if there is one, and turns it into an exit status.
func conclude(cmd *cobra.Command, record *run.Record, asJSON bool, runErr error) error {
	if record == nil {
		return runErr
	}
	if err := errors.Join(runErr, printRecord(cmd, record, asJSON)); err != nil {
		return err
	}
	return exitStatus(record.Verdict.ExitCode())
}

func printRecord(cmd *cobra.Command, record *run.Record, asJSON bool) error {
	if !asJSON {
		return report.Summary(cmd.OutOrStdout(), record.Result, record.Dir)
	}
	text, err := record.JSON()
	if err == nil {
		_, err = cmd.OutOrStdout().Write(text)
	}
	return err
}
