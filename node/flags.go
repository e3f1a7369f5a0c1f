package node

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"strings"
)

const introduction = `Usage: ringnode [flags]

ringnode is an HTTP proxy whose cache is shared by a ring of machines.

  export RINGNODE_KEY=...      # the same everywhere: openssl rand -hex 32
  ringnode                     # on the first machine
  ringnode --peer FIRST        # on the others
  curl --proxy 127.0.0.1:3128 URL

Each flag can also be set in the environment: --peer-listen as
RINGNODE_PEER_LISTEN, and so on, with commas between the items of a list.

Flags:
`

func printUsage(w io.Writer) {
	fmt.Fprint(w, introduction)
	new(options).flags().VisitAll(func(f *flag.Flag) {
		argument, usage := flag.UnquoteUsage(f)
		if f.DefValue != "" && f.DefValue != "false" && f.DefValue != "0" {
			usage += " (default " + f.DefValue + ")"
		}
		fmt.Fprintf(w, "  %s\n        %s\n", strings.TrimSpace("--"+f.Name+" "+strings.ToUpper(argument)), usage)
	})
}

// parseFlags reads the arguments, and the environment for flags that they lack.
func parseFlags(f *flag.FlagSet, args []string, getenv func(string) string) (err error) {
	if err := f.Parse(args); errors.Is(err, flag.ErrHelp) {
		return err
	} else if err != nil {
		return errors.New(withTwoDashes.Replace(err.Error()))
	}
	if f.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q", f.Arg(0))
	}
	// RINGNODE_VERSION is a likely name for something else, in a Dockerfile.
	given := map[string]bool{"version": true}
	f.Visit(func(each *flag.Flag) { given[each.Name] = true })
	f.VisitAll(func(each *flag.Flag) {
		name := "RINGNODE_" + strings.ToUpper(strings.ReplaceAll(each.Name, "-", "_"))
		if value := getenv(name); value != "" && !given[each.Name] && err == nil {
			if err = each.Value.Set(value); err != nil {
				err = fmt.Errorf("%s: %w", name, err)
			}
		}
	})
	return err
}

// withTwoDashes makes package flag's errors spell flags as the manual does.
var withTwoDashes = strings.NewReplacer("for flag -", "for --", "for -", "for --", "defined: -", "defined: --", "argument: -", "argument: --")

// list returns the setter of a flag that may be repeated, or hold several items.
func list[T any](items *[]T, parse func(string) (T, error)) func(string) error {
	return func(text string) error {
		for word := range strings.FieldsSeq(strings.ReplaceAll(text, ",", " ")) {
			item, err := parse(word)
			if err != nil {
				return err
			}
			*items = append(*items, item)
		}
		return nil
	}
}
