// Package compose turns a Compose project into the programs of a scenario.
//
// The library compose-go reads, merges and checks the files, as it does for Compose
// itself. It keeps no lines, so this package reads them once more, to say where each
// value and each mistake stands.
package compose

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/compose-spec/compose-go/v2/cli"
	"go.yaml.in/yaml/v4"

	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// Load reads a file that is a scenario or a Compose file, and changes it by sets.
func Load(path string, sets []string) (*scenario.Scenario, error) {
	src, err := scenario.ReadSource(path)
	if err != nil {
		return nil, err
	}
	if isCompose(src) {
		src.Data = fmt.Appendf(nil, "compose: %q", filepath.Base(path))
	}
	return Parse(src, sets)
}

// Parse is [scenario.Parse] for a scenario that may name Compose files.
func Parse(src scenario.Source, sets []string) (*scenario.Scenario, error) {
	src.ReadCompose = func(from scenario.Compose) (*scenario.Project, error) {
		p, err := loadProject(from)
		if err != nil {
			return nil, err
		}
		return p.translate()
	}
	return scenario.Parse(src, sets)
}

var topLevelKey = regexp.MustCompile(`(?m)^([\w-]+):`)

// isCompose goes by the keys at the top, and without any that tell, by the file's name.
func isCompose(src scenario.Source) bool {
	var keys []string
	var document yaml.Node
	if yaml.Unmarshal(src.Data, &document) == nil && len(document.Content) > 0 {
		for _, entry := range (spot{node: document.Content[0]}).children() {
			keys = append(keys, entry.name())
		}
	} else {
		for _, match := range topLevelKey.FindAllSubmatch(src.Data, -1) {
			keys = append(keys, string(match[1]))
		}
	}
	has := func(names ...string) bool {
		return slices.ContainsFunc(names, func(name string) bool { return slices.Contains(keys, name) })
	}
	return !has("programs", "nodes", "compose") && (has("services", "include") || slices.Contains(cli.DefaultFileNames, filepath.Base(src.Name)))
}
