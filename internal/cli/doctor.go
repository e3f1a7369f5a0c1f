package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ringlab/ringlab/internal/live"
	"github.com/ringlab/ringlab/internal/machine"
)

func doctorCommand() *cobra.Command {
	var nodes uint16
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Say what this machine lacks for a run, and the remedy",
		Args:  argumentCount(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			findings := machine.Diagnose(int(nodes) + 1)
			path, err := live.FindRingnode(cmd.Context())
			if err != nil {
				path = err.Error()
			}
			findings = append(findings, machine.Finding{Name: "ringnode", OK: err == nil, Detail: path})
			return printFindings(cmd, findings)
		},
	}
	cmd.Flags().Uint16Var(&nodes, "nodes", 300, "the size of the run to check for")
	return cmd
}

func printFindings(cmd *cobra.Command, findings []machine.Finding) error {
	var status exitStatus
	for _, f := range findings {
		mark := "ok"
		if !f.OK {
			mark, status = "MISSING", badInput
		}
		fmt.Fprintf(cmd.OutOrStdout(), "%-8s %s: %s\n", mark, f.Name, f.Detail)
		if f.Remedy != "" {
			const indent = "         "
			fmt.Fprintln(cmd.OutOrStdout(), indent+strings.ReplaceAll(f.Remedy, "\n", "\n"+indent))
		}
	}
	return status
}
