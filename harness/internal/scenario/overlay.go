package scenario

import (
	"fmt"
	"os"
	"slices"
	"strconv"
)

// A Position is where a value stands in a file of another format.
type Position struct {
	File         string
	Line, Column int
	// Key is its path in that file. Errors give it in place of the scenario's.
	Key string
}

func (p Position) place() place {
	return place{source: p.File, line: p.Line, column: p.Column, foreignKey: p.Key}
}

// Message returns a line that begins with the position, like those of a scenario's errors.
func (p Position) Message(text string) string { return problem{p.place(), "", text}.Error() }

// A Value is a part of a scenario that stands in a file of another format. The zero
// Value is absent.
type Value struct{ n *node }

// Null returns the value that removes a key. A blank one is not spelt out, and so may
// be a value that was forgotten.
func Null(at Position, blank bool) Value { return Value{&node{place: at.place(), blank: blank}} }

// Text returns a single value.
func Text(at Position, text string) Value {
	return Value{&node{shape: scalar, place: at.place(), text: text}}
}

// List returns a list of values.
func List(at Position, items ...Value) Value { return collection(list, at, items) }

// Mapping returns a mapping of values, each of which has a key from [Value.As].
func Mapping(at Position, entries ...Value) Value { return collection(mapping, at, entries) }

// As returns v as the value of a key.
func (v Value) As(key string, at Position) Value { return Value{v.n.as(key, at.place())} }

func collection(shape shape, at Position, values []Value) Value {
	n := &node{shape: shape, place: at.place()}
	for _, v := range values {
		n.children = append(n.children, v.n)
	}
	return Value{n}
}

// keys returns v as a mapping, which must not have one key.
func (v Value) keys(barred, remedy string) (*node, error) {
	switch {
	case v.n == nil || v.n.shape == null:
		return &node{shape: mapping}, nil
	case v.n.shape != mapping:
		return nil, problem{v.n.place, "", fmt.Sprintf("want a mapping of keys, got %v", v.n)}
	case v.n.index(barred) >= 0:
		return nil, problem{v.n.get(barred).keyPlace, "", "cannot be given here; " + remedy}
	}
	return v.n, nil
}

// overlay returns the keys of two mappings, with top's value where both have one. Two
// values that are mappings are merged as well, but no deeper.
func overlay(base, top *node) *node {
	merged := base.clone()
	if top.place.foreignKey == "" || merged.place == (place{}) {
		merged.place = top.place
	}
	for _, value := range top.children {
		if old := merged.get(value.key); mergeable(old, value) {
			for _, entry := range value.children {
				old.set(entry)
			}
		} else {
			merged.set(value)
		}
	}
	return merged
}

// mergeable is false for the keys whose mappings choose one of several kinds.
func mergeable(old, value *node) bool {
	if old.shape != mapping || value.shape != mapping {
		return false
	}
	onlyTimeout := len(value.children) == 1 && value.index("timeout") == 0
	return value.key != "topology" && (value.key != "ready" || onlyTimeout)
}

// get returns the value of a key, which is null if there is none.
func (n *node) get(key string) *node {
	if i := n.index(key); i >= 0 {
		return n.children[i]
	}
	return &node{key: key}
}

// set puts a value under its own key, or removes that key if the value is null. It
// leaves a blank for the decoder to judge.
func (n *node) set(value *node) *node {
	switch i := n.index(value.key); {
	case value.shape == null && !value.blank:
		n.children = slices.DeleteFunc(n.children, func(c *node) bool { return c.key == value.key })
	case i < 0:
		n.children = append(n.children, value)
	default:
		n.children[i] = value
	}
	return n
}

func (n *node) clone() *node {
	c := *n
	c.children = nil
	for _, child := range n.children {
		c.children = append(c.children, child.clone())
	}
	return &c
}

// locate gives a place to n, which stands at path, and to all below it.
func (n *node) locate(path []string, position func([]string) Position) {
	n.place = position(path).place()
	for i, c := range n.children {
		key := c.key
		if n.shape == list {
			key = strconv.Itoa(i)
		}
		c.locate(append(slices.Clip(path), key), position)
	}
}

// indexOfName finds the item of a list whose key "name" has a value.
func indexOfName(items []*node, name string) int {
	return slices.IndexFunc(items, func(item *node) bool { return name != "" && item.get("name").text == name })
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}
