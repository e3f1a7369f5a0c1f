package scenario

import (
	"encoding/json"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ringlab/ringlab/harness/internal/caching/cacheconf"
	"github.com/ringlab/ringlab/harness/internal/metrics"
)

// A schema is the part of JSON Schema, draft 7, that scenarios need. It accepts
// all that the decoder does. Units, and how keys bear on each other, are left to
// the decoder and the planner.
type schema struct {
	Dialect     string             `json:"$schema,omitempty"`
	Title       string             `json:"title,omitempty"`
	Description string             `json:"description,omitempty"`
	Type        []string           `json:"type,omitempty"`
	Enum        []*string          `json:"enum,omitempty"`
	Pattern     string             `json:"pattern,omitempty"`
	Minimum     *float64           `json:"minimum,omitempty"`
	Maximum     *float64           `json:"maximum,omitempty"`
	Default     json.RawMessage    `json:"default,omitempty"`
	Items       *schema            `json:"items,omitempty"`
	Properties  map[string]*schema `json:"properties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	// Others is false, or the schema of the values under all other keys.
	Others any       `json:"additionalProperties,omitempty"`
	AnyOf  []*schema `json:"anyOf,omitempty"`
}

// Schema returns the JSON Schema of scenario files, which gives editors completion.
func Schema() ([]byte, error) {
	s := schemaOf(reflect.TypeFor[Scenario](), field{})
	s.Dialect, s.Title = "http://json-schema.org/draft-07/schema#", "ringlab scenario"
	text, err := json.MarshalIndent(s, "", "  ")
	return append(text, '\n'), err
}

// Keys maps each key that holds a single value, outside lists, to its valid
// values if they can be listed.
func Keys() map[string][]string {
	keys := map[string][]string{}
	schemaOf(reflect.TypeFor[Scenario](), field{}).addKeys(keys, "")
	return keys
}

func (s *schema) addKeys(keys map[string][]string, path string) {
	for key, property := range s.Properties {
		property.addKeys(keys, child(path, key))
	}
	for _, form := range s.AnyOf {
		form.addKeys(keys, path)
	}
	if slices.Contains(s.Type, "string") {
		keys[path] = nil
		for _, value := range s.Enum {
			if value != nil {
				keys[path] = append(keys[path], *value)
			}
		}
	}
}

// schemaOf follows [decoder.decode].
func schemaOf(t reflect.Type, f field) *schema {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	switch _, isScalar := notationFor(t, f); {
	case isScalar:
		return scalarSchema(t, f)
	case t == reflect.TypeFor[Command]():
		s := schemaOf(reflect.TypeFor[[]string](), field{})
		s.Description = "A string for the shell, or a list of arguments."
		return s
	case f.is("listed"):
		return listedSchema(t.Elem())
	case f.is("named"):
		return namedSchema(t.Elem())
	case t.Kind() == reflect.Slice:
		s := &schema{Type: []string{"array"}, Items: schemaOf(t.Elem(), field{})}
		if standsForList(t) {
			s.Type = append(s.Type, s.Items.Type...)
		}
		return s
	default:
		return mappingSchema(t)
	}
}

func namedSchema(entry reflect.Type) *schema {
	value := schemaOf(entry.Field(1).Type, field{})
	s := &schema{Type: []string{"object"}, Others: value}
	if entry == reflect.TypeFor[Expectation]() {
		s.Description, s.Properties = `Metrics with their bounds, such as ">= 0.3" or "10..20".`, map[string]*schema{}
		for _, m := range metrics.Catalogue() {
			s.Properties[string(m.Name)] = &schema{Type: value.Type, Description: m.Meaning}
		}
	}
	return s
}

func mappingSchema(t reflect.Type) *schema {
	s := &schema{Type: []string{"object"}, Properties: map[string]*schema{}, Others: false}
	fields := fieldsOf(t)
	for _, key := range keysOf(fields) {
		f, _ := lookUp(fields, key)
		property := schemaOf(f.Type, f)
		if extension, ok := extensionOf(fields, key); ok {
			maps.Copy(property.asMapping().Properties, schemaOf(extension.Type, extension).Properties)
		}
		if f.is("required") {
			s.Required = append(s.Required, key)
		} else {
			property.allowNull()
		}
		if text, ok := f.Tag.Lookup("default"); ok {
			if property.Default = json.RawMessage(text); !plainNumber.MatchString(text) {
				property.Default = json.RawMessage(quoteJSON(text))
			}
		}
		s.Properties[key] = property
	}
	if short, ok := shortField(fields); ok {
		return &schema{AnyOf: []*schema{s, schemaOf(short.Type, short)}}
	}
	return s
}

// asMapping returns the long form of a value that also has a short one.
func (s *schema) asMapping() *schema {
	if s.AnyOf != nil {
		return s.AnyOf[0]
	}
	return s
}

// allowNull lets a key be written and yet left out.
func (s *schema) allowNull() {
	s = s.asMapping()
	if s.Type = append(s.Type, "null"); s.Enum != nil {
		s.Enum = append(s.Enum, nil)
	}
}

var (
	unitHints = map[string]string{
		"share": "A share, such as 25% or 0.25.", "rate": "A rate, such as 400/s.",
		"bitrate": "A bandwidth, such as 10Mbit, or unlimited.", "path": "A path, from the scenario's folder.",
	}
	typeHints = map[reflect.Type]string{
		reflect.TypeFor[time.Duration]():      "A duration, such as 500ms or 2m.",
		reflect.TypeFor[cacheconf.Capacity](): "A number of objects, or bytes such as 10MB.",
		reflect.TypeFor[Sizes]():              "A size or a range of them, such as 1KB or 0..4MB.",
		reflect.TypeFor[Span]():               "A stretch of time, such as 10s..20s, or 10s.. to the end.",
		reflect.TypeFor[Mode]():               "Permissions in octal, such as 0640.",
		reflect.TypeFor[Rlimit]():             `A number, unlimited, or a soft and a hard limit as in "1024:4096".`,
		reflect.TypeFor[Port]():               "A port to publish, such as 8080:80, 53/udp or 9000-9009:9000-9009.",
		reflect.TypeFor[Restart]():            "no, always, unless-stopped, on-failure, or on-failure:3.",
		reflect.TypeFor[Exit]():               `An exit status, such as 0 or "!= 0".`,
	}
)

func scalarSchema(t reflect.Type, f field) *schema {
	// The decoder sees only text, whatever type YAML gives it.
	s := &schema{Type: []string{"string", "number"}, Description: unitHints[f.Tag.Get("unit")] + typeHints[t]}
	switch valid := choices(t, f); {
	case valid != nil:
		s.Type = []string{"string"}
		for _, value := range valid {
			s.Enum = append(s.Enum, &value)
		}
	case t.Kind() == reflect.Bool:
		s.Type, s.Pattern = []string{"boolean", "string"}, "^([Tt][Rr][Uu][Ee]|[Ff][Aa][Ll][Ss][Ee])$"
	case t.Kind() == reflect.String:
		s.Type = append(s.Type, "boolean")
	case f.Tag.Get("unit") == "offset":
		s.Description = "A duration that may be negative, such as 2m or -30s."
		s.Pattern = `^\s*[-+]?\.?[0-9]`
	case t.Kind() != reflect.Struct && f.Tag.Get("unit") != "bitrate": // these have words among their values
		s.Pattern, s.Minimum = `^\s*\.?[0-9]`, new(0.0)
	}
	if limit, ok := f.Tag.Lookup("max"); ok {
		s.Description = strings.TrimSpace(s.Description + " At most " + limit + ".")
		if greatest, err := strconv.ParseFloat(limit, 64); err == nil {
			s.Maximum = &greatest
		}
	}
	return s
}
