package scenario

import (
	"cmp"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// Limits say which part of the format a runtime can carry out. They name keys by their
// paths, in which * stands for any one part, as in "faults.*.reset".
type Limits struct {
	Runtime string
	// Only has, for some mappings, all the keys that may be used in them. So a key that
	// is added to one is refused until it is listed. The scenario's own path is empty.
	Only map[string][]string
	// Lacks has keys that may not be used, each with a phrase such as "has no IPv6".
	Lacks map[string]string
}

// Within returns an error that names each key in use that is beyond the limits, or nil.
func (s *Scenario) Within(limits Limits) error {
	problems := s.Problems()
	eachKey(reflect.ValueOf(s), field{}, nil, func(path []string, _ reflect.Value, f field) (descend bool) {
		why := limits.whyNot(path, f.key)
		if why != "" {
			problems.Add(strings.Join(path, "."), "the %s runtime %s; use --runtime netns or docker", limits.Runtime, why)
		}
		return why == ""
	})
	return problems.Err()
}

// whyNot is given no key for an entry of a list.
func (l Limits) whyNot(path []string, key string) (why string) {
	for pattern, lack := range l.Lacks {
		if matches(pattern, path) {
			why = lack
		}
	}
	for pattern, keys := range l.Only {
		if key != "" && matches(child(pattern, key), path) && !slices.Contains(keys, key) {
			why = cmp.Or(why, "cannot carry out "+key)
		}
	}
	return why
}

func matches(pattern string, path []string) bool {
	return slices.EqualFunc(strings.Split(pattern, "."), path, func(want, part string) bool { return want == "*" || want == part })
}

// eachKey visits the keys and the entries below a value that are not zero, parents first.
func eachKey(v reflect.Value, f field, path []string, visit func(path []string, v reflect.Value, f field) (descend bool)) {
	enter := func(v reflect.Value, f field, name string) {
		if path := append(slices.Clip(path), name); !v.IsZero() && visit(path, v, f) {
			eachKey(v, f, path, visit)
		}
	}
	switch v = reflect.Indirect(v); v.Kind() {
	case reflect.Slice:
		for i := range v.Len() {
			if entry := v.Index(i); f.is("named") {
				enter(entry.Field(1), field{}, entry.Field(0).String())
			} else {
				enter(entry, field{}, strconv.Itoa(i))
			}
		}
	case reflect.Struct:
		for _, inner := range fieldsOf(v.Type()) {
			enter(v.FieldByIndex(inner.Index), inner, inner.key)
		}
	default:
	}
}

// Refuse records a problem with each of the keys that the scenario gives.
func (p *Problems) Refuse(keys []string, cause string) {
	for _, key := range keys {
		if p.given(key) {
			p.Add(key, "%s", cause)
		}
	}
}
