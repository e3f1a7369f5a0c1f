package engine

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/containerd/errdefs"
	"github.com/docker/docker/api/types/container"
	"github.com/docker/docker/api/types/filters"
	"github.com/docker/docker/api/types/image"
	"github.com/docker/docker/api/types/volume"
	"golang.org/x/sync/errgroup"
)

const retryPause = 200 * time.Millisecond

// A resource is something in the engine that carries a run's label.
type resource struct {
	name   string
	labels map[string]string
	remove func() error
}

// madeByRun is false for what only inherited the labels, as does a container of
// an image that someone committed from a run's container.
func (r resource) madeByRun() bool { return strings.HasPrefix(r.name, prefix(r.labels[runLabel])) }

// A kind is a type of resource.
type kind struct {
	name string
	list func(*Engine, context.Context) ([]resource, error)
}

// kinds are in the order of their removal: each may use those after it.
var kinds = []kind{
	{"service", (*Engine).services},
	{"container", (*Engine).containers},
	{"volume", (*Engine).volumes},
	{"secret", (*Engine).secrets},
	{"network", (*Engine).networks},
	{"image", (*Engine).images},
}

// Removed counts the resources of one kind that were removed.
type Removed struct {
	Kind  string
	Count int
}

// Clean removes what this user's dead runs on this machine have left.
func (e *Engine) Clean(ctx context.Context) ([]Removed, error) {
	self, err := thisProcess()
	if err != nil {
		return nil, err
	}
	var dirs []string
	removed, err := e.remove(ctx, func(r resource) bool {
		var other owner
		if json.Unmarshal([]byte(r.labels[ownerLabel]), &other) != nil || !self.knowsDead(other) {
			return false
		}
		if dir := r.labels[dirLabel]; filepath.Base(dir) == prefix(r.labels[runLabel])+"files" {
			dirs = append(dirs, dir)
		}
		return true
	})
	for _, dir := range slices.Compact(dirs) {
		err = errors.Join(err, os.RemoveAll(dir))
	}
	return removed, err
}

func (e *Engine) remove(ctx context.Context, selected func(resource) bool) (removed []Removed, err error) {
	for _, k := range kinds {
		resources, listErr := k.list(e, ctx)
		if listErr != nil {
			return removed, errors.Join(err, fmt.Errorf("list the engine's %ss: %w", k.name, listErr))
		}
		resources = slices.DeleteFunc(resources, func(r resource) bool { return !r.madeByRun() || !selected(r) })
		var group errgroup.Group
		group.SetLimit(8)
		for _, r := range resources {
			group.Go(func() error {
				if err := retry(ctx, r.remove); err != nil {
					return fmt.Errorf("remove the %s %s: %w", k.name, r.name, err)
				}
				return nil
			})
		}
		if failure := group.Wait(); failure != nil {
			err = errors.Join(err, failure)
		} else if len(resources) > 0 {
			removed = append(removed, Removed{k.name, len(resources)})
		}
	}
	return removed, err
}

// retry tries again for a while, since the engine refuses to remove what
// someone else is removing, or what is used by something on its way out.
func retry(ctx context.Context, remove func() error) error {
	const timeout = 20 * time.Second
	for deadline := time.Now().Add(timeout); ; time.Sleep(retryPause) {
		err := remove()
		if err == nil || errdefs.IsNotFound(err) {
			return nil
		}
		if ctx.Err() != nil || time.Now().After(deadline) {
			return err
		}
	}
}

func labelled() filters.Args { return filters.NewArgs(filters.Arg("label", runLabel)) }

func (e *Engine) containers(ctx context.Context) (resources []resource, err error) {
	list, err := e.ContainerList(ctx, container.ListOptions{All: true, Filters: labelled()})
	for _, c := range list {
		for _, name := range c.Names {
			resources = append(resources, resource{strings.TrimPrefix(name, "/"), c.Labels, func() error { return e.RemoveContainer(ctx, c.ID) }})
		}
	}
	return resources, err
}

// RemoveContainer kills a container, and removes it with its unnamed volumes.
func (e *Engine) RemoveContainer(ctx context.Context, id string) error {
	return e.ContainerRemove(ctx, id, container.RemoveOptions{Force: true, RemoveVolumes: true})
}

func (e *Engine) volumes(ctx context.Context) (resources []resource, err error) {
	list, err := e.VolumeList(ctx, volume.ListOptions{Filters: labelled()})
	for _, v := range list.Volumes {
		resources = append(resources, resource{v.Name, v.Labels, func() error { return e.VolumeRemove(ctx, v.Name, false) }})
	}
	return resources, err
}

func (e *Engine) images(ctx context.Context) (resources []resource, err error) {
	imported, importedErr := e.ImageList(ctx, image.ListOptions{Filters: labelled()})
	built, builtErr := e.ImageList(ctx, image.ListOptions{Filters: filters.NewArgs(filters.Arg("label", builtLabel))})
	for _, i := range built {
		_ = json.Unmarshal([]byte(i.Labels[builtLabel]), &i.Labels) // or else it is no run's
	}
	for _, i := range slices.Concat(imported, built) {
		for _, tag := range i.RepoTags {
			resources = append(resources, resource{tag, i.Labels, func() error {
				// With force, an image that someone else's container uses only loses its name.
				// The images that it was made of stay, as the classic builder's cache.
				_, err := e.ImageRemove(ctx, tag, image.RemoveOptions{Force: true})
				return err
			}})
		}
	}
	return resources, errors.Join(importedErr, builtErr)
}
