package compose

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/compose-spec/compose-go/v2/template"
	"github.com/compose-spec/compose-go/v2/types"
	"go.yaml.in/yaml/v4"

	"github.com/ringlab/ringlab/internal/textfile"
)

const (
	maxFileSize = 256 << 10
	maxFiles    = 100
)

// files are those of a project as they are written, with their lines.
type files struct {
	env types.Mapping
	// documents has the YAML documents of each file, by its absolute path.
	documents map[string][]spot
	// merged are the documents that make up the project, each before those that override
	// it. The files that only serve an "extends" are not among them.
	merged []spot
}

// add reads a file of the project, with those that it includes or extends. Their paths
// start from dir.
func (f *files) add(path, dir string) (text []byte, err error) {
	text, documents, err := f.read(path)
	for _, document := range documents {
		err = errors.Join(err, f.addIncluded(document, dir), f.addExtended(document, dir))
		f.merged = append(f.merged, document)
	}
	return text, err
}

func (f *files) read(path string) (text []byte, documents []spot, err error) {
	f.documents[path] = nil
	if text, err = textfile.Read(shortPath(path), maxFileSize); err != nil {
		return nil, nil, err
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, nil, yamlError(path, text, err.Error())
		}
		documents = append(documents, spot{file: path, node: document.Content[0]})
	}
	f.documents[path] = documents
	return text, documents, nil
}

func (f *files) addIncluded(document spot, dir string) (err error) {
	include, ok := document.entry("include")
	if !ok {
		return nil
	}
	for _, item := range include.items() {
		paths := item
		if long, ok := item.entry("path"); ok {
			paths = long
		}
		var home string
		if given, ok := item.entry("project_directory"); ok {
			home = f.pathAt(given, dir)
		}
		for _, at := range paths.items() {
			home = cmp.Or(home, filepath.Dir(f.pathAt(at, dir)))
			err = errors.Join(err, f.follow(at, dir, func(path string) error {
				_, err := f.add(path, home)
				return err
			}))
		}
	}
	return err
}

func (f *files) addExtended(document spot, dir string) (err error) {
	services, ok := document.entry("services")
	if !ok {
		return nil
	}
	for _, service := range services.children() {
		extends, _ := service.entry("extends")
		at, ok := extends.entry("file")
		if !ok {
			continue
		}
		err = errors.Join(err, f.follow(at, dir, func(path string) error {
			_, documents, err := f.read(path)
			for _, base := range documents {
				err = errors.Join(err, f.addExtended(base, filepath.Dir(path)))
			}
			return err
		}))
	}
	return err
}

// follow reads the file that a value names, unless it has been read.
func (f *files) follow(at spot, dir string, read func(path string) error) error {
	path := f.pathAt(at, dir)
	_, known := f.documents[path]
	switch info, err := os.Stat(path); {
	case known:
		return nil
	case isRemote(f.text(at)):
		return errorAt(at, "ringlab fetches no Compose files; name a local copy")
	case err != nil || !info.Mode().IsRegular():
		return errorAt(at, "there is no file %s", shortPath(path))
	case len(f.documents) >= maxFiles:
		return errorAt(at, "the project has more files than the limit of %d", maxFiles)
	}
	return read(path)
}

func isRemote(path string) bool {
	return strings.Contains(path, "://") || strings.HasPrefix(path, "git@")
}

func (f *files) pathAt(at spot, dir string) string {
	if path := f.text(at); filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(dir, f.text(at))
}

// text returns a single value with its variables filled in, as far as they can be.
func (f *files) text(s spot) string {
	text, err := template.SubstituteWithOptions(s.value().Value, f.env.Resolve, template.WithoutLogging)
	if err != nil {
		return s.value().Value
	}
	return text
}

// shortPath gives a file below the working folder as the user would have typed it.
func shortPath(path string) string {
	here, _ := os.Getwd() // without it, Rel fails
	if relative, err := filepath.Rel(here, path); err == nil && filepath.IsLocal(relative) {
		return relative
	}
	return path
}
