package swarm

import (
	"context"
	"crypto/tls"
	"fmt"
	"maps"
	"net"
	"time"

	api "github.com/docker/docker/api/types/swarm"

	"github.com/ringlab/ringlab/harness/internal/runtime/docker/engine"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

const (
	// A machine learns of a newly published port a moment after its task has started.
	meshAttempts = 3
	meshPause    = time.Second
)

// A rollout is the starting of the agents.
type rollout struct {
	*Deployment
	options agentOptions
	// secret is the ID of the one that launchers are given.
	secret   string
	accepted chan net.Conn
	// lacking has the machines that have no agent yet.
	lacking  map[string]string
	services int
}

// startAgents returns when every machine's agent has called, and brings the image to
// those that lack it.
//
// An engine pulls from a registry whose certificate it cannot verify only if that is on
// its own loopback, or listed as insecure. Swarm's routing mesh gives it such a loopback
// address, but needs IPVS in its kernel and a task on the manager.
func (d *Deployment) startAgents(ctx context.Context, listener net.Listener, options agentOptions) error {
	key := newSecret()
	config, err := key.tls()
	if err != nil {
		return err
	}
	stored, err := d.run.SecretCreate(context.WithoutCancel(ctx), api.SecretSpec{Annotations: d.named("secret"), Data: key})
	if err != nil {
		return fmt.Errorf("store the run's secret: %w", err)
	}
	r := &rollout{Deployment: d, options: options, secret: stored.ID, accepted: make(chan net.Conn), lacking: maps.Clone(d.machines)}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go acceptAgents(ctx, listener, config, r.accepted)

	if err := r.start(ctx, source{reference: d.image.name}); err != nil || len(r.lacking) == 0 {
		return err
	}
	images := newRegistry(d.image.files)
	whyNoMesh := "this manager is paused or drained, so the routing mesh cannot lead to it"
	if d.managerActive {
		whyNoMesh = "it did not get there through the routing mesh, which needs the kernel module ip_vs"
		if listener, address, err := d.listenOnMesh(ctx); err != nil {
			whyNoMesh = fmt.Sprint("the routing mesh cannot be used: ", err)
		} else if err := r.deliver(ctx, images, listener, address, meshAttempts); err != nil || len(r.lacking) == 0 {
			return err
		}
	}
	if listener, err = d.listenOnManager(ctx); err != nil {
		return fmt.Errorf("serve the agents' image: %w", err)
	}
	if err := r.deliver(ctx, images, listener, listener.Addr().String(), 1); err != nil || len(r.lacking) == 0 {
		return err
	}
	return engine.Unfit("the agents' image", fmt.Sprintf("it is missing on %s: %s; nor was it pulled from %v", list(r.lacking), whyNoMesh, listener.Addr()),
		fmt.Sprintf("mend that for one run (the label %s=off keeps hosts off an active manager); or add \"%s/32\" to insecure-registries in those machines' daemon.json, and %s",
			nodeLabel, d.run.About.Swarm.NodeAddr, openPorts))
}

// deliver serves the image on a listener, while the lacking machines pull it from an address.
func (r *rollout) deliver(ctx context.Context, images *registry, l net.Listener, address string, attempts int) error {
	stop, err := images.serve(l)
	if err != nil {
		return err
	}
	defer stop()
	for attempt := 0; attempt < attempts && len(r.lacking) > 0 && err == nil; attempt++ {
		if err = testbed.Sleep(ctx, time.Duration(attempt)*meshPause); err == nil {
			err = r.start(ctx, images.at(address))
		}
	}
	return err
}

// acceptAgents passes on the connections that prove the secret, until ctx ends.
func acceptAgents(ctx context.Context, listener net.Listener, config *tls.Config, accepted chan<- net.Conn) {
	context.AfterFunc(ctx, func() { listener.Close() })
	for {
		raw, err := listener.Accept()
		if err != nil {
			return
		}
		go func() {
			conn := tls.Server(raw, config)
			if conn.HandshakeContext(ctx) == nil {
				select {
				case accepted <- conn:
					return
				case <-ctx.Done():
				}
			}
			conn.Close()
		}()
	}
}
