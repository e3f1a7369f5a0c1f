package overlay

import (
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Options holds the parameters of the schemes, in a section for each. A section
// that is zero stands for its defaults.
//
// The tags are those of package scenario, which reads the sections under
// "cache": key, with ",positive" if zero is refused, default, max and oneof.
// A section's schemes tag lists those that use it. A field that is tagged
// "node" in place of "key" differs between nodes, and so is not in scenarios.
// A section may have a method "validate() error".
type Options struct {
	Proxy     ProxyOptions     `key:"proxy" schemes:"central subway"`
	Subway    SubwayOptions    `key:"subway" schemes:"subway"`
	PoPCache  PoPCacheOptions  `key:"popcache" schemes:"popcache"`
	Community CommunityOptions `key:"community" schemes:"community"`
	Adaptive  AdaptiveOptions  `key:"adaptive" schemes:"adaptive"`
}

// An option is one field of one section.
type option struct {
	name  string
	tag   reflect.StructTag
	value reflect.Value
}

func keyOf(tag reflect.StructTag) string {
	key, _, _ := strings.Cut(tag.Get("key")+tag.Get("node"), ",")
	return key
}

func optionsOf(section reflect.StructField, values reflect.Value) (options []option) {
	for field, value := range values.Fields() {
		options = append(options, option{keyOf(section.Tag) + "." + keyOf(field.Tag), field.Tag, value})
	}
	return options
}

func fillDefaults(section reflect.StructField, values reflect.Value) {
	if !values.IsZero() {
		return
	}
	for _, o := range optionsOf(section, values) {
		if text, ok := o.tag.Lookup("default"); ok {
			_ = o.parse(text) // a test reads them all
		}
	}
}

// For returns only the sections that a scheme uses, with their defaults.
func (o Options) For(s Scheme) Options {
	for section, values := range reflect.ValueOf(&o).Elem().Fields() {
		if slices.Contains(strings.Fields(section.Tag.Get("schemes")), string(s)) {
			fillDefaults(section, values)
		} else {
			values.SetZero()
		}
	}
	return o
}

// Validate returns what is wrong between the options of a section, if anything.
func (o Options) Validate() error {
	for _, values := range reflect.ValueOf(o).Fields() {
		if section, ok := reflect.TypeAssert[interface{ validate() error }](values); ok && !values.IsZero() {
			if err := section.validate(); err != nil {
				return err
			}
		}
	}
	return nil
}

// String writes what Set reads.
func (o *Options) String() string {
	var pairs []string
	for section, values := range reflect.ValueOf(o).Elem().Fields() {
		for _, each := range optionsOf(section, values) {
			if !each.value.IsZero() || !values.IsZero() && each.tag.Get("default") != "" {
				pairs = append(pairs, fmt.Sprint(each.name, "=", each.value))
			}
		}
	}
	return strings.Join(pairs, ",")
}

// Set reads pairs such as "community.alpha=0.01", with commas between them. It
// makes Options a flag.Value.
func (o *Options) Set(text string) error {
	for pair := range strings.FieldsSeq(strings.ReplaceAll(text, ",", " ")) {
		name, value, _ := strings.Cut(pair, "=")
		if err := o.set(name, value); err != nil {
			return fmt.Errorf("%.60s: %w", name, err)
		}
	}
	return nil
}

func (o *Options) set(name, text string) error {
	var names []string
	for section, values := range reflect.ValueOf(o).Elem().Fields() {
		for _, each := range optionsOf(section, values) {
			if each.name == name {
				fillDefaults(section, values)
				return each.read(text)
			}
			names = append(names, each.name)
		}
	}
	return fmt.Errorf("unknown option; the options are %s", strings.Join(names, ", "))
}

// read sets the option, within the limits of its tags.
func (o option) read(text string) error {
	if valid := strings.Fields(o.tag.Get("oneof")); len(valid) > 0 && !slices.Contains(valid, text) {
		return fmt.Errorf("%.60q is none of %s", text, strings.Join(valid, ", "))
	}
	if err := o.parse(text); err != nil {
		return err
	}
	if strings.HasSuffix(o.tag.Get("key"), ",positive") && o.value.IsZero() {
		return errors.New("must be above 0")
	}
	greatest := option{value: reflect.New(o.value.Type()).Elem()}
	if limit, ok := o.tag.Lookup("max"); ok && greatest.parse(limit) == nil && o.number() > greatest.number() {
		return fmt.Errorf("%s is above the limit of %s", text, limit)
	}
	return nil
}

func (o option) number() float64 { return o.value.Convert(reflect.TypeFor[float64]()).Float() }

func (o option) parse(text string) (err error) {
	want := "a number"
	switch into := o.value.Addr().Interface().(type) {
	case encoding.TextUnmarshaler:
		return into.UnmarshalText([]byte(text))
	case *bool:
		if *into, err = strconv.ParseBool(text); err != nil {
			return fmt.Errorf("want true or false, got %.60q", text)
		}
		return nil
	case *float64:
		*into, err = strconv.ParseFloat(text, 64)
	case *int:
		want = "a whole number"
		*into, err = strconv.Atoi(text)
	case *time.Duration:
		want = "a duration"
		*into, err = time.ParseDuration(text)
	default:
		o.value.SetString(text)
		return nil
	}
	if valid := err == nil && o.number() >= 0; !valid { // NaN is not
		return fmt.Errorf("want %s that is not negative, got %.60q", want, text)
	}
	return nil
}
