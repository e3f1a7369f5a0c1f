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
	gatewayAttempts = 3
	gatewayTimeout  = time.Minute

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

// listenOnOverlay opens no port of any machine.
func (d *Deployment) listenOnOverlay(ctx context.Context) (net.Listener, error) {
	return d.listen(ctx, nil, d.inContainer(ctx, d.run.Name("overlay")))
}

// listenOnManager listens on the address by which the swarm knows this machine.
func (d *Deployment) listenOnManager(ctx context.Context) (net.Listener, error) {
	var addresses []string
	for port := firstPort; port <= lastPort; port++ {
		addresses = append(addresses, net.JoinHostPort(d.run.About.Swarm.NodeAddr, fmt.Sprint(port)))
	}
	return d.listen(ctx, addresses, d.inContainer(ctx, network.NetworkHost))
}

// listenOnMesh publishes a port on every machine, and returns its address on their loopback.
func (d *Deployment) listenOnMesh(ctx context.Context) (_ net.Listener, address string, _ error) {
	const inside = 5000
	var service api.ServiceCreateResponse
	listener, err := d.listen(ctx, []string{fmt.Sprint(":", inside)}, func(name string, command []string, mounts []mount.Mount) (err error) {
		service, err = d.run.ServiceCreate(context.WithoutCancel(ctx), api.ServiceSpec{
			Annotations:  d.named(name),
			EndpointSpec: &api.EndpointSpec{Ports: []api.PortConfig{{TargetPort: inside}}},
			TaskTemplate: api.TaskSpec{
				ContainerSpec: &api.ContainerSpec{Image: d.image.name, Labels: d.run.Labels, Command: command, Mounts: mounts, Privileges: noSELinux},
				Placement:     &api.Placement{Constraints: []string{"node.id==" + d.run.About.Swarm.NodeID}}, RestartPolicy: noRestart,
			},
		}, api.ServiceCreateOptions{})
		return err
	})
	if err != nil {
		return nil, "", err
	}
	found, _, err := d.run.ServiceInspectWithRaw(ctx, service.ID, api.ServiceInspectOptions{})
	if err != nil || len(found.Endpoint.Ports) == 0 {
		return nil, "", cmp.Or(err, errors.New("no port was published"))
	}
	return listener, fmt.Sprint("127.0.0.1:", found.Endpoint.Ports[0].PublishedPort), nil
}

func (d *Deployment) inContainer(ctx context.Context, network string) starter {
	return func(name string, command []string, mounts []mount.Mount) error {
		uninterrupted := context.WithoutCancel(ctx)
		created, err := d.run.ContainerCreate(uninterrupted, &container.Config{Image: d.image.name, Labels: d.run.Labels, Entrypoint: command}, &container.HostConfig{
			NetworkMode: container.NetworkMode(network), Mounts: mounts, UsernsMode: "host", SecurityOpt: []string{"label=disable"},
		}, nil, nil, d.run.Name(name))
		if err != nil {
			return err
		}
		// The engine gives a busy manager only 20 s to find the container an address.
		for range gatewayAttempts {
			if err = d.run.ContainerStart(uninterrupted, created.ID, container.StartOptions{}); err == nil || ctx.Err() != nil {
				break
			}
		}
		return err
	}
}

func (d *Deployment) listen(ctx context.Context, addresses []string, start starter) (net.Listener, error) {
	g := new(gateway)
	d.gateways = append(d.gateways, g)
	name := fmt.Sprint("gateway-", len(d.gateways))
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
