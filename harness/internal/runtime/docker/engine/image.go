package engine

import (
	"archive/tar"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/docker/docker/api/types/image"
)

// libraryDir is where an image keeps its programs' libraries.
const libraryDir = "/lib"

// LibraryPath is the variable that an image of an [Archive] needs.
const LibraryPath = "LD_LIBRARY_PATH=" + libraryDir

// Archive returns the files of an image that holds nothing but some of this
// machine's executables, each under its path in the image. The same files make
// the same bytes.
func Archive(ctx context.Context, executables map[string]string) ([]byte, error) {
	files := maps.Clone(executables)
	for _, source := range executables {
		p, err := Examine(ctx, source)
		if err != nil {
			return nil, err
		}
		if p.Loader != "" {
			files[p.Loader] = p.Loader
		}
		for _, library := range p.Libraries {
			files[path.Join(libraryDir, path.Base(library))] = library
		}
	}
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		content, err := os.ReadFile(files[name])
		if err != nil {
			return nil, err
		}
		if err := w.WriteHeader(&tar.Header{Name: strings.TrimPrefix(name, "/"), Mode: 0o755, Size: int64(len(content))}); err != nil {
			return nil, err
		}
		if _, err := w.Write(content); err != nil {
			return nil, err
		}
	}
	err := w.Close()
	return archive.Bytes(), err
}

// Import makes an image of an archive, with no registry and no builder.
func (e *Engine) Import(ctx context.Context, name string, archive []byte, labels map[string]string) error {
	changes := []string{"ENV " + LibraryPath}
	for key, value := range labels {
		// This is a Dockerfile's syntax, in which single quotes stop all expansion.
		changes = append(changes, fmt.Sprintf("LABEL %s='%s'", key, strings.ReplaceAll(value, "'", `'"'"'`)))
	}
	// If the request were cut short, the image might appear after the cleaning.
	messages, err := e.ImageImport(context.WithoutCancel(ctx),
		image.ImportSource{Source: bytes.NewReader(archive), SourceName: "-"}, name, image.ImportOptions{Changes: changes})
	if err == nil {
		defer messages.Close()
		err = readMessages(messages, func(message) {})
	}
	if err != nil {
		return fmt.Errorf("make the image %s: %w", name, err)
	}
	return nil
}

// A message tells of the progress of an import, a pull or a build.
type message struct {
	// Stream is a piece of a build's output.
	Stream string
	// Status is that of the layer with the ID.
	Status, ID     string
	ProgressDetail struct{ Current uint64 }
	ErrorDetail    struct{ Message string }
}

// readMessages reads to the end, or to the first failure.
func readMessages(stream io.Reader, see func(message)) error {
	for decoder := json.NewDecoder(stream); ; {
		var m message
		switch err := decoder.Decode(&m); {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case m.ErrorDetail.Message != "":
			return errors.New(m.ErrorDetail.Message)
		}
		see(m)
	}
}
