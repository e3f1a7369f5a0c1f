package ringnode

import (
	"context"
	"io"
	"net/netip"
	"os"
	"time"

	"github.com/ringlab/ringlab/harness/internal/caching"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/harness/internal/testbed"
	"github.com/ringlab/ringlab/internal/nodeapi"
)

// nodeSlack keeps Go's monitor thread from waking every 20 µs while a node
// works. The protocol's shortest timer is 100 ms.
const nodeSlack = 4 * time.Millisecond

// maxAssigned keeps a node's list of replicas within the 128 KiB that Linux
// allows one argument.
const maxAssigned = 10_000

// Supports returns why real nodes cannot run a plan, or nil.
func Supports(p *caching.Plan) error {
	problems := p.Scenario.Problems()
	if p.Scenario.Start == scenario.StartConverged {
		problems.Add("start", "real nodes always join by messages; use --runtime sim, or --set start=join")
	}
	if p.Scenario.Recovery != nil {
		problems.Add("recovery", "only the simulator makes these checks; use --runtime sim, or --set recovery=null")
	}
	if replicas := p.Replicas(); replicas != nil && replicas.Most() > maxAssigned {
		problems.Add("cache.popcache", "a real node can be given at most %d replicas beforehand; use fewer, or --runtime sim", maxAssigned)
	}
	return problems.Err()
}

// A Program is what the nodes run.
type Program struct {
	Path string
	// InContainer is true if the machine has made an image of it.
	InContainer bool
}

func (l *localNodes) launch(host int) (*testbed.Launch, error) {
	counters, err := l.shareCounters(host)
	if err != nil {
		return nil, err
	}
	l.starts.Add(1)
	l.nodes[host].client.CloseIdleConnections() // they led to the process before
	seeds := withRoster(l.tb, l.plan, func(r caching.Roster) []netip.AddrPort { return r.Seeds(host) })
	c := l.plan.NodeConfig(host, seeds)
	args := []string{
		"--listen", nodeAddress,
		"--peer-listen", c.Self.Addr.String(),
		"--id", c.Self.ID.String(),
		"--scheme", string(c.Scheme),
		"--capacity", c.Capacity.String(),
		"--group-capacity", c.GroupCapacity.String(),
		"--counters-fd", "3",
		"--ready-fd", "4",
	}
	if c.Group != "" {
		args = append(args, "--group", c.Group)
	}
	if options := c.Options.String(); options != "" {
		args = append(args, "--scheme-options", options)
	}
	if c.RoutePuts {
		args = append(args, "--route-puts")
	}
	for _, seed := range c.Seeds {
		args = append(args, "--peer", seed.String())
	}
	command := proc.Command{
		Path: l.nodes[host].program, Args: args, Files: []*os.File{counters}, TimerSlack: nodeSlack, NoIPC: true,
		// With one thread, a message wakes one thread, and without heap samples
		// the start touches fewer pages. Nothing is inherited, so that no
		// setting of the user's changes what is measured.
		Env: append(l.tb.Slowdown.Environ(), "GOMAXPROCS=1", "GODEBUG=memprofilerate=0", "RINGNODE_KEY="+l.key),
	}
	if l.program.InContainer {
		command.Path = ""
		command.Container = &proc.Container{Persistent: true}
	}
	return &testbed.Launch{
		Command: command, Notify: true, ProbeTimeout: l.plan.Scenario.Timeouts.Setup,
		Probe: func(ctx context.Context) error { return l.page(ctx, host, nodeapi.HealthPath, io.Discard) },
	}, nil
}
