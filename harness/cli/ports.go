package cli

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/ringlab/ringlab/harness/internal/remote"
)

func portsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ports [HOST PORT]",
		Short: "List the ports that a testbed which is up has published, or print one's address",
		Example: `  ringlab ports
  curl "http://$(ringlab ports web 80)/"`,
	}
	testbed := addTestbedFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) != 0 && len(args) != 2 {
			return usageError(cmd)
		}
		ports, err := testbed.Ports()
		if err != nil {
			return err
		}
		if len(args) == 0 {
			printPorts(cmd.OutOrStdout(), ports)
			return nil
		}
		i := slices.IndexFunc(ports, func(p remote.Port) bool {
			return p.Host == args[0] && (p.Port == args[1] || p.Port == args[1]+"/tcp")
		})
		if i < 0 {
			return fmt.Errorf("%s is not published; `ringlab ports` lists what is", strings.Join(args, " "))
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), ports[i].Address)
		return err
	}
	return cmd
}

func printPorts(w io.Writer, ports []remote.Port) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, p := range ports {
		fmt.Fprintf(table, "%s\t%s\tis published at %s\n", p.Host, p.Port, p.Address)
	}
	_ = table.Flush()
}
