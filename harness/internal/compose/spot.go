package compose

import (
	"iter"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// A spot is a value as it is written in one of the project's files.
type spot struct {
	// file is absolute.
	file string
	path []string
	node *yaml.Node
	// key is nil unless it is the value of a mapping.
	key *yaml.Node
}

func (s spot) name() string { return s.path[len(s.path)-1] }

func (s spot) position() scenario.Position {
	at := s.node
	if s.key != nil {
		at = s.key
	}
	return scenario.Position{File: shortPath(s.file), Line: at.Line, Column: at.Column, Key: strings.Join(s.path, ".")}
}

// value follows an alias.
func (s spot) value() *yaml.Node {
	if s.node.Alias != nil {
		return s.node.Alias
	}
	return s.node
}

// written lists the items or entries that stand in the value itself.
func (s spot) written() (spots []spot) {
	below := func(name string, key, node *yaml.Node) {
		spots = append(spots, spot{s.file, append(slices.Clip(s.path), name), node, key})
	}
	n := s.value()
	for i, c := range n.Content {
		if n.Kind == yaml.SequenceNode {
			below(strconv.Itoa(i), nil, c)
		} else if i%2 == 1 {
			below(n.Content[i-1].Value, n.Content[i-1], c)
		}
	}
	return spots
}

// children is like written, with the entries that << brings in after the value's own.
func (s spot) children() (spots []spot) {
	visited := map[*yaml.Node]bool{}
	var add func(from spot)
	add = func(from spot) {
		if visited[from.value()] {
			return
		}
		visited[from.value()] = true
		var merged []spot
		for _, c := range (spot{file: s.file, path: s.path, node: from.node}).written() {
			switch {
			case c.name() != "<<":
				spots = append(spots, c)
			case c.value().Kind == yaml.SequenceNode:
				merged = append(merged, c.written()...)
			default:
				merged = append(merged, c)
			}
		}
		for _, m := range merged {
			add(m)
		}
	}
	add(s)
	return spots
}

// entry returns the value of a key, if s is a mapping with it.
func (s spot) entry(key string) (spot, bool) {
	if s.node == nil {
		return spot{}, false
	}
	for _, c := range s.children() {
		if c.key != nil && c.name() == key {
			return c, true
		}
	}
	return spot{}, false
}

// items returns those of a list, or else the value that stands for a list of one.
func (s spot) items() []spot {
	if s.value().Kind == yaml.SequenceNode {
		return s.written()
	}
	return []spot{s}
}

// all yields s and what is written below it. It follows no alias, so it visits no value twice.
func (s spot) all() iter.Seq[spot] {
	return func(yield func(spot) bool) { s.walk(yield) }
}

func (s spot) walk(yield func(spot) bool) bool {
	if !yield(s) {
		return false
	}
	return s.node.Alias != nil || !slices.ContainsFunc(s.written(), func(c spot) bool { return !c.walk(yield) })
}
