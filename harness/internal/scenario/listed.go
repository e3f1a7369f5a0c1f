package scenario

import "reflect"

// listed decodes named values that may be left out, or a list of the names alone.
func (d decoder) listed(n *node, v reflect.Value, path string) {
	if n.shape == mapping {
		filled := &node{shape: mapping}
		for _, c := range n.children {
			if c.shape == null {
				c = (&node{shape: mapping, place: c.place}).as(c.key, c.keyPlace)
			}
			filled.children = append(filled.children, c)
		}
		d.named(filled, v, path)
		return
	}
	var names []string
	d.list(n, reflect.ValueOf(&names).Elem(), path)
	seen := map[string]bool{}
	for _, name := range names {
		if !seen[name] {
			entry := reflect.New(v.Type().Elem()).Elem()
			entry.Field(0).SetString(name)
			v.Set(reflect.Append(v, entry))
		}
		seen[name] = true
	}
}

// onlyNames returns the names of named values, or false if one has a value.
func onlyNames(v reflect.Value) (names []string, ok bool) {
	for _, entry := range v.Seq2() {
		if !entry.Field(1).IsZero() {
			return nil, false
		}
		names = append(names, entry.Field(0).String())
	}
	return names, true
}

func listedSchema(entry reflect.Type) *schema {
	value := schemaOf(entry.Field(1).Type, field{})
	value.allowNull()
	s := schemaOf(reflect.TypeFor[[]string](), field{})
	s.Type = append(s.Type, "object")
	s.Others = value
	return s
}
