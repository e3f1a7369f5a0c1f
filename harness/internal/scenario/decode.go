package scenario

import (
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/internal/suggest"
	"github.com/ringlab/ringlab/topologies"
)

// A decoder fills Go values from nodes, and notes where each came from.
type decoder struct {
	*Problems
	// dir is the folder that relative paths in the file start from.
	dir string
	// sites are the values that name sites, kept until the topology is known.
	sites *[]reflect.Value
}

func newDecoder(dir string) decoder {
	return decoder{&Problems{places: map[string]place{}}, dir, new([]reflect.Value)}
}

// written decodes a value that the user wrote.
func (d decoder) written(n *node, v reflect.Value, path string, f field) {
	d.places[path] = n.place
	if n.shape != scalar && n.keyPlace != (place{}) {
		d.places[path] = n.keyPlace
	}
	if n.shape == null {
		d.Add(path, "needs a value")
		return
	}
	d.decode(n, v, path, f)
}

func (d decoder) decode(n *node, v reflect.Value, path string, f field) {
	if v.Kind() == reflect.Pointer {
		v.Set(reflect.New(v.Type().Elem()))
		v = v.Elem()
	}
	if f.key == "site" || f.key == "sites" {
		*d.sites = append(*d.sites, v)
	}
	notation, isScalar := notationFor(v.Type(), f)
	switch {
	case isScalar:
		d.scalar(n, v, path, f, notation)
	case v.Type() == reflect.TypeFor[Command]():
		d.command(n, v.Addr().Interface().(*Command), path)
	case f.is("listed"):
		d.listed(n, v, path)
	case f.is("named"):
		d.named(n, v, path)
	case v.Kind() == reflect.Slice:
		d.list(n, v, path)
	default:
		d.mapping(n, v, path)
	}
}

// respellSites lets "New York" stand for the topology's new-york.
func (d decoder) respellSites(t Topology) {
	valid := t.Sites
	if t.BuiltIn == "world" {
		valid = topologies.World().Sites()
	}
	for _, v := range *d.sites {
		switch sites := v.Addr().Interface().(type) {
		case *string:
			*sites = respell(*sites, valid)
		case *[]string:
			for i, site := range *sites {
				(*sites)[i] = respell(site, valid)
			}
		}
	}
}

func (d decoder) scalar(n *node, v reflect.Value, path string, f field, notation notation) {
	if n.shape != scalar {
		d.Add(path, "want a single value, got %v", n)
		return
	}
	if err := notation.read(n.text, v, f); err != nil {
		d.Add(path, "%v", err)
	} else if f.Tag.Get("unit") == "path" && n.text != "" {
		d.makeAbsolute(v, n.place, path)
	}
}

func (d decoder) makeAbsolute(v reflect.Value, from place, path string) {
	file := v.String()
	switch {
	case from == setPlace || filepath.IsAbs(file):
	case from.foreignKey != "":
		file = filepath.Join(filepath.Dir(from.source), file)
	default:
		file = filepath.Join(d.dir, file)
	}
	file, err := filepath.Abs(file)
	if err != nil {
		d.Add(path, "%v", err)
	}
	v.SetString(file)
}

func (d decoder) command(n *node, c *Command, path string) {
	switch {
	case n.shape == mapping:
		d.Add(path, "want a string for the shell or a list of arguments, got %v", n)
	case n.shape == list:
		d.list(n, reflect.ValueOf(&c.Args).Elem(), path)
	case strings.TrimSpace(n.text) == "":
		d.Add(path, "must not be empty")
	default:
		d.decode(n, reflect.ValueOf(&c.Shell).Elem(), path, field{})
	}
}

func (d decoder) named(n *node, v reflect.Value, path string) {
	if n.shape != mapping {
		d.Add(path, "want a mapping of names to values, got %v", n)
		return
	}
	for _, c := range n.children {
		entry := reflect.New(v.Type().Elem()).Elem()
		entry.Field(0).SetString(c.key)
		d.written(c, entry.Field(1), child(path, c.key), field{})
		v.Set(reflect.Append(v, entry))
	}
}

func (d decoder) list(n *node, v reflect.Value, path string) {
	items := n.children
	ofScalars := standsForList(v.Type())
	switch {
	case ofScalars && n.shape == scalar:
		items = []*node{n}
	case n.shape != list:
		d.Add(path, "want a list, got %v", n)
		return
	case len(items) == 0 && (ofScalars || v.Type().Elem() == reflect.TypeFor[faults.Targets]()):
		// It would read as left out, and so select every host instead of none.
		d.Add(path, "must not be empty")
	}
	v.Grow(len(items))
	v.SetLen(len(items))
	for i, c := range items {
		d.written(c, v.Index(i), child(path, i), field{})
	}
}

func (d decoder) mapping(n *node, v reflect.Value, path string) {
	fields := fieldsOf(v.Type())
	given := map[string]bool{}
	before := len(d.found)
	if n.shape != mapping {
		short, ok := shortField(fields)
		if !ok {
			d.Add(path, "want a mapping with keys such as %s, got %v", strings.Join(keysOf(fields)[:min(3, len(fields))], ", "), n)
			return
		}
		given[short.key] = true
		d.decode(n, v.FieldByIndex(short.Index), path, short)
		n = &node{}
	}
	for _, c := range n.children {
		f, ok := lookUp(fields, c.key)
		if !ok {
			d.addAt(c.keyPlace, child(path, c.key), "unknown key%s", suggest.Hint(c.key, keysOf(fields)))
		} else if c.shape != null || c.blank && path != "" {
			// A section may be empty, but a forgotten value is refused: a fault
			// with a blank count would hit every host.
			given[f.key] = true
			if extension, ok := extensionOf(fields, c.key); ok {
				c = d.extension(c, v.FieldByIndex(extension.Index), child(path, c.key), extension)
			}
			d.written(c, v.FieldByIndex(f.Index), child(path, c.key), f)
		}
	}
	// A missing key is most likely the misspelt one that was just reported.
	clean := len(d.found) == before
	for _, f := range fields {
		if f.is("required") && !given[f.key] && clean {
			d.Add(path, "needs the key %q", f.key)
		} else if !f.is("required") && !given[f.key] {
			d.leftOut(v.FieldByIndex(f.Index), child(path, f.key), f)
		}
	}
}

// extension decodes the keys of n that an extending field has, and returns n
// without them.
func (d decoder) extension(n *node, v reflect.Value, path string, f field) *node {
	if n.shape != mapping {
		return n
	}
	keys := keysOf(fieldsOf(f.Type.Elem()))
	own := &node{shape: mapping}
	rest := *n
	rest.children = nil
	for _, c := range n.children {
		if slices.Contains(keys, c.key) {
			own.children = append(own.children, c)
		} else {
			rest.children = append(rest.children, c)
		}
	}
	if own.children != nil {
		d.decode(own, v, path, f)
	}
	return &rest
}

// leftOut fills in the default of a field, or the defaults within it.
func (d decoder) leftOut(v reflect.Value, path string, f field) {
	if text, ok := f.Tag.Lookup("default"); ok {
		d.decode(&node{shape: scalar, text: text}, v, path, f)
	} else if _, isScalar := notationFor(v.Type(), f); !isScalar && v.Kind() == reflect.Struct {
		d.mapping(&node{shape: mapping}, v, path)
	}
}
