package scenario

import (
	"path/filepath"
	"reflect"
)

// Files lists the files and folders that the scenario's keys name, but for live ones.
func (s *Scenario) Files() (files []string) {
	s.eachFile(func(name reflect.Value) { files = append(files, name.String()) })
	return files
}

// MoveFiles has those keys name the same paths below a folder.
func (s *Scenario) MoveFiles(dir string) {
	s.eachFile(func(name reflect.Value) { name.SetString(filepath.Join(dir, name.String())) })
}

func (s *Scenario) eachFile(visit func(name reflect.Value)) {
	eachKey(reflect.ValueOf(s), field{}, nil, func(_ []string, v reflect.Value, f field) bool {
		if v.Kind() == reflect.String && f.Tag.Get("unit") == "path" && !f.is("live") {
			visit(v)
		}
		return true
	})
}

// WithDir returns a shallow copy whose commands find the scenario's folder at another path.
func (s *Scenario) WithDir(dir string) *Scenario {
	moved := *s
	moved.ScenarioDir = dir
	return &moved
}
