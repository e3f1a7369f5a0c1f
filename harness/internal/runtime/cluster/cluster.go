// Package cluster is the [testbed.Runtime] of hosts on several machines. Each
// machine has an agent, which runs a testbed of its own share of the hosts and plays
// the faults on it. The harness keeps the agents in step, and sums what they count.
//
// Package swarm is what puts the agents on the machines.
package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/network/forward"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

// A Deployment is some machines, on each of which [Serve] has been called.
type Deployment interface {
	// Agents returns the connection to each.
	Agents() []net.Conn
	Close() error
}

// Supports returns why a cluster cannot run a scenario, or nil.
func Supports(s *scenario.Scenario) error {
	problems := s.Problems()
	s.RefuseIP(problems, "swarm")
	problems.RefuseDeferred(s.Faults, "swarm")
	s.RefuseHTTP(problems, "swarm")
	if len(s.Programs) > 0 {
		problems.Add("programs", "the swarm runtime runs only cache nodes; use --runtime netns or docker")
	}
	if len(s.Load) > 0 {
		problems.Add("load", "the swarm runtime has no programs to put under load; use --runtime netns or docker")
	}
	if len(s.Steps) > 0 {
		problems.Add("steps", "the swarm runtime has no commands for steps to run; use --runtime netns or docker")
	}
	problems.Refuse([]string{"topology.uplinks"}, "the swarm runtime cannot share a link among machines; use --runtime netns or docker")
	problems.Refuse(s.ProgramKeys("ports"), "the swarm runtime cannot publish ports; use --runtime netns or docker")
	problems.Refuse(s.TraceKeys(), "the swarm runtime cannot follow a trace; use --runtime netns or docker")
	problems.RefuseKinds(s.Faults, "the swarm runtime cannot reset connections; use --runtime netns or docker", "reset")
	return problems.Err()
}

// A Cluster is the machines of one testbed.
type Cluster struct {
	playedByAgents
	tb         *testbed.Testbed
	deployment Deployment
	agents     []*Agent
	// homes has the machine of each host.
	homes []int

	// mu keeps reports in order. The latest observations outlast a lost machine.
	mu     sync.Mutex
	latest []testbed.Observation
	// linked is true once packets have flowed between all machines.
	linked    bool
	following sync.WaitGroup
	closing   func() error
}

// playedByAgents ignores the orders of the harness's injector, which only keeps the
// record. Each agent plays the same timeline, so no fault waits for a message.
type playedByAgents struct{}

func (playedByAgents) Start(int)                     {}
func (playedByAgents) Kill(int)                      {}
func (playedByAgents) Stop(int)                      {}
func (playedByAgents) Pause(int)                     {}
func (playedByAgents) Resume(int)                    {}
func (playedByAgents) Impair(int, faults.Impairment) {}
func (playedByAgents) Lift(int)                      {}

// Open builds the network on all machines, and returns its testbed. That owns the
// deployment, even if Open fails.
func Open(ctx context.Context, env *testbed.Env, d Deployment, watch forward.Watch) (*testbed.Testbed, *Cluster, error) {
	c := &Cluster{deployment: d, latest: make([]testbed.Observation, len(d.Agents()))}
	c.closing = sync.OnceValue(c.close)
	for _, conn := range d.Agents() {
		c.agents = append(c.agents, &Agent{env: env, client: ipc.NewClient(conn)})
	}
	var err error
	if c.tb, err = testbed.New(env, c); err != nil {
		return nil, nil, err
	}
	if err = c.assign(ctx, watch); err == nil {
		c.following.Go(c.follow)
		err = c.awaitLinks(ctx)
	}
	if err != nil {
		return nil, nil, errors.Join(err, c.tb.Close())
	}
	return c.tb, c, nil
}

// MachineOf returns the number of the machine that has a host.
func (c *Cluster) MachineOf(host int) int { return c.homes[host] }

// AgentOf returns the agent of that machine.
func (c *Cluster) AgentOf(host int) *Agent { return c.agents[c.homes[host]] }

