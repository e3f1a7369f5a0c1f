package scenario

import (
	"reflect"
	"slices"
	"strings"
)

// sensitive are the keys of a program in which Compose files and their .env put passwords.
var sensitive = []string{"env", "files", "command", "args", "build", "ready"}

// Stored is [Scenario.YAML] for files that get passed around, such as a run's. It names
// the Compose project, if there is one, instead of copying what may be secret in it.
func (s *Scenario) Stored() []byte {
	var b strings.Builder
	writeBlock(&b, s.stored(), "", "")
	return []byte(b.String())
}

func (s *Scenario) stored() *node {
	root := encode(reflect.ValueOf(s), field{})
	if s.imported == nil {
		return root
	}
	base := s.imported.tree
	for _, program := range root.get("programs").children {
		if i := indexOfName(base.get("programs").children, program.get("name").text); i >= 0 {
			from := base.get("programs").children[i]
			program.markRemoved(from)
			program.omitRepeated(from)
		}
	}
	if s.imported.smokeTest && s.isIdle() { // its steps repeat the health checks
		root.set(&node{key: "steps"})
	}
	root.markRemoved(base)
	root.children = slices.Insert(root.children, root.index("programs"), encode(reflect.ValueOf(s.imported.from), field{}).as("compose", place{}))
	return root
}

// markRemoved adds a null for each key that n lacks and would get from an overlay on base.
func (n *node) markRemoved(base *node) {
	mark := func(n *node, key string) {
		if n.index(key) < 0 {
			n.children = append(n.children, &node{key: key, text: "null", literal: true})
		}
	}
	for _, old := range base.children {
		if value := n.get(old.key); mergeable(old, value) {
			for _, entry := range old.children {
				mark(value, entry.key)
			}
		}
		mark(n, old.key)
	}
}

// omitRepeated removes from a program the sensitive values that it would get from an
// overlay on base anyway.
func (n *node) omitRepeated(base *node) {
	repeats := func(value, old *node) bool { return flow(value, quoteJSON) == flow(old, quoteJSON) }
	for _, key := range sensitive {
		value := n.get(key)
		old := base.get(key)
		if repeats(value, old) {
			n.set(&node{key: key})
		} else if mergeable(old, value) {
			value.children = slices.DeleteFunc(value.children, func(entry *node) bool { return repeats(entry, old.get(entry.key)) })
		}
	}
}
