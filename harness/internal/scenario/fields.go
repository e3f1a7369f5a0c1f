package scenario

import (
	"reflect"
	"slices"
	"strings"
)

// A field is one key of a mapping, as the tags of a struct field describe it.
// Its Index leads through inline structs.
type field struct {
	reflect.StructField
	key     string
	options []string
}

func (f field) is(option string) bool { return slices.Contains(f.options, option) }

// fieldsOf lists the keys of a struct type, those of inline structs included.
func fieldsOf(t reflect.Type) []field {
	var fields []field
	for sf := range t.Fields() {
		tag, ok := sf.Tag.Lookup("key")
		if !ok {
			continue
		}
		parts := strings.Split(tag, ",")
		f := field{sf, parts[0], parts[1:]}
		if !f.is("inline") {
			fields = append(fields, f)
			continue
		}
		for _, inner := range fieldsOf(sf.Type) {
			inner.Index = slices.Concat(sf.Index, inner.Index)
			fields = append(fields, inner)
		}
	}
	return fields
}

// shortField returns the field that takes a value written in place of the whole
// mapping. A struct's own comes first; otherwise an inline one serves, unless
// the struct needs other keys anyway.
func shortField(fields []field) (field, bool) {
	i := slices.IndexFunc(fields, func(f field) bool { return f.is("short") })
	if i < 0 || !fields[i].is("required") && slices.ContainsFunc(fields, func(f field) bool { return f.is("required") }) {
		return field{}, false
	}
	return fields[i], true
}

// lookUp returns the field with a key.
func lookUp(fields []field, key string) (field, bool) {
	for _, f := range fields {
		if f.key == key && !f.is("only") {
			return f, true
		}
	}
	return field{}, false
}

// extensionOf returns the field that adds keys to the one with a key.
func extensionOf(fields []field, key string) (field, bool) {
	for _, f := range fields {
		if f.key == key && f.is("extends") {
			return f, true
		}
	}
	return field{}, false
}

// standsForList reports whether a single value may stand for a list of this type.
func standsForList(list reflect.Type) bool {
	return list.Elem().Kind() == reflect.String || list.Elem().Kind() == reflect.Int || list.Elem() == reflect.TypeFor[Port]()
}

func keysOf(fields []field) []string {
	var keys []string
	for _, f := range fields {
		if !f.is("only") && !f.is("extends") {
			keys = append(keys, f.key)
		}
	}
	return keys
}
