// Package node is ringnode, a peer-to-peer HTTP cache on a Chord ring.
package node

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	"time"
)

// grace is how long requests under way may go on after a signal to stop.
const grace = 10 * time.Second

// Main runs a node with the given command-line arguments until it is told to
// stop, and returns its exit status: 0, 1 if it could not run, or 2 for bad usage.
func Main(args []string) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A second signal ends the process at once.
	context.AfterFunc(ctx, stop)
	return command(ctx, args, os.Getenv, os.Stdout, os.Stderr)
}

func command(ctx context.Context, args []string, getenv func(string) string, stdout, stderr io.Writer) int {
	o, err := parse(args, getenv)
	switch {
	case errors.Is(err, flag.ErrHelp):
		printUsage(stdout)
		return 0
	case err != nil:
		fmt.Fprintf(stderr, "ringnode: %v\nRun 'ringnode --help' for the flags.\n", err)
		return 2
	case o.version:
		fmt.Fprintln(stdout, "ringnode", version())
		return 0
	}
	slog.SetDefault(o.logger(stderr))
	if err := run(ctx, o); err != nil {
		fmt.Fprintln(stderr, "ringnode:", err)
		return 1
	}
	return 0
}

func run(ctx context.Context, o *options) error {
	s, err := start(ctx, o)
	if err != nil {
		return err
	}
	if o.readyFD != 0 {
		announce(os.NewFile(uintptr(o.readyFD), "--ready-fd"))
	}
	select {
	case <-ctx.Done():
	case err = <-s.failed:
	}
	slog.Info("leaving")
	ctx, cancel := context.WithTimeout(context.Background(), o.slowdown.Real(grace))
	defer cancel()
	return errors.Join(err, s.stop(ctx))
}

// announce tells a supervisor that the node serves, in the way that s6 expects.
func announce(f *os.File) {
	_, err := f.WriteString("\n")
	if err := errors.Join(err, f.Close()); err != nil {
		slog.Warn("could not announce readiness", "error", err)
	}
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
