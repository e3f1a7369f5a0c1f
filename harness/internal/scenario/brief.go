package scenario

import (
	"bytes"
	"reflect"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/faults"
)

// briefTrials bounds the work of Brief, which reads the scenario once for each.
const briefTrials = 400

// Brief is like [Scenario.Stored], but for people to read: it leaves out the keys
// that change nothing, and escapes as little as it can.
func (s *Scenario) Brief() []byte {
	if s.FromCompose() {
		return s.Stored() // to read the project hundreds of times would take too long
	}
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
	unescape(root, unchanged)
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

// unescape spells the texts in n without backslashes, where unchanged allows.
func unescape(n *node, unchanged func() bool) {
	for _, c := range n.children {
		unescape(c, unchanged)
	}
	escaped := *n
	switch lines, ends := strings.CutSuffix(n.text, "\n"); {
	case n.literal || !strings.Contains(quoteYAML(n.text), `\`):
		return
	case ends:
		n.text = "|\n" + lines
	case strings.Contains(lines, "\n"):
		n.text = "|-\n" + lines
	default:
		n.text = "'" + strings.ReplaceAll(lines, "'", "''") + "'"
	}
	if n.literal = true; !unchanged() {
		*n = escaped
	}
}

// FormatFault writes a fault on one line, as [ParseFault] reads it.
func FormatFault(f faults.Fault) string { return flow(encode(reflect.ValueOf(f), field{}), quoteYAML) }
