package engine

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"regexp"

	"github.com/containerd/errdefs"
	"github.com/docker/docker/api/types/image"
)

// A Content tells an image on any engine. An ID does not: the classic store gives it the
// digest of its configuration, and the containerd store that of its manifest.
type Content struct {
	// ID is that on the engine which it came from.
	ID  string
	Sum [sha256.Size]byte
}

// ContentOf sums up an image's layers, and what it says of how to run them.
func (e *Engine) ContentOf(ctx context.Context, name string) (Content, error) {
	found, err := e.ImageInspect(ctx, name)
	summary := fmt.Appendf(nil, "%q", found.RootFS.Layers)
	if c := found.Config; c != nil {
		summary = fmt.Appendf(summary, "%q %q %q %q %q %q %q %q", c.Entrypoint, c.Cmd, c.Shell, c.Env, c.User, c.WorkingDir, c.StopSignal, c.Volumes)
		summary = fmt.Appendf(summary, "%v", c.Healthcheck)
	}
	return Content{found.ID, sha256.Sum256(summary)}, err
}

// Find returns the ID of an image with a content, or nothing.
func (e *Engine) Find(ctx context.Context, want Content) (id string, _ error) {
	all, err := e.ImageList(ctx, image.ListOptions{})
	for _, listed := range all {
		if has, err := e.ContentOf(ctx, listed.ID); err == nil && has.Sum == want.Sum {
			return has.ID, nil
		}
	}
	return "", err
}

var loadedID = regexp.MustCompile(`Loaded image ID: (sha256:\w+)`)

// Load adds an image that was saved without a name, and returns its ID.
func (e *Engine) Load(ctx context.Context, archive io.Reader) (id string, _ error) {
	answer, err := e.ImageLoad(ctx, archive)
	if err != nil {
		return "", err
	}
	defer answer.Body.Close()
	err = readMessages(answer.Body, func(m message) {
		if found := loadedID.FindStringSubmatch(m.Stream); found != nil {
			id = found[1]
		}
	})
	if err == nil && id == "" {
		err = errors.New("the engine has not said which image it loaded")
	}
	return id, err
}

// RemoveUnusedImage leaves one that another run's containers still have.
func (e *Engine) RemoveUnusedImage(ctx context.Context, id string) error {
	_, err := e.ImageRemove(ctx, id, image.RemoveOptions{PruneChildren: true})
	if errdefs.IsConflict(err) || errdefs.IsNotFound(err) {
		return nil
	}
	return err
}
