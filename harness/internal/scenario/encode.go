package scenario

import (
	"encoding/json"
	"reflect"
	"regexp"
	"strconv"
	"strings"

	"github.com/ringlab/ringlab/faults"
)

// YAML returns the scenario with its defaults filled in. The text loads again
// to the same scenario, from any folder.
func (s *Scenario) YAML() []byte {
	var b strings.Builder
	writeBlock(&b, encode(reflect.ValueOf(s), field{}), "", "")
	return []byte(b.String())
}

// MarshalJSON writes the keys and values of [Scenario.Stored], in the same order.
func (s *Scenario) MarshalJSON() ([]byte, error) {
	return []byte(flow(s.stored(), quoteJSON)), nil
}

var plainNumber = regexp.MustCompile(`^(0|[1-9]\d*)(\.\d+)?$`)

func encode(v reflect.Value, f field) *node {
	v = reflect.Indirect(v)
	if notation, isScalar := notationFor(v.Type(), f); isScalar {
		text := notation.format(v)
		literal := v.Kind() == reflect.Bool || v.Kind() != reflect.String && plainNumber.MatchString(text)
		return &node{shape: scalar, text: text, literal: literal}
	}
	if c, ok := reflect.TypeAssert[Command](v); ok {
		if c.Args != nil {
			return encode(reflect.ValueOf(c.Args), field{})
		}
		return encode(reflect.ValueOf(c.Shell), field{})
	}
	if t, ok := reflect.TypeAssert[faults.Targets](v); ok && f.key == "on" && len(t.Hosts) == 1 && reflect.DeepEqual(t, faults.Targets{Hosts: t.Hosts}) {
		return encode(reflect.ValueOf(t.Hosts[0]), field{}) // as results of format 1 have it
	}
	if v.Kind() == reflect.Struct {
		return encodeStruct(v)
	}
	if f.is("listed") {
		if names, ok := onlyNames(v); ok {
			return encode(reflect.ValueOf(names), field{})
		}
	}
	n := &node{shape: list}
	for _, item := range v.Seq2() {
		if f.is("named") {
			n.shape = mapping
			n.children = append(n.children, encode(item.Field(1), field{}).as(item.Field(0).String(), place{}))
		} else {
			n.children = append(n.children, encode(item, field{}))
		}
	}
	return n
}

func encodeStruct(v reflect.Value) *node {
	n := &node{shape: mapping}
	var bare *node
	for _, f := range fieldsOf(v.Type()) {
		value := v.FieldByIndex(f.Index)
		_, hasDefault := f.Tag.Lookup("default")
		if value.IsZero() && !hasDefault && !f.is("required") && !f.is("always") {
			continue
		}
		if f.is("only") {
			return encode(value, f)
		}
		if i := n.index(f.key); i >= 0 && f.is("extends") {
			n.children[i].children = append(n.children[i].children, encode(value, f).children...)
			continue
		}
		n.children = append(n.children, encode(value, f).as(f.key, place{}))
		if f.is("bare") {
			bare = encode(value, f)
		}
	}
	if bare != nil && len(n.children) == 1 {
		return bare
	}
	return n
}

// writeBlock writes a list or a mapping with one child a line, and a child on
// that one line if it is short. The first line begins with first, the others
// with indent.
func writeBlock(b *strings.Builder, n *node, first, indent string) {
	const width = 100
	for _, c := range n.children {
		head := first + "-"
		if n.shape == mapping {
			head = first + quoteYAML(c.key) + ":"
		}
		first = indent
		switch line := head + " " + flow(c, quoteYAML); {
		case len(c.children) == 0:
			b.WriteString(strings.ReplaceAll(line, "\n", "\n"+indent+"  ") + "\n")
		case len(line) <= width && !strings.Contains(line, "\n"):
			b.WriteString(line + "\n")
		case n.shape == list:
			writeBlock(b, c, head+" ", indent+"  ")
		default:
			b.WriteString(head + "\n")
			writeBlock(b, c, indent+"  ", indent+"  ")
		}
	}
}

// flow writes a node on one line. With JSON's quoting, that is JSON.
func flow(n *node, quote func(string) string) string {
	if n.literal {
		return n.text
	}
	if n.shape == scalar {
		return quote(n.text)
	}
	parts := make([]string, len(n.children))
	for i, c := range n.children {
		parts[i] = flow(c, quote)
		if n.shape == mapping {
			parts[i] = quote(c.key) + ": " + parts[i]
		}
	}
	if n.shape == mapping {
		return "{" + strings.Join(parts, ", ") + "}"
	}
	return "[" + strings.Join(parts, ", ") + "]"
}

var (
	harmless = regexp.MustCompile(`^[\w/][\w/.%@-]*$`)
	// notText is what a YAML reader may take for a number, a date, a truth
	// value or null.
	notText = regexp.MustCompile(`(?i)^([\d_.e-]+|0[xob]\w+|true|false|null)$`)
)

func quoteYAML(text string) string {
	if harmless.MatchString(text) && !notText.MatchString(text) {
		return text
	}
	return strconv.Quote(text)
}

func quoteJSON(text string) string {
	quoted, _ := json.Marshal(text) // a string always can be
	return string(quoted)
}
