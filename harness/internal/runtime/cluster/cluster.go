// Package cluster is the [testbed.Machine] of hosts on several machines. Each machine
// has an agent, which holds its share of the hosts. The harness runs the testbed as
// it does on one machine, and its processes, sockets and faults become calls to the
// agent that has the host. Packets between hosts never pass the harness.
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
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/network/tunnel"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/runtime/docker/engine"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

// A Deployment is some machines, on each of which [Serve] has been called.
type Deployment interface {
	// Agents returns the connection to each.
	Agents() []net.Conn
	// Dir returns the folder that each was given.
	Dir() string
	// Engine returns that of the harness's machine, for the programs' images.
	Engine() *engine.Run
	Close() error
}

// What an agent's folder holds.
const (
	hostsDir    = "hosts"
	scenarioDir = "scenario"
	// namedDir has the files that the scenario's keys name, each below its own path.
	namedDir = "named"
)

var errClosed = errors.New("the cluster is closed")

// A Cluster is the machines of one testbed.
type Cluster struct {
	env *testbed.Env
	// given is the plan with this machine's paths, while env has that of the agents.
	given      *plan.Plan
	deployment Deployment
	agents     []*Agent
	// homes has the machine of each host.
	homes []int
	// faults is nil until there is a testbed.
	faults atomic.Pointer[testbed.Faults]

	// mu keeps reports in order. The latest ones outlast a lost machine.
	mu     sync.Mutex
	latest []report
	usage  []proc.Usage
	// linked is true once packets have flowed between all machines.
	linked    bool
	following sync.WaitGroup

	// ctx ends when the cluster is closed or has lost a machine, and has the cause.
	ctx     context.Context
	cancel  context.CancelCauseFunc
	closing func() error

	checkPower, checkClock, checkThrottle func() error
}

// New returns a cluster that owns the deployment, and has yet to start. From now on,
// env gives the hosts' folders and the scenario's by their paths on the machines.
func New(env *testbed.Env, d Deployment) *Cluster {
	c := &Cluster{env: env, given: env.Plan, deployment: d, latest: make([]report, len(d.Agents())), usage: make([]proc.Usage, len(env.Plan.Hosts))}
	c.ctx, c.cancel = context.WithCancelCause(context.Background())
	c.closing = sync.OnceValue(c.close)
	c.checkPower = c.checkOnce(checkPowerCall)
	c.checkClock = c.checkOnce(checkClockCall)
	c.checkThrottle = c.checkOnce(checkThrottleCall)
	for _, conn := range d.Agents() {
		c.agents = append(c.agents, &Agent{
			introduction: introduction{Name: conn.RemoteAddr().String()}, client: ipc.NewClient(conn), abort: c.abort,
			roundTrips: hdrhistogram.New(1, askTimeout.Microseconds(), 2),
		})
	}
	moved := *env.Plan
	moved.Scenario = moved.Scenario.WithDir(path.Join(d.Dir(), scenarioDir))
	env.Plan = &moved
	env.Remote = true
	env.Folder.PlaceHosts(path.Join(d.Dir(), hostsDir))
	return c
}

func (c *Cluster) abort(err error) {
	if err != nil {
		c.env.AbortOn(err)
		c.cancel(err)
	}
}

// Start divides the hosts, has each machine build its share, and waits until packets
// flow between them. It refuses to go on if a machine lacks what its hosts need.
func (c *Cluster) Start(ctx context.Context, config netns.Config) error {
	network, err := c.place(config.Hosts)
	if err != nil {
		return err
	}
	config.Folder = c.deployment.Dir()
	config.Inputs = c.env.Plan.Scenario.Dir()
	if err := c.provide(ctx, config.Hosts); err != nil {
		return err
	}
	if err := c.provideImages(ctx, config.Hosts); err != nil {
		return err
	}
	err = c.each(func(machine int, a *Agent) error {
		own := assignment{Config: config}
		own.Config.Tunnel = new(network)
		own.Config.Tunnel.Self = machine
		if c.given.Nodes > 0 {
			own.Scenario = c.given.Scenario.YAML()
		}
		_, err := Call(ctx, a, openCall, own)
		return err
	})
	if err != nil {
		return err
	}
	c.following.Go(c.follow)
	return c.awaitLinks(ctx)
}

