package compose

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/compose-spec/compose-go/v2/cli"
	"github.com/compose-spec/compose-go/v2/consts"
	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/template"
	"github.com/compose-spec/compose-go/v2/types"

	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/internal/suggest"
)

// A project is a Compose project that has been loaded, and what has been found of it so far.
type project struct {
	loaded *types.Project
	files
	// model is the same as plain values, in which a key that is given shows as such.
	model map[string]any
	// running are the services that become programs.
	running []string

	notes, problems remarks
}

func loadProject(from scenario.Compose) (*project, error) {
	dir := filepath.Dir(from.Files[0])
	p := &project{files: files{documents: map[string][]spot{}}}
	stopListening := listenToWarnings()
	err := p.load(from, dir)
	p.noteWarnings(stopListening())
	return p, err
}

func (p *project) load(from scenario.Compose, dir string) (err error) {
	if p.env, err = projectEnvironment(dir, from.EnvFiles); err != nil {
		return err
	}
	paths := from.Files
	if from.Override && len(paths) == 1 {
		paths = p.withOverrides(paths[0])
	}
	details := types.ConfigDetails{WorkingDir: dir, Environment: p.env}
	for _, path := range paths {
		text, err := p.add(path, dir)
		if err != nil {
			return err
		}
		if len(p.documents[path]) == 0 && path == paths[0] {
			return fmt.Errorf("%s: the file is empty", shortPath(path))
		}
		details.ConfigFiles = append(details.ConfigFiles, types.ConfigFile{Filename: path, Content: text})
	}
	for _, document := range p.merged {
		if at, ok := document.entry(extensionKey); ok && !slices.Contains(paths, document.file) {
			p.note(at, "has no effect: include takes only the services of a file, and what they use")
		}
	}
	profiles := from.Profiles
	if profiles == nil {
		profiles = strings.FieldsFunc(p.env[consts.ComposeProfiles], func(r rune) bool { return r == ',' || r == ' ' })
	}
	if err := p.decode(details, profiles); err != nil {
		return err
	}
	for _, name := range sortedKeys(p.loaded.Services) {
		p.readEnvFiles(name)
	}
	return p.checkProfiles(from.Profiles)
}

// withOverrides adds to a file those that `docker compose up` would read with it.
func (p *project) withOverrides(path string) []string {
	dir := filepath.Dir(path)
	var listed []string
	for name := range strings.SplitSeq(p.env[consts.ComposeFilePath], cmp.Or(p.env[consts.ComposePathSeparator], string(os.PathListSeparator))) {
		if !filepath.IsAbs(name) {
			name = filepath.Join(dir, name)
		}
		listed = append(listed, name)
	}
	paths := []string{path}
	if listed[0] == path {
		paths = listed
	} else if slices.Contains(cli.DefaultFileNames, filepath.Base(path)) {
		for _, name := range cli.DefaultOverrideFileNames {
			if _, err := os.Stat(filepath.Join(dir, name)); err == nil && len(paths) == 1 {
				paths = append(paths, filepath.Join(dir, name))
			}
		}
	}
	for _, other := range paths[1:] {
		p.notes.add(scenario.Position{File: shortPath(other)}, "is read too, as by docker compose up; --set compose.override=false leaves it out")
	}
	return paths
}

// decode lets compose-go merge and check the files.
func (p *project) decode(details types.ConfigDetails, profiles []string) (err error) {
	// The library asserts the types of some values before it checks them.
	defer func() {
		if cause := recover(); cause != nil {
			err = p.explain(fmt.Errorf("a value has the wrong form: %v", cause))
		}
	}()
	var options *loader.Options
	configure := func(o *loader.Options) {
		options = o
		o.Profiles = profiles
		o.SkipResolveEnvironment = true // see readEnvFiles
		o.SkipResolveLabels = true
		name, explicit := p.env[consts.ComposeProjectName], true
		if name == "" {
			name = cmp.Or(loader.NormalizeProjectName(filepath.Base(details.WorkingDir)), "compose")
			explicit = false
		}
		o.SetProjectName(name, explicit)
		o.Interpolate.Substitute = func(text string, lookUp template.Mapping) (string, error) {
			filled, err := template.Substitute(text, lookUp)
			if err != nil {
				p.refuseVariable(text, err)
			}
			return filled, err
		}
	}
	model, err := loader.LoadModelWithContext(context.Background(), details, configure)
	if p.problems != nil {
		return p.problems.err()
	} else if err != nil {
		return p.explain(err)
	}
	p.model = cloneValue(model).(map[string]any)
	if p.loaded, err = loader.ModelToProject(model, options, details); err != nil {
		return p.explain(err)
	}
	return nil
}

// checkProfiles refuses what would leave the run without the services that were meant.
func (p *project) checkProfiles(asked []string) error {
	known := p.loaded.AllServices().GetProfiles()
	slices.Sort(known)
	for _, profile := range asked {
		if profile != "*" && !slices.Contains(known, profile) {
			return errorAt(p.locate("services"), "none has the profile %q%s", profile, suggest.Hint(profile, known))
		}
	}
	switch {
	case len(p.loaded.Services) == 0 && len(known) > 0:
		return errorAt(p.locate("services"), "each has a profile, and none is active; choose one, as in --set compose.profiles=%s", known[0])
	case len(p.loaded.Services) == 0:
		return errorAt(p.locate("services"), "the project has no services")
	case len(p.loaded.DisabledServices) > 0:
		p.notes.add(scenario.Position{}, "left out, since no profile of theirs is active: "+strings.Join(sortedKeys(p.loaded.DisabledServices), ", "))
	}
	return nil
}

func cloneValue(value any) any {
	switch value := value.(type) {
	case map[string]any:
		clone := map[string]any{}
		for key, v := range value {
			clone[key] = cloneValue(v)
		}
		return clone
	case []any:
		clone := make([]any, len(value))
		for i, v := range value {
			clone[i] = cloneValue(v)
		}
		return clone
	default:
		return value
	}
}

func sortedKeys[M ~map[string]V, V any](m M) []string { return slices.Sorted(maps.Keys(m)) }
