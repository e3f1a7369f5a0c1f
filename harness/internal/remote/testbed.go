package remote

import (
	"context"
	"path/filepath"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// Serve answers clients until Close, including those that came while the
// testbed started.
func (s *Server) Serve(ctx context.Context, tb *run.Held) { s.serve(ctx, backend{tb}) }

// A backend carries out clients' requests on a testbed.
type backend struct{ tb *run.Held }

// command returns the number of c's host, and c with that host's environment.
// It runs in the client's working folder, unless it runs in an image, which
// does not have that folder.
func (b backend) command(c Command) (int, proc.Command, error) {
	host, err := b.tb.Plan.Lookup(c.Host)
	if err != nil {
		return 0, proc.Command{}, err
	}
	if b.tb.Plan.Hosts[host].InContainer || c.Inside {
		command, err := b.tb.Inside(c.Inside).Describe(host, c.Args)
		return host, command, err
	}
	if len(c.Args) > 0 && strings.Contains(c.Args[0], "/") && !filepath.IsAbs(c.Args[0]) {
		c.Args[0] = filepath.Join(c.Dir, c.Args[0])
	}
	command, err := b.tb.Describe(host, c.Args)
	command.Dir = c.Dir
	command.Env = append(command.Env, "PWD="+c.Dir)
	return host, command, err
}

func (b backend) spawn(ctx context.Context, host int, c proc.Command) (proc.Process, error) {
	return b.tb.Machine.Spawn(ctx, host, c)
}

func (b backend) inject(ctx context.Context, text string) (name string, err error) {
	f, err := scenario.ParseFault(text)
	if err != nil {
		return "", err
	}
	in, err := b.tb.Inject(ctx, f)
	if err != nil {
		return "", err
	}
	return in.Name, nil
}

func (b backend) heal(ctx context.Context, name string) (healed []result.Fault, err error) {
	injections, err := b.tb.Injections(name)
	if err != nil {
		return nil, err
	}
	for _, in := range injections {
		f, err := b.tb.Heal(ctx, in)
		if err != nil {
			return nil, err
		}
		healed = append(healed, f)
	}
	return healed, nil
}
