package cli

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/remote"
	"github.com/ringlab/ringlab/harness/internal/report"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/run"
)

func upCommand() *cobra.Command {
	var flags runFlags
	var name string
	cmd := &cobra.Command{
		Use:   "up SCENARIO",
		Short: "Hold a testbed open, to use by hand",
		Long: `Start a scenario's hosts and keep them until Ctrl-C. Its workload, faults, steps
and expectations are left out. Use exec, fault and heal from another terminal.
A load is left out too, with the hosts of its clients.`,
		Args: argumentCount(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			p, err := flags.load(cmd, args[0], run.Unscripted()...)
			if err != nil {
				return err
			}
			server, err := remote.Listen(cmp.Or(name, p.Scenario.Name))
			if err != nil {
				return err
			}
			defer server.Close()
			defer flags.spareCores()()
			progress := report.NewProgress(cmd.ErrOrStderr())
			defer progress.Clear()
			if p, err = flags.prepare(cmd, args[0], p, progress); err != nil {
				return err
			}
			held, err := run.Hold(cmd.Context(), p, flags.options)
			progress.Clear()
			if err != nil {
				return err
			}
			go server.Serve(cmd.Context(), held)
			printNotes(cmd.ErrOrStderr(), "note: ", p.Scenario.Notes())
			if factor := p.Scenario.Slowdown; factor.Slows() {
				fmt.Fprintf(cmd.ErrOrStderr(), "note: time runs %d times slower than life; a fault's times are the scenario's, and those that commands print are real\n", factor)
			}
			welcome(cmd.OutOrStdout(), held.Plan, held.Folder.Dir())
			select {
			case <-cmd.Context().Done():
			case <-held.Context().Done():
			}
			record, err := held.Release()
			return conclude(cmd, record, false, err)
		},
	}
	flags.addAll(cmd)
	cmd.Flags().StringVar(&name, "testbed", "", "the testbed's `name` (default: the scenario's)")
	return cmd
}

func welcome(w io.Writer, p *plan.Plan, folder string) {
	const listed = 12
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for i, h := range p.Hosts {
		// The last ones are the programs and the origin.
		if i < listed/2 || i >= len(p.Hosts)-listed/2 {
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", h.Name, h.Address, h.Site, h.Group)
		} else if i == listed/2 {
			fmt.Fprint(table, "...\t\t\t\n")
		}
	}
	_ = table.Flush()
	if len(p.Ports) > 0 {
		fmt.Fprintln(w)
		printPorts(w, remote.PortsOf(p))
	}
	first, last := p.Hosts[0].Name, p.Hosts[len(p.Hosts)-1].Name
	fmt.Fprintf(w, `
The testbed is up, with its logs in %s. In another terminal, try:
  ringlab exec %s -- ping -c3 %s
  ringlab fault 'loss: 20%%'
  ringlab heal
Ctrl-C ends it.
`, folder, first, last)
}

func addTestbedFlag(cmd *cobra.Command) *remote.Testbed {
	testbed := new(remote.Testbed)
	cmd.Flags().StringVar((*string)(testbed), "testbed", "", "the `name` of the testbed, if several are up")
	return testbed
}

func faultCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "fault FAULT",
		Short: "Apply a fault, written as in a scenario, to a testbed that is up",
		Example: `  ringlab fault 'crash: node-3'
  ringlab fault 'for: 30s, partition: {sides: [{site: tokyo}, rest]}'`,
		Args: argumentCount(1),
	}
	testbed := addTestbedFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		name, err := testbed.Inject(args[0])
		if err == nil {
			_, err = fmt.Fprintln(cmd.OutOrStdout(), name)
		}
		return err
	}
	return cmd
}

func healCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "heal [NAME]",
		Short: "End a fault that was applied by hand, or all of them",
		Args:  cobra.MaximumNArgs(1),
	}
	testbed := addTestbedFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		healed, err := testbed.Heal(strings.Join(args, ""))
		for _, f := range healed {
			fmt.Fprintf(cmd.OutOrStdout(), "%s is over: %s\n", f.Name, cmp.Or(report.Effects(f.Effects), "it had no effect"))
		}
		if slices.ContainsFunc(healed, result.Fault.LostWrites) {
			fmt.Fprintln(cmd.ErrOrStderr(), "warning:", result.SyncWarning)
		}
		return err
	}
	return cmd
}
