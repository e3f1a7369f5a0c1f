package scenario

import (
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ringlab/ringlab/harness/internal/caching/cacheconf"
	"github.com/ringlab/ringlab/harness/internal/caching/workload"
	"github.com/ringlab/ringlab/internal/suggest"
	"github.com/ringlab/ringlab/internal/units"
)

// A notation reads and writes one kind of scalar.
type notation struct {
	parse  func(text string, into reflect.Value) error
	format func(reflect.Value) string
}

// notationOf makes a notation for the types that convert to T.
func notationOf[T any](parse func(string) (T, error), format func(T) string) notation {
	return notation{
		parse: func(text string, into reflect.Value) error {
			value, err := parse(text)
			into.Set(reflect.ValueOf(value).Convert(into.Type()))
			return err
		},
		format: func(v reflect.Value) string { return format(v.Convert(reflect.TypeFor[T]()).Interface().(T)) },
	}
}

var (
	byUnit = map[string]notation{
		"share":   notationOf(units.ParseShare, units.FormatShare),
		"rate":    notationOf(units.ParseRate, units.FormatRate),
		"bytes":   notationOf(units.ParseBytes, units.FormatBytes),
		"offset":  notationOf(units.ParseOffset, units.FormatDuration),
		"bitrate": notationOf(units.ParseBitrate, units.FormatBitrate),
	}
	durations = notationOf(units.ParseDuration, units.FormatDuration)
	numbers   = notationOf(units.ParseNumber, units.FormatNumber)
	truths    = notationOf(parseTruth, strconv.FormatBool)
	texts     = notationOf(parseText, func(s string) string { return s })
	wholes    = notation{parseWhole, func(v reflect.Value) string { return fmt.Sprint(v) }}
	marshaled = notation{
		parse: func(text string, into reflect.Value) error {
			return into.Addr().Interface().(encoding.TextUnmarshaler).UnmarshalText([]byte(text))
		},
		format: func(v reflect.Value) string {
			text, _ := v.Interface().(encoding.TextMarshaler).MarshalText() // ours never fail
			return string(text)
		},
	}
)

// notationFor returns the notation of a type, or false if it is no scalar.
func notationFor(t reflect.Type, f field) (notation, bool) {
	if n, ok := byUnit[f.Tag.Get("unit")]; ok {
		return n, true
	}
	switch t.Kind() {
	case reflect.Struct:
		return marshaled, t.Implements(reflect.TypeFor[encoding.TextMarshaler]())
	case reflect.String:
		return texts, true
	case reflect.Bool:
		return truths, true
	case reflect.Float64:
		return numbers, true
	case reflect.Int, reflect.Int64, reflect.Uint64:
		if t == reflect.TypeFor[time.Duration]() {
			return durations, true
		}
		return wholes, true
	default:
		return notation{}, false
	}
}

func parseTruth(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on":
		return true, nil
	case "false", "no", "off":
		return false, nil
	}
	return false, fmt.Errorf("want true or false, got %.60q", text)
}

// respell returns the one valid name that text differs from only in case, or in
// what stands between its words. If there is none, it returns text.
func respell(text string, valid []string) string {
	plain := strings.NewReplacer(" ", "-", "_", "-")
	alike := slices.DeleteFunc(slices.Clone(valid), func(name string) bool { return !strings.EqualFold(plain.Replace(name), plain.Replace(text)) })
	if len(alike) != 1 {
		return text
	}
	return alike[0]
}

// parseText refuses the one character that no argument or file name can hold.
func parseText(text string) (string, error) {
	if strings.ContainsRune(text, 0) {
		return "", errors.New("must not hold a NUL character")
	}
	return text, nil
}

func parseWhole(text string, into reflect.Value) error {
	n, err := units.ParseWhole(text)
	switch {
	case err != nil:
		return err
	case into.CanUint():
		into.SetUint(n)
	case int64(n) < 0 || into.OverflowInt(int64(n)):
		return fmt.Errorf("%s is too large", text)
	default:
		into.SetInt(int64(n))
	}
	return nil
}

// read sets v from text, within the limits that the field's tags give.
func (n notation) read(text string, v reflect.Value, f field) error {
	if valid := choices(v.Type(), f); valid != nil {
		if text = respell(text, valid); !slices.Contains(valid, text) {
			return fmt.Errorf("unknown value %.60q%s", text, suggest.Hint(text, valid))
		}
	}
	if err := n.parse(text, v); err != nil {
		return err
	}
	if f.is("positive") && v.IsZero() {
		return fmt.Errorf("must be above 0, got %s", text)
	}
	if limit, ok := f.Tag.Lookup("max"); ok {
		greatest := reflect.New(v.Type()).Elem()
		if err := n.parse(limit, greatest); err != nil {
			return err
		}
		if v.CanInt() && v.Int() > greatest.Int() || v.CanFloat() && v.Float() > greatest.Float() {
			return fmt.Errorf("%s is above the limit of %s", text, limit)
		}
	}
	return nil
}

// choices returns the valid values of a field, or nil if they are not listed.
func choices(t reflect.Type, f field) []string {
	switch t {
	case reflect.TypeFor[cacheconf.Scheme]():
		return asStrings(cacheconf.Schemes())
	case reflect.TypeFor[workload.Kind]():
		return asStrings(workload.Kinds())
	}
	if valid, ok := f.Tag.Lookup("oneof"); ok {
		return strings.Fields(valid)
	}
	return nil
}

func asStrings[S ~string](values []S) []string {
	names := make([]string, len(values))
	for i, v := range values {
		names[i] = string(v)
	}
	return names
}
