package cli

import (
	"errors"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/creack/pty"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/ringlab/ringlab/harness/internal/remote"
)

func execCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "exec NODE -- COMMAND...",
		Short: "Run a command on a host of a testbed that is up",
		Long:  "Run a command on a host of a testbed that is up. The exit status is the command's.",
		Example: `  ringlab exec node-0 -- ping -c3 node-1
  ringlab exec node-0 -- curl -sI -x localhost:3128 http://origin/objects/1
  ringlab exec node-0 -- bash`,
	}
	testbed := addTestbedFlag(cmd)
	inside := cmd.Flags().Bool("inside", false, "run it in the program's own container, and not in a fresh one")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) < 2 {
			return usageError(cmd)
		}
		dir, err := os.Getwd()
		if err != nil {
			return err
		}
		signals := make(chan os.Signal, 1)
		signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
		defer signal.Stop(signals)
		command := remote.Command{Host: args[0], Args: args[1:], Dir: dir, Inside: *inside}
		streams := [3]*os.File{os.Stdin, os.Stdout, os.Stderr}
		if term.IsTerminal(int(os.Stdin.Fd())) && term.IsTerminal(int(os.Stdout.Fd())) {
			tty, release, err := openPTY()
			if err != nil {
				return err
			}
			defer release()
			command.Terminal = true
			command.Env = []string{"TERM=" + os.Getenv("TERM")}
			for i, stream := range streams {
				if term.IsTerminal(int(stream.Fd())) {
					streams[i] = tty
				}
			}
		}
		status, err := testbed.Exec(command, streams, signals)
		if err != nil {
			return err
		}
		return exitStatus(status)
	}
	return cmd
}

// openPTY returns a pseudo-terminal that is relayed to the user's. A shell
// needs one of its own for job control.
func openPTY() (tty *os.File, release func(), err error) {
	master, tty, err := pty.Open()
	if err != nil {
		return nil, nil, err
	}
	cooked, err := term.MakeRaw(int(os.Stdin.Fd()))
	if err != nil {
		return nil, nil, errors.Join(err, master.Close(), tty.Close())
	}
	_ = pty.InheritSize(os.Stdin, tty)
	drained := make(chan struct{})
	go func() { _, _ = io.Copy(master, os.Stdin) }()
	go func() {
		defer close(drained)
		_, _ = io.Copy(os.Stdout, master)
	}()
	return tty, func() {
		_ = tty.Close()
		select {
		case <-drained:
		case <-time.After(time.Second): // a job in the background still has it open
		}
		_ = master.Close()
		_ = term.Restore(int(os.Stdin.Fd()), cooked)
	}, nil
}
