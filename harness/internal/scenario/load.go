package scenario

import (
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/internal/textfile"
)

const maxFileSize = 256 << 10

// A Source is the text of a scenario and where it came from.
type Source struct {
	// Name is the file's name, for errors and as the scenario's default name.
	Name string
	// Dir is the folder that relative paths start from. Empty means the
	// working folder.
	Dir  string
	Data []byte
	// ReadCompose reads the project under the key "compose". If nil, that key is refused.
	ReadCompose func(Compose) (*Project, error)
}

// ReadSource reads a file.
func ReadSource(path string) (Source, error) {
	data, err := textfile.Read(path, maxFileSize)
	return Source{Name: path, Dir: filepath.Dir(path), Data: data}, err
}

// Load reads a scenario file that names no Compose files, and changes it by sets, each "key=value".
func Load(path string, sets []string) (*Scenario, error) {
	src, err := ReadSource(path)
	if err != nil {
		return nil, err
	}
	return Parse(src, sets)
}

// Parse is like [Load] for text that is already in memory. Its error has a line
// for each problem: "file:line:column: key: cause".
func Parse(src Source, sets []string) (*Scenario, error) {
	root, imported, err := src.assemble(sets)
	if err != nil {
		return nil, err
	}
	if root.shape == null {
		return nil, fmt.Errorf("%s: the scenario is empty; the least that it needs is nodes, as in \"nodes: 10\"", src.Name)
	}
	if err := checkFormat(root); err != nil {
		return nil, err
	}
	dir, err := filepath.Abs(src.Dir)
	if err != nil {
		return nil, err
	}
	d := newDecoder(src.Dir)
	s := &Scenario{places: d.places, dir: dir, imported: imported}
	d.written(root, reflect.ValueOf(s).Elem(), "", field{})
	if err := d.Err(); err != nil {
		return nil, err
	}
	d.respellSites(s.Topology)
	if s.ScenarioDir != "" {
		d.makeAbsolute(reflect.ValueOf(&s.ScenarioDir).Elem(), d.places["scenario_dir"], "scenario_dir")
	}
	if s.Name == "" && imported != nil && filepath.Join(dir, filepath.Base(src.Name)) == imported.from.Files[0] {
		s.Name = imported.name // the file's own would most often be "compose"
	} else if s.Name == "" {
		s.Name = strings.ToValidUTF8(strings.TrimSuffix(filepath.Base(src.Name), filepath.Ext(src.Name)), "?")
	}
	checker{d.Problems, s}.resolve()
	if err := d.Err(); err != nil {
		return nil, err
	}
	if imported != nil && !slices.Contains(sets, "steps=null") {
		s.addSmokeTest()
	}
	return s, nil
}

// assemble returns the file's tree, with the Compose project that it names and with sets.
func (src Source) assemble(sets []string) (root *node, im *imported, err error) {
	if root, err = src.tree(); err != nil {
		return nil, nil, err
	}
	var later []string
	for _, set := range sets {
		if !changesCompose(set) {
			later = append(later, set)
		} else if root, err = applySet(root, set); err != nil {
			return nil, nil, err
		}
	}
	if root, im, err = src.withCompose(root); err != nil {
		return nil, nil, err
	}
	for _, set := range later {
		if root, err = applySet(root, set); err != nil {
			return nil, nil, err
		}
	}
	if im != nil {
		err = im.checkKept(root)
	}
	return root, im, err
}

func (src Source) tree() (*node, error) {
	if len(src.Data) > maxFileSize {
		return nil, fmt.Errorf("%s: larger than the limit of %d KiB", src.Name, maxFileSize>>10)
	}
	text, err := textfile.Decode(src.Data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", src.Name, err)
	}
	root, err := readTree(string(text), "", func(line, column int) place { return place{source: src.Name, line: line, column: column} })
	if err == nil && (root.shape == scalar || root.shape == list) {
		err = problem{root.place, "", fmt.Sprintf(`want a mapping of keys, as in "nodes: 10", got %v`, root)}
	}
	return root, err
}

// Format is the version of the scenario format that this package reads.
const Format = 1

// checkFormat comes first: the keys of a later format are no spelling mistakes.
func checkFormat(root *node) error {
	if i := root.index("format"); i >= 0 {
		if n := root.children[i]; n.shape != null && n.text != fmt.Sprint(Format) {
			return problem{n.place, "format", fmt.Sprintf("this ringlab reads format %d, not %v", Format, n)}
		}
	}
	return nil
}

// ParseFault reads one fault as a scenario spells it, with or without the outer
// braces: "for: 10s, loss: 5%".
func ParseFault(text string) (faults.Fault, error) {
	if len(text) > maxFileSize {
		return faults.Fault{}, fmt.Errorf("fault: larger than the limit of %d KiB", maxFileSize>>10)
	}
	if text = strings.TrimSpace(text); !strings.HasPrefix(text, "{") {
		text = "{" + text + "}"
	}
	root, err := readTree(text, "", func(int, int) place { return place{source: "fault"} })
	if err != nil {
		return faults.Fault{}, err
	}
	var f faults.Fault
	d := newDecoder("")
	d.written(root, reflect.ValueOf(&f).Elem(), "", field{})
	if d.found == nil {
		d.AddFaults(f.Validate(), func(int) string { return "" })
	}
	return f, d.Err()
}
