package compose

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/compose-spec/compose-go/v2/schema"
	"github.com/compose-spec/compose-go/v2/template"
	"github.com/compose-spec/compose-go/v2/tree"
	"go.yaml.in/yaml/v4"

	"github.com/ringlab/ringlab/internal/suggest"
)

// refuseVariable records an error in filling in the variables of a text.
func (p *project) refuseVariable(text string, err error) {
	cause := err.Error()
	if _, invalid := errors.AsType[*template.InvalidTemplateError](err); invalid {
		cause = "a $ begins no valid variable here; write $$ for a plain one"
	}
	p.refuse(p.searchOrTop(func(s spot) bool { return s.node.Value == text }), "%s", cause)
}

// An explanation places the errors of compose-go that match a pattern. They are only
// text, with no line and often no file.
type explanation struct {
	pattern string
	explain func(f *files, match []string) error
}

func explains(pattern string, explain func(f *files, match []string) error) explanation {
	return explanation{pattern, explain}
}

// dottedPath matches a path of the project, as in services.db.ports or services[db].ports[0].
const dottedPath = `((?:services|networks|volumes|secrets|configs|include)[.\[][^\s:']*)`

var explanations = []explanation{
	explains(`^failed to parse (.+?): (.*)`, func(_ *files, m []string) error { return yamlError(m[1], nil, m[2]) }),
	explains(`^failed to read (.+?): (line .*)`, func(_ *files, m []string) error { return envFileError(m[1], m[2]) }),
	explains(`^(?:validating .+?: )?(\S*) additional properties '([^']*)'`, (*files).explainUnknownKey),
	explains(`^validating .+?: (\S*)\.([^.\s]+) false schema`, (*files).explainUnknownKey),
	explains(`^services\.(\S+): can't set container_name and (\S+)`, func(f *files, m []string) error {
		return errorAt(f.locate("services", m[2], "container_name"), "cannot go with %s, since each container needs a name of its own", m[1])
	}),
	explains(`^(?:validating .+?: )?`+dottedPath+`:? (.*)`, atDottedPath),
	explains(`^validating .+?: (\S*) (.*)`, atDottedPath),
	explains(`^error while interpolating (\S+): (?:failed to cast to expected type: )?(.*)`, atDottedPath),
	explains(`^decoding failed.*?'([^']+)' ([^\n]*)`, atDottedPath),
	explains(`^cannot override (\S+)`, func(f *files, m []string) error {
		return errorAt(f.locateDotted(m[1]), "has another form than the value that it overrides")
	}),
	explains(`^service "(.+?)" refers to undefined (\w+) ([^\s:]+)`, func(f *files, m []string) error {
		kind := m[2] + "s"
		return errorAt(f.locate("services", m[1], kind, m[3]), "the project's %s have no %q%s", kind, m[3], suggest.Hint(m[3], f.namesUnder(kind)))
	}),
	explains(`^service "(.+?)" depends on un\w+ service "(.+?)"`, (*files).explainDependency),
	explains(`^dependency cycle detected: ((\S+) -> (\S+).*)`, func(f *files, m []string) error {
		return errorAt(f.locate("services", m[2], "depends_on", m[3]), "these would wait for each other: %s", m[1])
	}),
	explains(`^cannot extend service "(.+?)" in .+?: (.*)`, func(f *files, m []string) error {
		return errorAt(f.locate("services", m[1], "extends"), "%s", m[2])
	}),
	explains(`^Circular reference:\s+(\S+) in`, func(f *files, m []string) error {
		return errorAt(f.locate("services", m[1], "extends"), "the service extends itself, directly or through others")
	}),
	explains(`^include cycle detected`, func(f *files, _ []string) error {
		return errorAt(f.locate("include"), "the file includes itself, directly or through others")
	}),
	explains(`^healthcheck\.test (.*)`, (*files).explainHealthTest),
	explains(`^(service|secret) "?([^"\s]+)"? ((?:has|declares|must|cannot) .*)`, func(f *files, m []string) error {
		return errorAt(f.locate(m[1]+"s", m[2]), "%s", m[3])
	}),
	explains(`^invalid mount config for type "bind"`, (*files).explainBind),
	explains(`^non-string key in (\S+): (.*)`, func(f *files, m []string) error {
		return errorAt(f.locateDotted(m[1]+"."+m[2]), "this key needs quotes")
	}),
	explains(`^.*?`+dottedPath+` ?(.*)`, atDottedPath),
}

// plainWords are for the readers who do not know Go or JSON Schema.
var plainWords = strings.NewReplacer("a array", "a list", "array", "list", "a integer", "an integer", "time: ", "",
	"strconv.Atoi: parsing", "want a whole number, got", "strconv.ParseInt: parsing", "want a whole number, got",
	"strconv.ParseFloat: parsing", "want a number, got", ": invalid syntax", "")

