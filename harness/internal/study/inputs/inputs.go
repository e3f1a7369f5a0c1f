// Package inputs digests the files and programs that runs depend on, so that a study
// never resumes from results that they would no longer give.
package inputs

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/ringlab/ringlab/harness/internal/caching/ringnode"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// Files knows some files as they were when first digested.
type Files map[string]input

type input struct {
	digest []byte
	info   fs.FileInfo
}

// Build returns the digest of this program. It is not among the Files: it is loaded
// already, so its file may be replaced while a study goes on.
var Build = sync.OnceValues(func() ([]byte, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	return digestFile(self)
})

// Digest writes to sum the digests of all that a scenario depends on.
func (in Files) Digest(ctx context.Context, sum io.Writer, s *scenario.Scenario, on run.Runtime) error {
	for _, path := range dependencies(ctx, s, on) {
		if err := in.digest(sum, path); err != nil {
			return err
		}
	}
	return nil
}

func dependencies(ctx context.Context, s *scenario.Scenario, on run.Runtime) []string {
	paths := s.Files()
	if on != run.Sim && s.Nodes > 0 {
		// If there is none, the first run will say so.
		if program, err := ringnode.Find(ctx); err == nil {
			paths = append(paths, program)
		}
	}
	for _, p := range s.Programs {
		if p.Command != nil {
			paths = append(paths, programFiles(*p.Command, s.Dir())...)
		}
	}
	for _, l := range s.Load {
		if l.Command != nil {
			paths = append(paths, programFiles(*l.Command, s.Dir())...)
		}
	}
	for _, step := range s.Steps {
		paths = append(paths, programFiles(step.Run, s.Dir())...)
	}
	return paths
}

var scriptExtensions = []string{".sh", ".py", ".js", ".rb", ".pl", ".lua", ".jar"}

// programFiles finds the program of a command, and the arguments that are programs or
// scripts. Other files may well be the command's output.
func programFiles(c scenario.Command, dir string) []string {
	var paths []string
	for i, word := range append(strings.Fields(c.Shell), c.Args...) {
		word = strings.ReplaceAll(word, "{{.ScenarioDir}}", dir)
		path := word
		if !filepath.IsAbs(word) && (i > 0 || strings.Contains(word, "/")) {
			path = filepath.Join(dir, word)
		}
		if program, err := exec.LookPath(path); err == nil {
			path = program
		} else if !slices.Contains(scriptExtensions, filepath.Ext(word)) {
			continue
		}
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			paths = append(paths, path)
		}
	}
	return paths
}

// digest writes the digest of a file to sum, or those of a folder's files.
func (in Files) digest(sum io.Writer, path string) error {
	known, ok := in[path]
	if !ok {
		var err error
		if known, err = in.read(path); err != nil {
			return err
		}
	}
	_, err := fmt.Fprintf(sum, "%q %x", path, known.digest)
	return err
}

func (in Files) read(path string) (input, error) {
	info, err := os.Stat(path)
	if err != nil {
		return input{}, err
	}
	found := input{info: info}
	switch {
	case info.IsDir():
		found.digest, err = in.digestFolder(path)
	case info.Mode().IsRegular():
		found.digest, err = digestFile(path)
	default:
		err = fmt.Errorf("%s is not a regular file, and every run must read it", path)
	}
	in[path] = found
	return found, err
}

func (in Files) digestFolder(dir string) ([]byte, error) {
	sum := sha256.New()
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, _ fs.DirEntry, err error) error {
		path := filepath.Join(dir, name)
		if info, statErr := os.Stat(path); err != nil || statErr != nil || !info.Mode().IsRegular() {
			return err
		}
		return in.digest(sum, path)
	})
	return sum.Sum(nil), err
}

func digestFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	sum := sha256.New()
	_, err = io.Copy(sum, f)
	return sum.Sum(nil), errors.Join(err, f.Close())
}

// Changed returns a file that is no longer what was digested, if there is one.
func (in Files) Changed() string {
	for path, was := range in {
		if now, err := os.Stat(path); err != nil || now.Size() != was.info.Size() || !now.ModTime().Equal(was.info.ModTime()) {
			return path
		}
	}
	return ""
}
