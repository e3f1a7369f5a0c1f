package cluster

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/harness/internal/runtime/docker"
	"github.com/ringlab/ringlab/harness/internal/runtime/docker/engine"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

var (
	// findImageCall returns the ID that an image has on the machine, or nothing.
	findImageCall = ipc.Method[engine.Content, string]("find-image")
	// loadImageCall returns a stream that takes an image's archive.
	loadImageCall = ipc.Method[ipc.None, handle]("load-image")
	healthCall    = ipc.Method[int, proc.Health]("image-health")
)

// provideImages pulls or builds the hosts' images here, so that all machines run the same
// and need no log-in. It sends each to the machines that need and lack it, and gives the
// hosts its ID there.
func (c *Cluster) provideImages(ctx context.Context, hosts []proc.Host) error {
	contents := map[string]engine.Content{}
	for _, h := range hosts {
		if _, known := contents[docker.ImageKey(h.Image)]; known || !h.InImage {
			continue
		}
		name, err := docker.Obtain(ctx, c.deployment.Engine(), h.Image, c.env.Progress)
		if err == nil {
			contents[docker.ImageKey(h.Image)], err = c.deployment.Engine().ContentOf(ctx, name)
		}
		if err != nil {
			return err
		}
	}
	if len(contents) == 0 {
		return nil
	}
	c.env.Progress(progress.Status{Stage: "sending the images"})
	return c.each(func(machine int, a *Agent) (err error) {
		ids := map[string]string{}
		for _, host := range c.hostsOf(machine) {
			h := &hosts[host]
			if !h.InImage {
				continue
			}
			key := docker.ImageKey(h.Image)
			if ids[key] == "" {
				if ids[key], err = c.provideImage(ctx, a, contents[key]); err != nil {
					return fmt.Errorf("send the image of %s: %w", h.Name, err)
				}
			}
			h.Image = proc.Image{Name: ids[key], Pull: proc.PullNever}
		}
		return nil
	})
}

func (c *Cluster) provideImage(ctx context.Context, a *Agent, image engine.Content) (id string, err error) {
	if id, err = Call(ctx, a, findImageCall, image); id != "" || err != nil {
		return id, err
	}
	err = upload(ctx, a, loadImageCall, func(w io.Writer) error {
		// Saved by its ID it has no name, so it takes none from an image of the machine's.
		archive, err := c.deployment.Engine().ImageSave(ctx, []string{image.ID})
		if err != nil {
			return err
		}
		defer archive.Close()
		_, err = io.Copy(w, archive)
		return err
	})
	if err != nil {
		return "", err
	}
	if id, err = Call(ctx, a, findImageCall, image); id == "" && err == nil {
		err = fmt.Errorf("the engine of %s has made another image of it", a.Name)
	}
	return id, err
}

// ImageHealth returns the HEALTHCHECK of a host's image, which may be empty.
func (c *Cluster) ImageHealth(host int) proc.Health {
	health, err := Ask(c.AgentOf(host), healthCall, host)
	c.abort(err)
	return health
}

// loadedImages are those that an agent has added to its machine's engine.
type loadedImages struct {
	mu  sync.Mutex
	ids []string
}

func (a *agent) serveImages(s *ipc.Server) {
	findImageCall.Handle(s, func(ctx context.Context, image engine.Content) (id string, _ error) {
		err := withEngine(ctx, func(e *engine.Engine) (err error) {
			id, err = e.Find(ctx, image)
			return err
		})
		return id, err
	})
	loadImageCall.Handle(s, func(ctx context.Context, _ ipc.None) (handle, error) {
		return a.streams.add(consume(func(archive io.Reader) error { return a.images.load(ctx, archive) })), nil
	})
	healthCall.Handle(s, func(_ context.Context, host int) (proc.Health, error) {
		return a.machine().(*docker.Machine).ImageHealth(host), nil
	})
}

func (l *loadedImages) load(ctx context.Context, archive io.Reader) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return withEngine(ctx, func(e *engine.Engine) error {
		id, err := e.Load(context.WithoutCancel(ctx), archive) // or it might appear after remove
		if id != "" {
			l.ids = append(l.ids, id)
		}
		return err
	})
}

func (l *loadedImages) remove() (failures error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	ctx := context.Background()
	for _, id := range l.ids {
		failures = errors.Join(failures, withEngine(ctx, func(e *engine.Engine) error { return e.RemoveUnusedImage(ctx, id) }))
	}
	l.ids = nil
	return failures
}

func withEngine(ctx context.Context, use func(*engine.Engine) error) error {
	e, err := engine.Connect(ctx)
	if err != nil {
		return err
	}
	defer e.Close()
	return use(e)
}
