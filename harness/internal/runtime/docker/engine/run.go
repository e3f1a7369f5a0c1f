package engine

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"
)

const (
	runLabel   = "ringlab.run"
	ownerLabel = "ringlab.owner"
	dirLabel   = "ringlab.dir"

	removeTimeout = 5 * time.Minute
)

// A Run is one testbed's use of an engine. Whatever is made with its Labels and
// one of its names goes with Close, or with Clean if the process was killed.
type Run struct {
	*Engine
	id     string
	Labels map[string]string
	// Dir is a private folder for what the run's containers mount.
	Dir string
}

// Begin removes what dead runs have left, and starts a new one. That closes the
// engine when it ends, or fails to begin.
func (e *Engine) Begin(ctx context.Context) (*Run, error) {
	_, _ = e.Clean(ctx) // what cannot be removed does not hinder this run
	self, err := thisProcess()
	if err != nil {
		return nil, errors.Join(err, e.Close())
	}
	id := strings.ToLower(rand.Text()[:10])
	dir, err := filepath.Abs(filepath.Join(cmp.Or(e.TempDir(ctx), os.TempDir()), prefix(id)+"files"))
	if err == nil {
		err = os.Mkdir(dir, 0o700)
	}
	if err != nil {
		return nil, errors.Join(err, e.Close())
	}
	identity, _ := json.Marshal(self) // plain fields cannot fail
	return &Run{e, id, map[string]string{runLabel: id, ownerLabel: string(identity), dirLabel: dir}, dir}, nil
}

func prefix(id string) string { return "ringlab-" + id + "-" }

// Name returns the name in the engine of one of the run's resources.
func (r *Run) Name(resource string) string { return prefix(r.id) + resource }

// Close removes all that the run made.
func (r *Run) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), removeTimeout)
	defer cancel()
	_, err := r.remove(ctx, func(res resource) bool { return res.labels[runLabel] == r.id })
	if err != nil {
		err = fmt.Errorf("%w; `ringlab clean` tries again", err)
	}
	return errors.Join(err, os.RemoveAll(r.Dir), r.Engine.Close())
}
