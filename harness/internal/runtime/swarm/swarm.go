// Package swarm puts an agent on each machine of a Docker Swarm, and connects
// the harness to them. Swarm brings the image, starts a launcher on each machine and
// joins them by an overlay network. What agents do there is package cluster's.
//
// The agent is the running binary. Any program that imports this package can be
// one: an init function takes over before main.
package swarm

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"path"
	"slices"
	"strings"

	"github.com/docker/docker/api/types/network"
	api "github.com/docker/docker/api/types/swarm"

	"github.com/ringlab/ringlab/harness/internal/runtime/docker/engine"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
)

// Where the image has this binary, whose first argument is a role, and the cache node.
const (
	program     = "/ringlab-swarm"
	nodeProgram = "/ringnode"
)

const (
	roleGateway  = "gateway"
	roleLauncher = "launcher"
	// roleAgent makes the agent's folder, and goes on as roleServer.
	roleAgent  = "agent"
	roleServer = "server"
	// roleCleaner removes what a killed agent has left.
	roleCleaner = "cleaner"
)

// A machine with this label set to off is left out.
const nodeLabel = "ringlab"

// agentsParent is the folder that has the agent's on each machine.
const agentsParent = "/var/tmp"

// A Deployment is the agents of one run.
type Deployment struct {
	run *engine.Run
	members
	image   image
	network string
	agents  []net.Conn
	// gateways stay open until Close.
	gateways []*gateway
}

// members are the nodes of a swarm.
type members struct {
	// machines has the name of each that gets an agent, by its ID in the swarm.
	machines map[string]string
	all      []api.Node
	// managerActive is false if this machine is paused or drained. Swarm then starts no
	// task here, and lets no container here join an overlay network.
	managerActive bool
}

// Deploy starts an agent on each active machine of the swarm that this machine's engine
// manages, and returns when all have called. With ownFiles, the agents see their
// machines' files, and not only the image's.
func Deploy(ctx context.Context, ownFiles bool) (*Deployment, error) {
	e, err := engine.Connect(ctx)
	if err != nil {
		return nil, err
	}
	d := new(Deployment)
	if d.members, err = findMembers(ctx, e); err != nil {
		return nil, errors.Join(err, e.Close())
	}
	if d.run, err = e.Begin(ctx); err != nil {
		return nil, err
	}
	if err := d.deploy(ctx, ownFiles); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func (d *Deployment) deploy(ctx context.Context, ownFiles bool) (err error) {
	if d.image, err = agentImage(ctx, d.run.Engine); err != nil {
		return err
	}
	// The engine might carry out a cancelled request after Close has cleaned up.
	overlay, err := d.run.NetworkCreate(context.WithoutCancel(ctx), d.run.Name("overlay"), network.CreateOptions{
		Driver: "overlay", Internal: d.managerActive, Labels: d.run.Labels,
	})
	if err != nil {
		return fmt.Errorf("make the overlay network: %w", err)
	}
	d.network = overlay.ID
	listen := d.listenOnManager
	if d.managerActive {
		listen = d.listenOnOverlay
	}
	listener, err := listen(ctx)
	if err != nil {
		return fmt.Errorf("listen for the agents: %w", err)
	}
	return d.startAgents(ctx, listener, agentOptions{
		Harness: listener.Addr().String(), Overlay: d.run.Name("overlay"), Image: d.image.name, Dir: d.Dir(), OwnFiles: ownFiles,
	})
}

// Agents returns the connection to each.
func (d *Deployment) Agents() []net.Conn { return d.agents }

// Dir returns the agent's folder on each machine.
func (d *Deployment) Dir() string { return path.Join(agentsParent, d.run.Name("agent")) }

// Engine returns the manager's.
func (d *Deployment) Engine() *engine.Run { return d.run }

// Close removes all but the agents' image, which later runs use too.
func (d *Deployment) Close() error {
	for _, conn := range d.agents {
		_ = conn.Close() // it may be closed already
	}
	for _, g := range d.gateways {
		g.close()
	}
	return d.run.Close()
}

const swarmFinding = "Docker Swarm"

func findMembers(ctx context.Context, e *engine.Engine) (members, error) {
	if !e.About.Swarm.ControlAvailable {
		return members{}, engine.Unfit(swarmFinding, "this machine's engine is no manager of a swarm",
			"run ringlab on a manager; `docker swarm init` makes one, and prints how other machines join")
	}
	nodes, err := e.NodeList(ctx, api.NodeListOptions{})
	if err != nil {
		return members{}, fmt.Errorf("list the swarm's machines: %w", err)
	}
	m := members{machines: map[string]string{}, all: nodes}
	for _, n := range nodes {
		active := n.Status.State == api.NodeStateReady && n.Spec.Availability == api.NodeAvailabilityActive
		if n.ID == e.About.Swarm.NodeID {
			m.managerActive = active
		}
		name := n.Description.Hostname
		switch platform := n.Description.Platform; {
		case !active || platform.OS != "linux" || n.Spec.Labels[nodeLabel] == "off":
		case platform.Architecture != e.About.Architecture:
			return m, engine.Unfit(swarmFinding, fmt.Sprintf("%s is an %s machine, and this one is %s", name, platform.Architecture, e.About.Architecture),
				"leave it out with `docker node update --label-add "+nodeLabel+"=off "+name+"`")
		default:
			m.machines[n.ID] = name
		}
	}
	if len(m.machines) == 0 {
		return m, engine.Unfit(swarmFinding, "it has no Linux machine that is ready, active and not labelled "+nodeLabel+"=off", "see `docker node ls`")
	}
	return m, nil
}

// Diagnose checks whether there is a swarm to deploy on.
func Diagnose(ctx context.Context) []preflight.Finding {
	e, err := engine.Connect(ctx)
	if err != nil {
		return engine.Findings(err)
	}
	defer e.Close()
	findings := []preflight.Finding{e.Finding()}
	m, err := findMembers(ctx, e)
	if err != nil {
		return append(findings, engine.Findings(err)...)
	}
	return append(findings, preflight.Finding{Name: swarmFinding, OK: true, Detail: "agents will run on " + list(m.machines)})
}

func list(names map[string]string) string {
	return strings.Join(slices.Sorted(maps.Values(names)), ", ")
}
