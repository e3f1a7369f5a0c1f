package swarm

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/docker/docker/api/types/container"
	"github.com/docker/docker/api/types/filters"
	"github.com/docker/docker/api/types/mount"
	api "github.com/docker/docker/api/types/swarm"
	"github.com/docker/docker/pkg/stdcopy"

	"github.com/ringlab/ringlab/harness/internal/runtime/docker/engine"
)

const (
	secretName = "ringlab"
	secretPath = "/run/secrets/" + secretName
	// nameVariable tells a launcher the name of its machine.
	nameVariable = "RINGLAB_MACHINE"
	// engineSocket is where each machine's engine must listen.
	engineSocket = "/var/run/docker.sock"

	agentTimeout = 5 * time.Minute
	watchPeriod  = 250 * time.Millisecond
)

// agentOptions are the one argument of a launcher and of its agent, in JSON.
type agentOptions struct {
	// Harness is the address to call, and Overlay the name of the network between agents.
	Harness, Overlay string
	// Image is the name under which the machine is to keep the image.
	Image, Dir string
	OwnFiles   bool
	// The launcher adds the machine's Name, and its Address in the overlay.
	Name, Address string
}

func (o agentOptions) command(role string) []string {
	text, _ := json.Marshal(o) // plain fields cannot fail
	return []string{program, role, string(text)}
}

func (d *Deployment) named(thing string) api.Annotations {
	return api.Annotations{Name: d.run.Name(thing), Labels: d.run.Labels}
}

// A new agent would have none of the state of its machine's hosts.
var noRestart = &api.RestartPolicy{Condition: api.RestartPolicyConditionNone}

var noSELinux = &api.Privileges{SELinuxContext: &api.SELinuxContext{Disable: true}}

// start has Swarm start a launcher on each lacking machine. It returns when each has
// its agent, or has failed to get the image and so is still lacking.
func (r *rollout) start(ctx context.Context, from source) error {
	var others []string
	for _, n := range r.all {
		if _, lacks := r.lacking[n.ID]; !lacks {
			others = append(others, "node.id!="+n.ID)
		}
	}
	r.services++
	service, err := r.run.ServiceCreate(context.WithoutCancel(ctx), api.ServiceSpec{
		Annotations:  r.named(fmt.Sprint("launcher-", r.services)),
		Mode:         api.ServiceMode{Global: &api.GlobalService{}},
		EndpointSpec: &api.EndpointSpec{Mode: api.ResolutionModeDNSRR},
		TaskTemplate: api.TaskSpec{
			ContainerSpec: &api.ContainerSpec{
				Image: from.reference, Labels: r.run.Labels, Command: r.options.command(roleLauncher),
				Env:    []string{nameVariable + "={{.Node.Hostname}}"},
				Mounts: []mount.Mount{{Type: mount.TypeBind, Source: engineSocket, Target: engineSocket}},
				Secrets: []*api.SecretReference{{
					SecretID: r.secret, SecretName: r.run.Name("secret"),
					File: &api.SecretReferenceFileTarget{Name: secretName, UID: "0", GID: "0", Mode: 0o400},
				}},
				Privileges: noSELinux, StopGracePeriod: new(time.Minute),
			},
			Networks:  []api.NetworkAttachmentConfig{{Target: r.network}},
			Placement: &api.Placement{Constraints: others}, RestartPolicy: noRestart,
		},
	}, api.ServiceCreateOptions{EncodedRegistryAuth: from.login})
	if err != nil {
		return fmt.Errorf("start the agents: %w", err)
	}
	return r.await(ctx, service.ID)
}

func (r *rollout) await(ctx context.Context, service string) (err error) {
	timeout := time.After(agentTimeout)
	watch := time.NewTicker(watchPeriod)
	defer watch.Stop()
	var lacking map[string]string
	for len(r.agents)+len(lacking) < len(r.machines) {
		select {
		case conn := <-r.accepted:
			r.agents = append(r.agents, conn)
		case <-watch.C:
			if lacking, err = r.checkTasks(ctx, service); err != nil {
				return err
			}
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-timeout:
			return engine.Unfit("agents", fmt.Sprintf("after %v, only %d of those on %s have called", agentTimeout, len(r.agents), list(r.machines)), r.firewallRemedy())
		}
	}
	r.lacking = lacking
	return nil
}

func (d *Deployment) firewallRemedy() string {
	if !d.managerActive {
		return openPorts
	}
	return "let TCP and UDP port 7946 and UDP port 4789 pass between the machines, and see `docker node ls`"
}

// checkTasks returns the machines that could not get the image, or an error if a
// launcher has failed in another way.
func (d *Deployment) checkTasks(ctx context.Context, service string) (lacking map[string]string, _ error) {
	tasks, err := d.run.TaskList(ctx, api.TaskListOptions{Filters: filters.NewArgs(filters.Arg("service", service))})
	if err != nil {
		return nil, fmt.Errorf("list the agents: %w", err)
	}
	lacking = map[string]string{}
	for _, task := range tasks {
		name, member := d.machines[task.NodeID]
		switch status := task.Status; {
		case !member || status.Err == "" || status.State != api.TaskStateRejected && status.State != api.TaskStateFailed:
		case strings.Contains(status.Err, "No such image"):
			lacking[task.NodeID] = name
		case strings.Contains(status.Err, engineSocket):
			return nil, engine.Unfit("agents", fmt.Sprintf("on %s: %s", name, status.Err), "have its engine listen at "+engineSocket+" too")
		default:
			return nil, fmt.Errorf("the agent on %s failed: %s%s", name, status.Err, d.stderrTail(ctx, task.ID))
		}
	}
	return lacking, nil
}

// stderrTail returns what an agent printed, on new lines.
func (d *Deployment) stderrTail(ctx context.Context, task string) string {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	log, err := d.run.TaskLogs(ctx, task, container.LogsOptions{ShowStderr: true, Tail: "10"})
	if err != nil {
		return ""
	}
	defer log.Close()
	var text strings.Builder
	_, _ = stdcopy.StdCopy(io.Discard, &text, log) // a part is better than nothing
	return strings.TrimRight("\n"+text.String(), "\n")
}