// assign divides the hosts, and has each machine build its share.
func (c *Cluster) assign(ctx context.Context, watch forward.Watch) error {
	files, err := bundleOf(c.tb.Plan.Scenario)
	if err != nil {
		return err
	}
	introductions, err := AskAll(c, introduceCall)
	if err != nil {
		return err
	}
	for machine, a := range c.agents {
		a.introduction = introductions[machine]
	}
	slices.SortStableFunc(c.agents, func(a, b *Agent) int { return cmp.Compare(a.Name, b.Name) })
	common := assignment{Bundle: files, Watch: watch}
	var cores []int
	for _, a := range c.agents {
		cores = append(cores, a.Cores)
		common.Tunnel.Machines = append(common.Tunnel.Machines, a.Tunnel)
	}
	c.homes = split(c.tb.Plan.WAN, cores)
	common.Tunnel.MachineOf = c.homes
	_, _ = rand.Read(common.Tunnel.Key[:]) // it never fails
	c.warnOfSplitBandwidth()
	if err := c.logPlacement(); err != nil {
		return err
	}
	return c.each(func(machine int, a *Agent) error {
		own := common
		own.Tunnel.Self = machine
		_, err := Call(ctx, a, openCall, own)
		return err
	})
}

// logPlacement writes down which machine has which hosts.
func (c *Cluster) logPlacement() error {
	var log strings.Builder
	for host, h := range c.tb.Plan.Hosts {
		fmt.Fprintf(&log, "%s\t%s\t%s\n", h.Name, h.Site, c.AgentOf(host).Name)
	}
	return os.WriteFile(c.tb.Folder.LogPath("placement"), []byte(log.String()), 0o666)
}

func (c *Cluster) warnOfSplitBandwidth() {
	spread := func(p faults.Path) bool {
		return p.From == nil && len(c.agents) > 1 ||
			slices.ContainsFunc(p.From, func(host int) bool { return c.homes[host] != c.homes[p.From[0]] })
	}
	for _, e := range c.tb.Plan.Timeline {
		if im := e.Impairment; im != nil && im.BitsPerSecond > 0 && slices.ContainsFunc(im.Paths, spread) {
			c.tb.Faults.Inspect(func(in *inject.Injector) {
				c.tb.Warn("%s limits the bandwidth of senders on several machines, and each machine's had all of it", in.Name(e.Fault))
			})
			return
		}
	}
}

// Launch implements [testbed.Runtime].
func (c *Cluster) Launch(ctx context.Context, host int) error {
	_, err := Call(ctx, c.AgentOf(host), launchCall, host)
	return err
}

// Begin starts the machines' clocks and faults.
func (c *Cluster) Begin(ctx context.Context) error { return CallAll(ctx, c, beginCall, ipc.None{}) }

// Overflows implements [testbed.Runtime]. A lost machine counts with none.
func (c *Cluster) Overflows(context.Context) (total int64, _ error) {
	counts, err := AskAll(c, overflowsCall)
	c.tb.AbortOn(err)
	for _, count := range counts {
		total += count
	}
	return total, nil
}

// Cores implements [testbed.Runtime].
func (c *Cluster) Cores() (total int) {
	for _, a := range c.agents {
		total += a.Cores
	}
	return total
}

// Close fetches the hosts' logs, and ends the agents.
func (c *Cluster) Close() error { return c.closing() }

func (c *Cluster) close() error {
	c.following.Wait()
	err := c.each(func(machine int, a *Agent) error {
		defer a.client.Close()
		for host, home := range c.homes {
			if home != machine || !c.tb.Plan.Hosts[host].HasProcess() {
				continue
			}
			if err := errors.Join(c.fetchLog(a, logPiece{Host: host}), c.fetchLog(a, logPiece{Host: host, Times: true})); err != nil {
				return err
			}
		}
		return nil
	})
	return errors.Join(err, c.deployment.Close())
}

func (c *Cluster) fetchLog(from *Agent, piece logPiece) error {
	f, err := os.Create(piece.path(c.tb.Env))
	for err == nil {
		// A lost machine has been reported, or no longer matters.
		content, _ := Ask(from, logCall, piece)
		if len(content) == 0 {
			break
		}
		piece.Offset += int64(len(content))
		_, err = f.Write(content)
	}
	return cmp.Or(err, f.Close())
}
