package scenario

import (
	"bytes"
	"reflect"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/faults"
)

// briefTrials bounds the work of BriefYAML, which reads the scenario once for each.
const briefTrials = 400

// BriefYAML is like [Scenario.YAML], but for people to read: it leaves out the keys
// that change nothing.
func (s *Scenario) BriefYAML() []byte {
	root := encode(reflect.ValueOf(s), field{})
	text := func() []byte {
		var b strings.Builder
		writeBlock(&b, root, "", "")
		return []byte(b.String())
	}
	// Many defaults follow from other keys, so only reading the text again can tell.
	full := s.YAML()
	trials := 0
	unchanged := func() bool {
		if trials++; trials > briefTrials {
			return false
		}
		read, err := Parse(Source{Data: text()}, nil)
		return err == nil && bytes.Equal(read.YAML(), full)
	}
	prune(root, unchanged)
	return text()
}

// prune removes from the mappings in n each key that can go while unchanged holds.
func prune(n *node, unchanged func() bool) {
	for _, c := range slices.Clone(n.children) {
		if all := n.children; n.shape == mapping && c.key != "format" {
			n.children = slices.DeleteFunc(slices.Clone(all), func(other *node) bool { return other == c })
			if unchanged() {
				continue
			}
			n.children = all
		}
		prune(c, unchanged)
	}
}

// FormatFault writes a fault on one line, as [ParseFault] reads it.
func FormatFault(f faults.Fault) string { return flow(encode(reflect.ValueOf(f), field{}), quoteYAML) }
