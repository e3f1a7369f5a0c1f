package scenario

import "reflect"

// Files lists the files and folders that the scenario's keys name, but for live ones.
func (s *Scenario) Files() []string { return filesIn(reflect.ValueOf(s), field{}) }

func filesIn(v reflect.Value, f field) []string {
	var files []string
	switch v = reflect.Indirect(v); v.Kind() {
	case reflect.String:
		if f.Tag.Get("unit") == "path" && !f.is("live") && v.String() != "" {
			files = append(files, v.String())
		}
	case reflect.Slice:
		for _, item := range v.Seq2() {
			files = append(files, filesIn(item, f)...)
		}
	case reflect.Struct:
		for _, inner := range fieldsOf(v.Type()) {
			files = append(files, filesIn(v.FieldByIndex(inner.Index), inner)...)
		}
	default:
	}
	return files
}
