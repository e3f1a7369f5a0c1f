package compose

import (
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
	"github.com/compose-spec/compose-go/v2/tree"
)

// A treatment is what becomes of a key.
type treatment int

const (
	refuseKey treatment = iota // also for a key without a rule
	noteKey
	honourKey
)

// A rule says what becomes of a key, and why.
type rule struct {
	treatment treatment
	reason    string
	// harmless are the values that need no word. If nil, they are false and the empty ones.
	harmless []string
	// onlyWritten passes over a value that compose-go has filled in.
	onlyWritten bool
	// below has the rules for the keys of its value, or of each item of that.
	below rules
}

// rules are those of a mapping's keys.
type rules map[string]rule

var honoured = rule{treatment: honourKey}

func noEffect(reason string) rule { return rule{treatment: noteKey, reason: reason} }
func refused(reason string) rule  { return rule{treatment: refuseKey, reason: reason} }
func within(below rules) rule     { return rule{treatment: honourKey, below: below} }

// each is within for a mapping whose keys are names of the user's.
func each(below rules) rule { return within(rules{tree.PathMatchAll: within(below)}) }

func allHonoured(keys ...string) rules {
	all := rules{}
	for _, key := range keys {
		all[key] = honoured
	}
	return all
}

func (r rule) unless(values ...string) rule {
	r.harmless = values
	return r
}

func (r rule) ifWritten() rule {
	r.onlyWritten = true
	return r
}

func (r rule) passes(value any) bool {
	if r.harmless != nil {
		return value == "" || slices.Contains(r.harmless, fmt.Sprint(value))
	}
	return slices.Contains([]string{"false", "", "<nil>", "[]", "map[]"}, fmt.Sprint(value))
}

// An unusedKey is one without effect, with all who give it.
type unusedKey struct {
	first       spot
	key, reason string
	owners      []string
}

// A screening applies the rules to a project.
type screening struct {
	*project
	unused []*unusedKey
}

// screen refuses or notes each key that the translation will not honour. It passes over
// services that do not run, and over what only these use.
func (p *project) screen() {
	used := p.loaded.WithoutUnnecessaryResources()
	model := cloneValue(p.model).(map[string]any)
	keepOnly(model["services"], used.Services)
	keepOnly(model["networks"], used.Networks)
	keepOnly(model["volumes"], used.Volumes)
	keepOnly(model["configs"], used.Configs)
	keepOnly(model["secrets"], used.Secrets)
	if version := p.locate("version"); version.path != nil { // compose-go has dropped it
		model["version"] = version.value().Value
	}
	s := screening{project: p}
	s.value(model, nil, projectKeys)
	for _, u := range s.unused {
		var also string
		if len(u.owners) > 1 {
			also = " (also for " + strings.Join(u.owners[1:], ", ") + ")"
		}
		p.note(u.first, "%shas no effect%s: %s", subject(u.first, u.key), also, u.reason)
	}
}

func keepOnly[M ~map[string]V, V any](section any, used M) {
	entries, _ := section.(map[string]any)
	for name := range entries {
		if _, ok := used[name]; !ok {
			delete(entries, name)
		}
	}
}

// subject names a key, unless the position does. In a short form it has none of its own.
func subject(at spot, key string) string {
	if at.path != nil && at.name() == key {
		return ""
	}
	return "its " + key + " "
}

func (s *screening) value(value any, path []string, below rules) {
	if below == nil {
		return
	}
	switch value := value.(type) {
	case []any:
		for i, item := range value {
			step := index(i)
			if entries, ok := item.(map[string]any); ok && entries["target"] != nil {
				step = fmt.Sprint(entries["target"])
			}
			s.value(item, append(slices.Clip(path), step), below)
		}
	case map[string]any:
		for _, key := range inWrittenOrder(s.project, value, path...) {
			s.entry(value[key], append(slices.Clip(path), key), below)
		}
	}
}

func (s *screening) entry(value any, path []string, among rules) {
	key := path[len(path)-1]
	r, known := among[tree.PathMatchAll]
	if !known {
		r, known = among[key]
	}
	switch {
	case !known && strings.HasPrefix(key, "x-"):
		s.checkExtension(path)
	case !known:
		s.refuse(s.locate(path...), "ringlab does not know this key yet")
	case r.treatment == honourKey:
		s.value(value, path, r.below)
	case !r.passes(value):
		s.report(path, r)
	}
}

func (s *screening) report(path []string, r rule) {
	at := s.locate(path...)
	key := path[len(path)-1]
	switch {
	case r.onlyWritten && subject(at, key) != "":
	case r.treatment == refuseKey:
		s.refuse(at, "%scannot be honoured: %s", subject(at, key), r.reason)
	default:
		i := slices.IndexFunc(s.unused, func(u *unusedKey) bool { return u.key == key && u.reason == r.reason })
		if i < 0 {
			i = len(s.unused)
			s.unused = append(s.unused, &unusedKey{first: at, key: key, reason: r.reason})
		}
		if u := s.unused[i]; len(path) > 1 && !slices.Contains(u.owners, path[1]) {
			u.owners = append(u.owners, path[1])
		}
	}
}

// checkExtension lets other tools' extensions be, but not a slip in ours.
func (s *screening) checkExtension(path []string) {
	key := path[len(path)-1]
	inPlace := len(path) == 1 || len(path) == 3 && path[0] == "services"
	switch {
	case key == extensionKey && !inPlace:
		s.refuse(s.locate(path...), "belongs at the top of the file, or right below a service")
	case key != extensionKey && levenshtein.ComputeDistance(strings.ToLower(key), extensionKey) <= 2:
		s.refuse(s.locate(path...), "unknown key; did you mean %q?", extensionKey)
	}
}