// MachineOf returns the number of the machine that has a host.
func (c *Cluster) MachineOf(host int) int { return c.homes[host] }

// AgentOf returns the agent of that machine.
func (c *Cluster) AgentOf(host int) *Agent { return c.agents[c.homes[host]] }

// hostsOf returns the hosts of a machine.
func (c *Cluster) hostsOf(machine int) (hosts []int) {
	for host, home := range c.homes {
		if home == machine {
			hosts = append(hosts, host)
		}
	}
	return hosts
}

// place gets to know the machines, and gives each host to one.
func (c *Cluster) place(hosts []proc.Host) (network tunnel.Config, _ error) {
	introductions, err := AskAll(c, introduceCall)
	if err != nil {
		return network, err
	}
	for machine, a := range c.agents {
		a.introduction = introductions[machine]
		go a.keepAlive()
	}
	slices.SortStableFunc(c.agents, func(a, b *Agent) int { return cmp.Compare(a.Name, b.Name) })
	var cores []int
	for _, a := range c.agents {
		cores = append(cores, a.Cores)
		network.Machines = append(network.Machines, a.Tunnel)
	}
	c.homes = split(c.given.WAN, cores)
	joinAtVolumes(c.homes, hosts)
	network.MachineOf = c.homes
	_, _ = rand.Read(network.Key[:]) // it never fails
	c.warnOfSplitBandwidth()
	return network, c.logPlacement()
}

// logPlacement writes down which machine has which hosts.
func (c *Cluster) logPlacement() error {
	var log strings.Builder
	for host, h := range c.given.Hosts {
		fmt.Fprintf(&log, "%s\t%s\t%s\n", h.Name, h.Site, c.AgentOf(host).Name)
	}
	return os.WriteFile(c.env.Folder.LogPath("placement"), []byte(log.String()), 0o666)
}

func (c *Cluster) warnOfSplitBandwidth() {
	spread := func(p faults.Path) bool {
		return p.From == nil && len(c.agents) > 1 ||
			slices.ContainsFunc(p.From, func(host int) bool { return c.homes[host] != c.homes[p.From[0]] })
	}
	for _, e := range c.given.PossibleEvents() {
		if im := e.Impairment; im != nil && im.BitsPerSecond > 0 && slices.ContainsFunc(im.Paths, spread) {
			c.env.Warn("faults.%d limits the bandwidth of senders on several machines, and each machine's had all of it", e.Fault)
			return
		}
	}
}

// Done is closed when the cluster is closed, or has lost a machine.
func (c *Cluster) Done() <-chan struct{} { return c.ctx.Done() }

// Err is nil until Done is closed, and then says why.
func (c *Cluster) Err() error { return context.Cause(c.ctx) }

// Close ends every process, fetches the hosts' folders and ends the agents. It may be
// called again, and gives the same answer.
func (c *Cluster) Close() error { return c.closing() }

func (c *Cluster) close() error {
	c.cancel(errClosed)
	c.following.Wait()
	c.mu.Lock()
	defer c.mu.Unlock()
	err := c.each(func(machine int, a *Agent) error {
		defer a.hangUp()
		if !c.linked {
			return nil // nothing has run
		}
		_ = c.fetchReport(machine, a) // for the nodes' last lines
		err := c.fetchHosts(machine, a)
		if a.lost.Load() != nil && c.Err() != errClosed { //nolint:errorlint // it is never wrapped
			return nil // the loss is what ended the run
		}
		return err
	})
	return errors.Join(err, c.deployment.Close())
}
