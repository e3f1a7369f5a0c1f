package compose

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// extensionKey holds a scenario's keys at the top of a Compose file, and a program's on a service.
const extensionKey = "x-ringlab"

// extension returns the settings in the mapping at a path of the project.
func (p *project) extension(extensions map[string]any, path ...string) scenario.Value {
	value, given := extensions[extensionKey]
	if !given {
		return scenario.Value{}
	}
	return p.scenarioValue(value, append(path, extensionKey))
}

// scenarioValue takes a value from compose-go, which has merged and interpolated it, and
// gives it back the order of its keys and the spelling of its numbers.
func (p *project) scenarioValue(value any, path []string) scenario.Value {
	written := p.locate(path...)
	at := written.position()
	below := func(step string) []string { return append(slices.Clip(path), step) }
	switch value := value.(type) {
	case nil:
		return scenario.Null(at, written.value().Value == "")
	case string:
		return scenario.Text(at, value)
	case []any:
		var items []scenario.Value
		for i, item := range value {
			items = append(items, p.scenarioValue(item, below(index(i))))
		}
		return scenario.List(at, items...)
	case map[string]any:
		var entries []scenario.Value
		for _, key := range inWrittenOrder(p, value, path...) {
			entries = append(entries, p.scenarioValue(value[key], below(key)).As(key, p.locate(below(key)...).position()))
		}
		return scenario.Mapping(at, entries...)
	default:
		if written.value().Kind == yaml.ScalarNode && len(written.path) == len(path) {
			return scenario.Text(at, written.value().Value)
		}
		return scenario.Text(at, fmt.Sprint(value))
	}
}

// inWrittenOrder returns the keys of the mapping at a path, as the files first have them.
func inWrittenOrder[M ~map[string]V, V any](p *project, m M, path ...string) []string {
	spots := p.merged
	for _, step := range path {
		spots = p.descend(spots, step)
	}
	rank := map[string]int{}
	for _, s := range spots {
		for _, c := range s.children() {
			name := c.name()
			if c.key == nil { // as in a list of NAME=value
				name, _, _ = strings.Cut(c.value().Value, "=")
			}
			if rank[name] == 0 {
				rank[name] = len(rank) + 1
			}
		}
	}
	keys := sortedKeys(m)
	slices.SortStableFunc(keys, func(a, b string) int { return cmp.Compare(rank[a], rank[b]) })
	return keys
}
