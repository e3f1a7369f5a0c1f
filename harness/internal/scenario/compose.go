package scenario

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/internal/suggest"
)

// Compose names a Compose project, whose services become programs.
type Compose struct {
	// Files are merged in this order. They and EnvFiles are absolute once loaded.
	Files []string `key:"files,required,short"`
	// Override adds to a lone file those that `docker compose up` would.
	Override bool     `key:"override" default:"true"`
	Profiles []string `key:"profiles"`
	// EnvFiles take the place of .env.
	EnvFiles []string `key:"env_file"`
}

// A Project is a Compose project in a scenario's terms.
type Project struct {
	Name     string
	Services []ComposeService
	// Settings are keys of a scenario. Of these, later ones come on top.
	Settings []Value
	// Notes say what has no effect here, or another one than under Compose.
	Notes []string
}

// A ComposeService is one service of a [Project].
type ComposeService struct {
	Program Program
	// Locate says what gave rise to the value at a path below the program.
	Locate func(path []string) Position
	// Settings are further keys of the program, which come on top.
	Settings Value
}

// An imported remembers what a scenario took from a Compose project.
type imported struct {
	from Compose
	name string
	// tree is what the project alone would give.
	tree  *node
	notes []string
	// smokeTest says that the steps are nobody's own.
	smokeTest bool
}

// Notes says where the scenario departs from the Compose project that it names.
func (s *Scenario) Notes() []string {
	if s.imported == nil {
		return nil
	}
	return s.imported.notes
}

// FromCompose reports whether the scenario names a Compose project.
func (s *Scenario) FromCompose() bool { return s.imported != nil }

// changesCompose reports whether an argument of --set bears on what is imported.
func changesCompose(set string) bool {
	key, _, _ := strings.Cut(set, "=")
	key, _, _ = strings.Cut(strings.TrimSpace(key), ".")
	return key == "compose"
}

// withCompose returns root with the project that it names, if any, in place of that name.
func (src Source) withCompose(root *node) (*node, *imported, error) {
	given := root.get("compose")
	if given.shape == null {
		return root, nil, nil
	}
	var from Compose
	d := newDecoder(src.Dir)
	d.written(given, reflect.ValueOf(&from).Elem(), "compose", field{})
	if src.ReadCompose == nil {
		d.Add("compose", "this scenario cannot name Compose files")
	}
	d.existingFiles(from.Files, "compose.files")
	d.existingFiles(from.EnvFiles, "compose.env_file")
	if err := d.Err(); err != nil {
		return nil, nil, err
	}
	project, err := src.ReadCompose(from)
	if err != nil {
		return nil, nil, err
	}
	tree, err := project.tree()
	if err != nil {
		return nil, nil, err
	}
	own := withKey(root, "compose", &node{})
	notes := slices.Concat(project.Notes, nearMisses(own, tree))
	return overlayScenario(tree.clone(), own), &imported{from: from, name: project.Name, tree: tree, notes: notes}, nil
}

// nearMisses tells of programs that may have been meant to add to a service. Each is valid
// as it is, as a host that runs nothing.
func nearMisses(own, project *node) (notes []string) {
	var services []string
	for _, program := range project.get("programs").children {
		services = append(services, program.get("name").text)
	}
	for _, program := range own.get("programs").children {
		name := program.get("name")
		runs := slices.ContainsFunc([]string{"command", "image", "build"}, func(key string) bool { return program.index(key) >= 0 })
		if service, near := suggest.Nearest(name.text, services); near && !runs && !slices.Contains(services, name.text) {
			notes = append(notes, fmt.Sprintf("%v: %s is no service, and so a host of its own; did you mean %q?", name.place, name.text, service))
		}
	}
	return notes
}

// existingFiles makes the files of a list absolute, and checks that they are there.
func (d decoder) existingFiles(files []string, path string) {
	for i := range files {
		key := child(path, i)
		d.makeAbsolute(reflect.ValueOf(&files[i]).Elem(), d.places[key], key)
		if !isFile(files[i]) {
			d.Add(key, "there is no file %s", files[i])
		}
	}
}

// tree returns the scenario that the project is by itself.
func (p *Project) tree() (*node, error) {
	programs := &node{shape: list}
	for _, service := range p.Services {
		program := encode(reflect.ValueOf(service.Program), field{})
		program.locate(nil, service.Locate)
		settings, err := service.Settings.keys("name", "rename the service")
		if err != nil {
			return nil, err
		}
		programs.place = program.place
		programs.children = append(programs.children, overlay(program, settings))
	}
	root := &node{shape: mapping, children: []*node{programs.as("programs", programs.place)}}
	for _, value := range p.Settings {
		settings, err := value.keys("compose", "use Compose's own include")
		if err != nil {
			return nil, err
		}
		root = overlayScenario(root, settings)
	}
	return root, nil
}

// overlayScenario puts one scenario on top of another. Programs with the same name are merged.
// Those of the top one come first, so that their indexes are as in its file.
func overlayScenario(base, top *node) *node {
	below := base.get("programs").children
	root := overlay(base, top)
	programs := top.get("programs")
	if programs.shape == null {
		return root.set(base.get("programs"))
	} else if programs.shape != list {
		return root // for the decoder to refuse
	}
	merged := *programs
	merged.children = nil
	below = slices.Clone(below)
	for _, program := range programs.children {
		if i := indexOfName(below, program.get("name").text); i >= 0 {
			program = overlay(below[i], program)
			below = slices.Delete(below, i, i+1)
		}
		merged.children = append(merged.children, program)
	}
	merged.children = append(merged.children, below...)
	return root.set(&merged)
}

// checkKept refuses a scenario that has lost one of the project's programs, since its
// stored form could not say so.
func (im *imported) checkKept(root *node) error {
	for _, program := range im.tree.get("programs").children {
		if name := program.get("name").text; indexOfName(root.get("programs").children, name) < 0 {
			return problem{setPlace, "programs", name + " comes from a Compose file, and cannot be removed or renamed here; give it a profile"}
		}
	}
	return nil
}
