package scenario

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/ringlab/ringlab/internal/suggest"
)

// applySet returns the tree as changed by one argument of --set.
func applySet(root *node, argument string) (*node, error) {
	key, text, ok := strings.Cut(argument, "=")
	key, text = strings.TrimSpace(key), strings.TrimSpace(text)
	switch {
	case !ok || slices.Contains(strings.Split(key, "."), ""):
		return nil, problem{setPlace, "", fmt.Sprintf("want key=value, as in workload.rate=400/s, got %.60q", argument)}
	case len(text) > maxFileSize || !utf8.ValidString(argument):
		return nil, problem{setPlace, key, fmt.Sprintf("the value must be UTF-8 text of at most %d KiB", maxFileSize>>10)}
	case text == "":
		return nil, problem{setPlace, key, "needs a value; null removes the key"}
	}
	value, err := readSetValue(text, key)
	if err != nil {
		return nil, err
	}
	return assign(root, reflect.TypeFor[Scenario](), field{}, "", key, value)
}

// readSetValue reads YAML only where a bracket or a quote asks for it. The rest
// is taken as typed, so that ">= 0.3" and "!= 0" need no second pair of quotes.
func readSetValue(text, key string) (*node, error) {
	switch {
	case text == "null" || text == "~":
		return &node{place: setPlace}, nil
	case strings.ContainsAny(text[:1], `[{"'`) && !strings.HasPrefix(text, "{{"):
		return readTree(text, key, func(int, int) place { return setPlace })
	default:
		return &node{shape: scalar, place: setPlace, text: text}, nil
	}
}

// assign returns n with value at the path rest below it. The node stands at
// path for a value of type t, and is null where the file has none.
func assign(n *node, t reflect.Type, f field, path, rest string, value *node) (*node, error) {
	if rest == "" {
		return value, nil
	}
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t == reflect.TypeFor[Command]() && n.shape == list {
		t = reflect.TypeFor[[]string]()
	}
	if _, isScalar := notationFor(t, f); isScalar || t == reflect.TypeFor[Command]() {
		return nil, problem{setPlace, child(path, rest), path + " is a single value, with no keys below it"}
	}
	key, below, _ := strings.Cut(rest, ".")
	if f.is("listed") && (n.shape == list || n.shape == scalar || key == "0") {
		return assignItem(n, reflect.TypeFor[string](), path, key, below, value)
	}
	if f.is("named") {
		// Names such as hops.mean have dots of their own.
		return withKey(n, rest, value), nil
	}
	if t.Kind() == reflect.Slice {
		return assignItem(n, t.Elem(), path, key, below, value)
	}

	fields := fieldsOf(t)
	inner, ok := lookUp(fields, key)
	if !ok {
		return nil, problem{setPlace, child(path, key), "unknown key" + suggest.Hint(key, keysOf(fields))}
	}
	if short, _ := shortField(fields); !short.is("only") && (!short.is("bare") || inner.is("beside")) {
		n = longForm(n, fields)
	}
	old := &node{place: setPlace}
	if i := n.index(key); i >= 0 {
		old = n.children[i]
	}
	if extension, ok := extensionOf(fields, key); ok && slices.Contains(keysOf(fieldsOf(extension.Type.Elem())), below) {
		old = longForm(old, fieldsOf(inner.Type.Elem()))
		inner = extension
	}
	changed, err := assign(old, inner.Type, inner, child(path, key), below, value)
	if err != nil {
		return nil, err
	}
	return withKey(n, key, changed), nil
}

// longForm returns n as a mapping, if it is a value in place of one with these fields.
func longForm(n *node, fields []field) *node {
	if short, ok := shortField(fields); ok && (n.shape == scalar || n.shape == list) {
		return &node{shape: mapping, place: n.place, children: []*node{n.as(short.key, n.place)}}
	}
	return n
}

// withKey returns n as a mapping in which key has a value, or none if that is
// null.
func withKey(n *node, key string, value *node) *node {
	if n.shape != mapping {
		if value.shape == null {
			return n
		}
		n = &node{shape: mapping, place: setPlace}
	}
	switch i := n.index(key); {
	case value.shape == null:
		n.children = slices.DeleteFunc(n.children, func(c *node) bool { return c.key == key })
	case i < 0:
		n.children = append(n.children, value.as(key, setPlace))
	case value != n.children[i]:
		n.children[i] = value.as(key, setPlace)
	}
	return n
}

// assignItem is assign for a list. The index after the last adds an item, and an
// item's name may stand for its index.
func assignItem(n *node, itemType reflect.Type, path, index, below string, value *node) (*node, error) {
	if n.shape == scalar {
		n = &node{shape: list, place: n.place, children: []*node{n}}
	} else if n.shape != list {
		n = &node{shape: list, place: setPlace}
	}
	i, err := strconv.Atoi(index)
	if err != nil {
		i = indexOfName(n.children, index)
	}
	if i < 0 || i > len(n.children) {
		cause := fmt.Sprintf("%s is a list of %d; want an index from 0, or %[2]d to add an item", path, len(n.children))
		return nil, problem{setPlace, child(path, index), cause}
	}
	items := append(slices.Clone(n.children), &node{place: setPlace})
	if items[i], err = assign(items[i], itemType, field{}, child(path, index), below, value); err != nil {
		return nil, err
	}
	if last := len(items) - 1; i < last {
		items = items[:last]
	}
	if items[i].shape == null {
		items = slices.Delete(items, i, i+1)
	}
	n.children = items
	return n, nil
}
