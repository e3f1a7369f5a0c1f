package docker

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/containerd/errdefs"
	"github.com/moby/sys/signal"

	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/harness/internal/runtime/docker/engine"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// An image is what the shim has to know, since it stands in for the engine.
type image struct {
	id              string
	entrypoint, cmd []string
	user, dir       string
	// home has the image's HOME=value, if it sets one.
	home []string
	// stopSignal is zero unless the image names one.
	stopSignal syscall.Signal
	health     proc.Health
}

// ImageKey is the same for hosts that can share a pull or a build.
func ImageKey(source proc.Image) string {
	var b proc.Build
	if source.Build != nil {
		b = *source.Build
		b.Program = ""
	}
	return fmt.Sprintf("%q %s %q", source.Name, source.Pull, b)
}

// prepareImages pulls and builds what the hosts need. Those without an image get the
// one of the cache node, if there is one.
func (m *Machine) prepareImages(ctx context.Context, node string, show func(progress.Status)) (err error) {
	known := map[string]image{}
	if node != "" {
		if known[ImageKey(proc.Image{})], err = importImage(ctx, m.run, node); err != nil {
			return err
		}
	}
	for _, h := range m.hosts {
		key := ImageKey(h.Image)
		if _, ok := known[key]; !ok && h.InImage {
			name, err := Obtain(ctx, m.run, h.Image, show)
			if err != nil {
				return err
			}
			if known[key], err = inspect(ctx, m.run.Engine, name); err != nil {
				return err
			}
		}
		m.images = append(m.images, known[key])
	}
	return nil
}

// Obtain sees to it that the engine has an image, and returns its name there.
func Obtain(ctx context.Context, run *engine.Run, source proc.Image, show func(progress.Status)) (string, error) {
	began := time.Now()
	stage := func(name string) func(detail string) {
		show(progress.Status{Stage: name})
		return func(detail string) {
			show(progress.Status{Stage: name, Elapsed: time.Since(began), Details: []string{detail}})
		}
	}
	if b := source.Build; b != nil {
		builder, err := run.Builder(ctx, *b)
		if err != nil {
			return "", err
		}
		name := run.Name("build-" + b.Program)
		return name, builder.Build(ctx, run, name, source.Pull == proc.PullAlways, stage("building the image of "+b.Program))
	}
	pull, err := needsPull(ctx, run.Engine, source)
	if pull {
		err = run.Pull(ctx, source.Name, stage("pulling "+source.Name))
	}
	return source.Name, err
}

// ImageID returns that of the image which a name now stands for, after the pull that a
// run would make.
func ImageID(ctx context.Context, source proc.Image) (string, error) {
	e, err := engine.Connect(ctx)
	if err != nil {
		return "", err
	}
	defer e.Close()
	pull, err := needsPull(ctx, e, source)
	if pull {
		err = e.Pull(ctx, source.Name, func(string) {})
	}
	if err != nil {
		return "", err
	}
	found, err := e.ImageInspect(ctx, source.Name)
	return found.ID, err
}

// needsPull fails if the image is of no use as it is, and cannot be pulled.
func needsPull(ctx context.Context, e *engine.Engine, source proc.Image) (bool, error) {
	if _, err := engine.Registry(source.Name); err != nil && !isImageID(source.Name) {
		return false, err
	}
	name := "image " + source.Name
	switch _, err := e.ImageInspect(ctx, source.Name); {
	case err == nil:
		return source.Pull == proc.PullAlways, nil
	case !errdefs.IsNotFound(err):
		return false, engine.Unfit(name, err.Error(), "give a name that `docker image ls` lists")
	case isImageID(source.Name):
		return false, engine.Unfit(name, "the engine does not have it, and an id cannot be pulled", "give the image's name")
	case source.Pull == proc.PullNever:
		return false, engine.Unfit(name, "the engine does not have it, and pull is never", "build it, or run `docker pull "+source.Name+"`")
	default:
		return true, nil
	}
}

func isImageID(name string) bool {
	digits := strings.TrimPrefix(name, "sha256:")
	return len(digits) == 64 && strings.Trim(digits, "0123456789abcdef") == ""
}

func inspect(ctx context.Context, e *engine.Engine, name string) (image, error) {
	found, err := e.ImageInspect(ctx, name)
	if err != nil || found.Config == nil {
		return image{id: found.ID}, err
	}
	c := found.Config
	im := image{id: found.ID, entrypoint: c.Entrypoint, cmd: c.Cmd, user: c.User, dir: c.WorkingDir}
	im.home = slices.DeleteFunc(c.Env, func(variable string) bool { return !strings.HasPrefix(variable, "HOME=") })
	if c.StopSignal != "" {
		if im.stopSignal, err = signal.ParseSignal(c.StopSignal); err != nil {
			return im, fmt.Errorf("the STOPSIGNAL of %s: %w", name, err)
		}
	}
	if h := c.Healthcheck; h != nil {
		im.health = proc.Health{
			Args: healthCommand(h.Test, c.Shell), Interval: h.Interval, Timeout: h.Timeout,
			StartPeriod: h.StartPeriod, StartInterval: h.StartInterval, Retries: h.Retries,
		}
	}
	return im, nil
}

func healthCommand(test, shell []string) []string {
	switch {
	case len(test) < 2: // NONE
		return nil
	case test[0] != "CMD-SHELL":
		return test[1:]
	case len(shell) == 0:
		return append([]string{"/bin/sh", "-c"}, test[1:]...)
	default:
		return slices.Concat(shell, test[1:])
	}
}

// ImageHealth returns the HEALTHCHECK of a host's image, which may be empty.
func (m *Machine) ImageHealth(host int) proc.Health { return m.images[host].health }

// importImage makes an image of one program, which is its entry point.
func importImage(ctx context.Context, run *engine.Run, program string) (image, error) {
	inside := "/" + path.Base(program)
	archive, err := engine.Archive(ctx, map[string]string{inside: program})
	if err != nil {
		return image{}, err
	}
	name := run.Name("node")
	return image{id: name, entrypoint: []string{inside}}, run.Import(ctx, name, archive, run.Labels)
}
