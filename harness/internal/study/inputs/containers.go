package inputs

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/runtime/docker"
	"github.com/ringlab/ringlab/harness/internal/runtime/docker/engine"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// Containers digests what programs in containers are made of: images, build contexts and
// mounted folders. These are not among the [Files], since a run may write to them.
type Containers struct {
	imageID func(context.Context, proc.Image) (string, error)
	// results are the folders that the study and other runs write to.
	results []string
	// known has the digests so far, since the points of a sweep share most.
	known map[string][]byte
}

// NewContainers takes the study's folder, which is empty for the default.
func NewContainers(out string) *Containers {
	c := &Containers{imageID: docker.ImageID, known: map[string][]byte{}}
	for _, dir := range []string{result.DefaultParent, out} {
		if absolute, err := filepath.Abs(dir); err == nil && dir != "" {
			c.results = append(c.results, absolute)
		}
	}
	return c
}

// Digest writes to sum the digests for a scenario's programs. It pulls the images that a run would.
func (c *Containers) Digest(ctx context.Context, sum io.Writer, s *scenario.Scenario) error {
	for _, p := range s.Programs {
		if !p.InContainer() {
			continue
		}
		image := plan.ImageOf(&p)
		err := c.once(sum, docker.ImageKey(image), func(w io.Writer) error { return c.digestImage(ctx, w, image) })
		for _, v := range p.Container.Volumes {
			if from := v.Source.From; from != "" && inProject(from, s.Dir()) {
				err = errors.Join(err, c.once(sum, from, func(w io.Writer) error { return c.digestMount(w, from) }))
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *Containers) once(sum io.Writer, key string, digest func(io.Writer) error) error {
	if c.known[key] == nil {
		part := sha256.New()
		if err := digest(part); err != nil {
			return err
		}
		c.known[key] = part.Sum(nil)
	}
	_, err := sum.Write(c.known[key])
	return err
}

// inProject tells the user's own files from the machine's, such as /proc or /var/log.
func inProject(path, scenarioDir string) bool {
	return slices.ContainsFunc([]string{scenarioDir, "."}, func(dir string) bool {
		dir, _ = filepath.Abs(dir) // without it, Rel fails
		relative, err := filepath.Rel(dir, path)
		return err == nil && filepath.IsLocal(relative) && dir != filepath.Dir(dir)
	})
}

func (c *Containers) digestImage(ctx context.Context, sum io.Writer, image proc.Image) error {
	b := image.Build
	if b == nil {
		id, err := c.imageID(ctx, image)
		fmt.Fprint(sum, id)
		return err
	}
	dockerfile, _ := digestFile(b.Dockerfile) // an inline one is in the scenario
	fmt.Fprintf(sum, "%x", dockerfile)
	// If the context cannot be read, the first run will say so, with the remedy.
	fmt.Fprint(sum, engine.WalkContext(*b, func(name string, entry fs.DirEntry) error {
		return c.digestEntry(sum, filepath.Join(b.Context, name), entry)
	}))
	return nil
}

// digestMount passes over what is missing, which a run may create, and over what only a
// container's user may read.
func (c *Containers) digestMount(sum io.Writer, source string) error {
	if target, err := filepath.EvalSymlinks(source); err == nil {
		source = target
	}
	return filepath.WalkDir(source, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && (path != source || !entry.IsDir()) {
			return c.digestEntry(sum, path, entry)
		}
		return nil
	})
}

func (c *Containers) digestEntry(sum io.Writer, path string, entry fs.DirEntry) error {
	var content []byte
	switch {
	case entry.IsDir() && (entry.Name() == ".git" || slices.Contains(c.results, path)):
		return fs.SkipDir
	case entry.IsDir():
		return nil
	case entry.Type().IsRegular():
		content, _ = digestFile(path) // one that cannot be read counts by its name
	}
	link, _ := os.Readlink(path) // empty for all but links
	_, err := fmt.Fprintf(sum, "%q %q %x", path, link, content)
	return err
}
