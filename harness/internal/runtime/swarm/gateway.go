package swarm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"path"
	"path/filepath"
	"time"

	"github.com/docker/docker/api/types/container"
	"github.com/docker/docker/api/types/mount"
	"github.com/docker/docker/api/types/network"
	api "github.com/docker/docker/api/types/swarm"

	"github.com/ringlab/ringlab/harness/internal/ipc"
)

const (
	gatewayTimeout = 2 * time.Minute

	// On the manager's own address, the harness takes the first free port of these.
	firstPort, lastPort = 7950, 7959
	openPorts           = "let TCP ports 7950 to 7959 pass from the other machines to this one"
)

// A gateway lets the harness listen where only containers can. A container opens
// the listening socket, and passes it to the harness.
type gateway struct {
	listener net.Listener
	// client keeps the container running.
	client *ipc.Client
}

// listenCall listens on the first free one of some addresses or, given none, on the
// container's only one. It returns the socket as a file.
var listenCall = ipc.Method[[]string, ipc.None]("listen")

// A starter starts a gateway's container.
type starter func(name string, command []string, mounts []mount.Mount) error

// listenOnOverlay opens no port of any machine. It uses a task, because the engine gives
// up on attaching a plain container after 20 s, which a busy manager can miss.
func (d *Deployment) listenOnOverlay(ctx context.Context) (net.Listener, error) {
	return d.listen(ctx, nil, d.asTask(ctx, api.EndpointSpec{Mode: api.ResolutionModeDNSRR}, api.NetworkAttachmentConfig{Target: d.network}))
}

// listenOnMesh publishes a port on every machine, and returns its address on their loopback.
func (d *Deployment) listenOnMesh(ctx context.Context) (_ net.Listener, address string, _ error) {
	const inside = 5000
	listener, err := d.listen(ctx, []string{fmt.Sprint(":", inside)}, d.asTask(ctx, api.EndpointSpec{Ports: []api.PortConfig{{TargetPort: inside}}}))
	if err != nil {
		return nil, "", err
	}
	found, _, err := d.run.ServiceInspectWithRaw(ctx, d.run.Name(d.latestGateway()), api.ServiceInspectOptions{})
	if err != nil || len(found.Endpoint.Ports) == 0 {
		return nil, "", cmp.Or(err, errors.New("no port was published"))
	}
	return listener, fmt.Sprint("127.0.0.1:", found.Endpoint.Ports[0].PublishedPort), nil
}

// asTask needs an active manager.
func (d *Deployment) asTask(ctx context.Context, endpoint api.EndpointSpec, networks ...api.NetworkAttachmentConfig) starter {
	return func(name string, command []string, mounts []mount.Mount) error {
		_, err := d.run.ServiceCreate(context.WithoutCancel(ctx), api.ServiceSpec{
			Annotations: d.named(name), EndpointSpec: &endpoint,
			TaskTemplate: api.TaskSpec{
				ContainerSpec: &api.ContainerSpec{Image: d.image.name, Labels: d.run.Labels, Command: command, Mounts: mounts, Privileges: noSELinux},
				Placement:     &api.Placement{Constraints: []string{"node.id==" + d.run.About.Swarm.NodeID}},
				Networks:      networks, RestartPolicy: noRestart,
			},
		}, api.ServiceCreateOptions{})
		return err
	}
}

// listenOnManager listens on the address by which the swarm knows this machine.
func (d *Deployment) listenOnManager(ctx context.Context) (net.Listener, error) {
	var addresses []string
	for port := firstPort; port <= lastPort; port++ {
		addresses = append(addresses, net.JoinHostPort(d.run.About.Swarm.NodeAddr, fmt.Sprint(port)))
	}
	return d.listen(ctx, addresses, func(name string, command []string, mounts []mount.Mount) error {
		uninterrupted := context.WithoutCancel(ctx)
		created, err := d.run.ContainerCreate(uninterrupted, &container.Config{Image: d.image.name, Labels: d.run.Labels, Entrypoint: command}, &container.HostConfig{
			NetworkMode: network.NetworkHost, Mounts: mounts, UsernsMode: "host", SecurityOpt: []string{"label=disable"},
		}, nil, nil, d.run.Name(name))
		if err != nil {
			return err
		}
		return d.run.ContainerStart(uninterrupted, created.ID, container.StartOptions{})
	})
}

func (d *Deployment) latestGateway() string { return fmt.Sprint("gateway-", len(d.gateways)) }

func (d *Deployment) listen(ctx context.Context, addresses []string, start starter) (net.Listener, error) {
	g := new(gateway)
	d.gateways = append(d.gateways, g)
	name := d.latestGateway()
	rendezvous, err := net.ListenUnix("unix", &net.UnixAddr{Name: filepath.Join(d.run.Dir, name)})
	if err != nil {
		return nil, err
	}
	defer rendezvous.Close()
	const inside = "/rendezvous"
	mounts := []mount.Mount{{Type: mount.TypeBind, Source: d.run.Dir, Target: inside, ReadOnly: true}}
	if err := start(name, []string{program, roleGateway, path.Join(inside, name)}, mounts); err != nil {
		return nil, err
	}

	ctx, cancel := context.WithTimeoutCause(ctx, gatewayTimeout, errors.New("the container that was to do it has not called"))
	defer cancel()
	defer context.AfterFunc(ctx, func() { rendezvous.Close() })()
	conn, err := rendezvous.Accept()
	if err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	g.client = ipc.NewClient(conn)
	_, files, err := listenCall.CallFiles(ctx, g.client, addresses, nil)
	if err != nil {
		return nil, err
	}
	defer files.Close()
	g.listener, err = net.FileListener(files[0])
	return g.listener, err
}

func (g *gateway) close() {
	if g.listener != nil {
		g.listener.Close()
	}
	if g.client != nil {
		g.client.Close()
	}
}