func atDottedPath(f *files, m []string) error {
	at := f.locateDotted(m[1])
	cause := plainWords.Replace(strings.TrimPrefix(m[2], ": "))
	switch {
	case cause != "must be a string" || at.path == nil || at.value().Tag != "!!int":
	case slices.Contains(durationKeys, at.name()):
		cause = "needs a unit, as in " + at.value().Value + "s"
	default:
		cause += "; put the number in quotes"
	}
	return errorAt(at, "%s", cause)
}

var durationKeys = []string{"interval", "timeout", "start_period", "start_interval", "stop_grace_period", "delay", "window"}

// explain gives an error of compose-go its file and line.
func (f *files) explain(err error) error {
	message := strings.TrimSuffix(err.Error(), ": invalid compose project")
	if explained := f.explainKnown(message); explained != nil {
		return explained
	}
	if at, ok := f.searchQuoted(message); ok {
		return errorAt(at, "%s", message)
	}
	// The schema comes late in the library's work, so a wrong type may not have reached it.
	for _, document := range f.merged {
		var values map[string]any
		if document.node.Decode(&values) != nil || values == nil {
			continue
		}
		if err := schema.Validate(values); err != nil {
			if explained := f.explainKnown("validating it: " + err.Error()); explained != nil {
				return explained
			}
		}
	}
	return errorAt(f.locate(), "%s", message)
}

func (f *files) explainKnown(message string) error {
	for _, e := range explanations {
		if match := regexp.MustCompile("(?s)" + e.pattern).FindStringSubmatch(message); match != nil {
			return e.explain(f, match)
		}
	}
	return nil
}

// shortForms are the keys whose items have a syntax of their own. Errors in that name no
// path, only the item or a part of it.
var shortForms = []string{"ports", "volumes", "extra_hosts", "devices", "environment"}

// searchQuoted finds the item that a message quotes from.
func (f *files) searchQuoted(message string) (spot, bool) {
	words := strings.Fields(message)
	for _, fits := range []func(item, word string) bool{
		func(item, word string) bool { return item == word },
		func(item, word string) bool {
			return word == strings.Trim(words[len(words)-1], `:'"`) && strings.Contains(item, word)
		},
	} {
		at, ok := f.search(func(s spot) bool {
			inList := len(s.path) > 1 && slices.Contains(shortForms, s.path[len(s.path)-2]) && s.node.Kind == yaml.ScalarNode
			return inList && slices.ContainsFunc(words, func(word string) bool { return fits(f.text(s), strings.Trim(word, `:'"`)) })
		})
		if ok {
			return at, true
		}
	}
	return spot{}, false
}

func (f *files) explainUnknownKey(m []string) error {
	at := f.locateDotted(m[1] + "." + m[2])
	var parent tree.Path
	for _, step := range at.path[:max(len(at.path)-1, 0)] {
		if strings.Trim(step, "0123456789") == "" {
			step = tree.PathMatchList
		}
		parent = parent.Next(step)
	}
	var valid []string
	for _, path := range schema.AttributePaths() {
		if parent.Matches(path.Parent()) {
			valid = append(valid, path.Last())
		}
	}
	if slices.Equal(valid, []string{tree.PathMatchAll}) {
		return errorAt(at, `a name has only letters, digits, ".", "-" and "_"`)
	}
	return errorAt(at, "unknown key%s", suggest.Hint(m[2], valid))
}

func (f *files) explainDependency(m []string) error {
	at := f.locate("services", m[1], "depends_on", m[2])
	if services := f.namesUnder("services"); !slices.Contains(services, m[2]) {
		return errorAt(at, "there is no service %q%s", m[2], suggest.Hint(m[2], services))
	}
	return errorAt(at, "needs %s, but no profile of that is active; see compose.profiles", m[2])
}

func (f *files) explainHealthTest(m []string) error {
	at := f.searchOrTop(func(s spot) bool {
		return strings.HasSuffix(strings.Join(s.path, "."), "test.0") && !slices.Contains([]string{"CMD", "CMD-SHELL", "NONE"}, f.text(s))
	})
	return errorAt(at, "a health check's test %s", m[1])
}

func (f *files) explainBind([]string) error {
	return errorAt(f.searchOrTop(func(s spot) bool {
		kind, isMount := s.entry("type")
		source, hasSource := s.entry("source")
		return isMount && f.text(kind) == "bind" && (!hasSource || f.text(source) == "")
	}), "a bind mount needs a source")
}

// namesUnder lists the entries of a key at the top, such as "volumes".
func (f *files) namesUnder(key string) (names []string) {
	for _, section := range f.descend(f.merged, key) {
		for _, entry := range section.children() {
			if !slices.Contains(names, entry.name()) {
				names = append(names, entry.name())
			}
		}
	}
	return names
}
