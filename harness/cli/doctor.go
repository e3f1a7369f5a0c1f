package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ringlab/ringlab/harness/internal/caching/ringnode"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/runtime/docker"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/harness/internal/runtime/swarm"
)

func doctorCommand() *cobra.Command {
	var flags runFlags
	var nodes uint16
	cmd := &cobra.Command{
		Use:   "doctor [SCENARIO]",
		Short: "Say what this machine lacks for a run, and the remedy",
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) > 1 {
				return errors.New("usage: " + cmd.UseLine())
			}
			if err := flags.options.Runtime.Check(); err != nil {
				return err
			}
			hosts := make([]proc.Host, int(nodes)+1)
			var forFaults []preflight.Finding
			if len(args) == 1 {
				p, err := flags.load(cmd, args[0])
				if err != nil {
					return err
				}
				if err := flags.options.Check(p); err != nil {
					return err
				}
				if flags.options.Runtime != run.Sim && flags.options.Runtime != run.Swarm {
					if err := run.FindPrograms(cmd.Context(), p); err != nil {
						return err
					}
				}
				if hosts, err = run.SampleHosts(p); err != nil {
					return err
				}
				forFaults = diagnoseFaults(flags.options.Runtime, p)
			}
			needed, optional := diagnose(cmd, flags.options.Runtime, hosts)
			if len(args) == 0 {
				optional = append(diagnoseFaults(flags.options.Runtime, nil), optional...)
			}
			status := printFindings(cmd, append(needed, forFaults...), "MISSING")
			_ = printFindings(cmd, optional, "optional")
			return status
		},
	}
	flags.addSet(cmd)
	flags.addRuntime(cmd, run.Netns)
	cmd.Flags().Uint16Var(&nodes, "nodes", 300, "the size of the run to check for, if no scenario is given")
	return cmd
}

// diagnose checks what a runtime needs, and what only others do.
func diagnose(cmd *cobra.Command, runtime run.Runtime, hosts []proc.Host) (needed, optional []preflight.Finding) {
	if runtime == run.Sim {
		return []preflight.Finding{{Name: "the sim runtime", OK: true, Detail: "needs nothing of the machine"}}, nil
	}
	path, err := ringnode.Find(cmd.Context())
	if err != nil {
		path = err.Error()
	}
	ringnode := preflight.Finding{Name: "ringnode", OK: err == nil, Detail: path}
	if runtime == run.Swarm {
		return append(swarm.Diagnose(cmd.Context()), ringnode), nil
	}
	needed = append(netns.Diagnose(netns.SizeOf(hosts)), ringnode)
	engine := docker.Diagnose(cmd.Context(), hosts, "")
	if runtime == run.Docker {
		return slices.Concat(needed, docker.DiagnoseHosts(hosts), engine), nil
	}
	return append(needed, netns.DiagnoseHosts(hosts)...), engine
}

// printFindings marks the failed ones, and returns the status that they call for.
func printFindings(cmd *cobra.Command, findings []preflight.Finding, failure string) (status exitStatus) {
	for _, f := range findings {
		mark := "ok"
		if !f.OK {
			mark, status = failure, badInput
		}
		fmt.Fprintf(cmd.OutOrStdout(), "%-8s %s: %s\n", mark, f.Name, f.Detail)
		if f.Remedy != "" {
			const indent = "         "
			fmt.Fprintln(cmd.OutOrStdout(), indent+strings.ReplaceAll(f.Remedy, "\n", "\n"+indent))
		}
	}
	return status
}
