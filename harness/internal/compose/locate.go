package compose

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v4"
)

// index is the step of a path that picks an item of a list by its position. Any other
// step picks the item that has this word in it, since merging moves items.
func index(i int) string { return fmt.Sprintf("[%d]", i) }

// locate returns the value that decides a path of the merged project, or else the
// nearest one around it.
func (f *files) locate(path ...string) spot {
	spots := f.merged
	for _, step := range path {
		next := f.descend(spots, step)
		if next == nil {
			break
		}
		spots = next
	}
	return spots[len(spots)-1]
}

// descend takes one step in all the values that are merged into one.
func (f *files) descend(spots []spot, step string) (next []spot) {
	var items []spot
	for _, s := range spots {
		if s.value().Kind == yaml.SequenceNode {
			items = append(items, s.written()...)
			next = append(next, f.itemWith(s, step)...)
		} else if entry, ok := s.entry(step); ok {
			next = append(next, f.withBases(entry)...)
		}
	}
	for i, item := range items {
		if step == index(i) {
			return []spot{item}
		}
	}
	return next
}

// itemWith finds the item of a list that begins with a word, as in NAME=value, or else
// one that has it further on, as in 8080:80/udp or {target: 80}.
func (f *files) itemWith(list spot, word string) (found []spot) {
	for _, item := range list.written() {
		words := strings.FieldsFunc(f.text(item), func(r rune) bool { return r == '=' || r == ':' })
		for _, entry := range item.children() {
			words = append(words, f.text(entry))
		}
		i := slices.IndexFunc(words, func(w string) bool {
			return slices.Contains([]string{word, word + "/", word + "/tcp", word + "/udp"}, w)
		})
		if i == 0 || f.text(item) == word {
			return []spot{item}
		} else if i > 0 && found == nil {
			found = []spot{item}
		}
	}
	return found
}

// withBases returns a value, and if it is a service, those that it extends before it.
func (f *files) withBases(s spot) []spot {
	chain := []spot{s}
	for len(s.path) == 2 && s.path[0] == "services" && len(chain) <= maxFiles {
		base, ok := f.baseOf(chain[0])
		if !ok {
			break
		}
		chain = slices.Insert(chain, 0, base)
	}
	return chain
}

func (f *files) baseOf(service spot) (spot, bool) {
	extends, ok := service.entry("extends")
	if !ok {
		return spot{}, false
	}
	name := extends
	if long, ok := extends.entry("service"); ok {
		name = long
	}
	file := service.file
	if other, ok := extends.entry("file"); ok {
		file = f.pathAt(other, filepath.Dir(file))
	}
	for _, document := range slices.Backward(f.documents[file]) {
		services, _ := document.entry("services")
		if base, ok := services.entry(f.text(name)); ok {
			return base, true
		}
	}
	return spot{}, false
}

// locateDotted is locate for a path as compose-go's errors have it. There a number may
// be an index, and a dot may be part of a name.
func (f *files) locateDotted(dotted string) spot {
	parts := strings.FieldsFunc(dotted, func(r rune) bool { return strings.ContainsRune(".[]", r) })
	spots := f.merged
	for len(parts) > 0 {
		var next []spot
		if i, err := strconv.Atoi(parts[0]); err == nil {
			next = f.descend(spots, index(i))
		}
		taken := 1
		for n := 1; next == nil && n <= len(parts); n++ {
			next = f.descend(spots, strings.Join(parts[:n], "."))
			taken = n
		}
		if next == nil {
			break
		}
		spots = next
		parts = parts[taken:]
	}
	return spots[len(spots)-1]
}

// search returns the first value that matches, in any file.
func (f *files) search(matches func(spot) bool) (spot, bool) {
	documents := slices.Clone(f.merged)
	for _, path := range sortedKeys(f.documents) {
		documents = append(documents, f.documents[path]...)
	}
	for _, document := range documents {
		for s := range document.all() {
			if matches(s) {
				return s, true
			}
		}
	}
	return spot{}, false
}

// searchOrTop is search for a value that should be there.
func (f *files) searchOrTop(matches func(spot) bool) spot {
	if at, ok := f.search(matches); ok {
		return at
	}
	return f.locate()
}
