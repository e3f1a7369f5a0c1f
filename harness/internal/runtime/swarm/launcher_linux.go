package swarm

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/docker/docker/api/types/container"
	imageapi "github.com/docker/docker/api/types/image"
	"github.com/docker/docker/api/types/mount"
	"github.com/docker/docker/pkg/stdcopy"

	"github.com/ringlab/ringlab/harness/internal/runtime/docker/engine"
)

// A launcher is the task that Swarm starts on a machine. It has the machine's engine start
// the agent, in its own network, because a service can be given neither devices nor
// cgroups. Most engines let any container use TUN, but not with runc 1.2.0 to 1.2.3.
type launcher struct {
	*engine.Engine
	self container.InspectResponse
}

func runLauncher(o agentOptions) error {
	// Swarm sends this when the run is over, and the agent may still be cleaning up.
	signal.Ignore(syscall.SIGTERM)
	ctx := context.Background()
	key, err := os.ReadFile(secretPath)
	if err != nil {
		return err
	}
	var l launcher
	if l.Engine, err = engine.Connect(ctx); err != nil {
		return err
	}
	defer l.Close()
	id, _ := os.Hostname() // if it fails, so does the next call
	if l.self, err = l.ContainerInspect(ctx, id); err != nil {
		return fmt.Errorf("the engine at %s is not the one in the swarm: %w", engineSocket, err)
	}
	if err := l.keepImage(ctx, o.Image); err != nil {
		return err
	}
	o.Name = os.Getenv(nameVariable)
	o.Address = l.self.NetworkSettings.Networks[o.Overlay].IPAddress
	if err = l.run(ctx, o.command(roleAgent), secretVariable+"="+hex.EncodeToString(key)); err != nil && o.OwnFiles {
		err = errors.Join(err, l.run(ctx, o.command(roleCleaner)))
	}
	return err
}

// keepImage gives an image that was pulled the name under which later runs look for it.
func (l launcher) keepImage(ctx context.Context, name string) error {
	pulled := l.self.Config.Image
	if pulled == name {
		return nil
	}
	if err := l.ImageTag(ctx, l.self.Image, name); err != nil {
		return err
	}
	_, _ = l.ImageRemove(ctx, pulled, imageapi.RemoveOptions{}) // a second name does no harm
	return nil
}

const (
	miscMajor = 10
	tunMinor  = 200
	fuseMinor = 229
	cgroups   = "/sys/fs/cgroup"
)

func miscDevice(minor int) string { return fmt.Sprintf("c %d:%d rwm", miscMajor, minor) }

// run runs a command of the image with what hosts and their faults need, which amounts
// to being the machine's root, and passes on what it prints.
func (l launcher) run(ctx context.Context, command []string, env ...string) error {
	created, err := l.ContainerCreate(ctx, &container.Config{Image: l.self.Image, Entrypoint: command, Env: env}, &container.HostConfig{
		CapAdd:      []string{"SYS_ADMIN", "NET_ADMIN", "SYS_NICE", "SYS_PTRACE"},
		SecurityOpt: []string{"apparmor=unconfined", "seccomp=unconfined", "label=disable"},
		Resources:   container.Resources{DeviceCgroupRules: []string{miscDevice(tunMinor), miscDevice(fuseMinor)}},
		Mounts:      []mount.Mount{{Type: mount.TypeBind, Source: cgroups, Target: cgroups}},
		PidMode:     "host", UTSMode: "host", UsernsMode: "host", CgroupnsMode: "host",
		NetworkMode: container.NetworkMode("container:" + l.self.ID), AutoRemove: true,
	}, nil, nil, "")
	if err != nil {
		return err
	}
	defer l.RemoveContainer(ctx, created.ID) //nolint:errcheck // one that has run is gone already
	output, err := l.ContainerAttach(ctx, created.ID, container.AttachOptions{Stream: true, Stderr: true})
	if err != nil {
		return err
	}
	defer output.Close()
	ended, failed := l.ContainerWait(ctx, created.ID, container.WaitConditionRemoved)
	if err := l.ContainerStart(ctx, created.ID, container.StartOptions{}); err != nil {
		return err
	}
	_, _ = stdcopy.StdCopy(io.Discard, os.Stderr, output.Reader) // a part is better than nothing
	select {
	case err = <-failed:
	case end := <-ended:
		if end.StatusCode != 0 {
			err = fmt.Errorf("the %s ended with status %d", command[1], end.StatusCode)
		}
	}
	return err
}
