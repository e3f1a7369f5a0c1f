// Package cli is the ringlab command.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"regexp"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
)

// badInput is the exit status for bad input or an unfit machine.
const badInput = 2

// An exitStatus is an error that has been reported already.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprint("exit status ", int(s)) }

// Main runs a command line, and returns its exit status.
func Main(args []string, stdout, stderr io.Writer) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	// A second Ctrl-C ends the process at once, and the kernel cleans up. A
	// signal within a second of the first is ignored, since timeout(1) sends two.
	context.AfterFunc(ctx, func() { time.AfterFunc(time.Second, stop) })

	root := rootCommand()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	err := root.ExecuteContext(ctx)
	if status, reported := errors.AsType[exitStatus](err); reported || err == nil {
		return int(status)
	}
	fmt.Fprintln(stderr, "ringlab:", err)
	return badInput
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "ringlab",
		Short: "Run real processes on an emulated WAN, break things, and check what happens",
		Long: `Run real processes on an emulated WAN, break things, and check what happens.

A SCENARIO is a YAML file, a Compose file, or the name of a built-in scenario
(see "ringlab list").
Exit status: 0 pass, 1 an expectation, step or check failed, 2 bad input or an
unfit machine, 3 inconclusive.`,
		Example:       "  ringlab run wan-churn",
		Version:       buildInfo().Main.Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
	})
	root.AddCommand(
		runCommand(),
		sweepCommand(),
		huntCommand(),
		reproduceCommand(),
		reportCommand(),
		compareCommand(),
		listCommand(),
		showCommand(),
		importCommand(),
		checkCommand(),
		traceCommand(),
		schemaCommand(),
		doctorCommand(),
		upCommand(),
		execCommand(),
		faultCommand(),
		healCommand(), portsCommand(),
		cleanCommand(),
		versionCommand(),
	)
	addCompletion(root)
	return root
}

// argumentCount is like cobra.ExactArgs, but its error shows the usage.
func argumentCount(n int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != n {
			return usageError(cmd)
		}
		return nil
	}
}

func usageError(cmd *cobra.Command) error { return errors.New("usage: " + cmd.UseLine()) }

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// shellLine returns a line that a shell splits into these words.
func shellLine(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = word
		if !plainWord.MatchString(word) {
			quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(quoted, " ")
}
