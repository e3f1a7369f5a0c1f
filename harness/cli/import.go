package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
)

func importCommand() *cobra.Command {
	var flags runFlags
	cmd := &cobra.Command{
		Use:   "import FILE [OVERRIDE...]",
		Short: "Print the scenario that a Compose file stands for",
		Long: `Print the scenario that a Compose file stands for. It runs without that file, and
so has the values of its variables, secret ones too. Comments at its top name the
keys that have no effect.`,
		Example: "  ringlab import compose.yaml --set compose.profiles=debug > scenario.yaml",
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return usageError(cmd)
			}
			if len(args) > 1 {
				files, _ := json.Marshal(args) // strings always can be
				flags.sets = append(flags.sets, "compose.files="+string(files))
			}
			p, err := flags.load(cmd, args[0])
			if err != nil {
				return err
			}
			if !p.Scenario.FromCompose() {
				return fmt.Errorf("%s is no Compose file, and names none; ringlab show prints a scenario", args[0])
			}
			printNotes(cmd.OutOrStdout(), "# ", p.Scenario.Notes())
			_, err = cmd.OutOrStdout().Write(p.Scenario.YAML())
			return err
		},
	}
	flags.addSet(cmd)
	return cmd
}

// printNotes gives each note one line, even if a file's name in it has a line break.
func printNotes(w io.Writer, prefix string, notes []string) {
	for _, note := range notes {
		fmt.Fprintln(w, prefix+strings.Join(strings.Fields(note), " "))
	}
}
