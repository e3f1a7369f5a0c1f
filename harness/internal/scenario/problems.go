package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/faults"
)

// maxProblems is as many as anyone reads at once.
const maxProblems = 20

// A place is where a value was written: in a file, or in an argument.
type place struct {
	source       string
	line, column int
	// foreignKey is the value's path in a Compose file, if it comes from one.
	foreignKey string
}

// setPlace is the place of all that comes from --set.
var setPlace = place{source: "--set"}

func (p place) String() string {
	if p.line == 0 {
		return p.source
	}
	return fmt.Sprintf("%s:%d:%d", p.source, p.line, p.column)
}

// A problem is one thing that is wrong with a scenario.
type problem struct {
	at         place
	key, cause string
}

func (p problem) Error() string {
	parts := []string{p.at.String(), cmp.Or(p.at.foreignKey, p.key), p.cause}
	return strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), ": ")
}

// Problems gathers what is wrong with a scenario, so that its author hears all
// of it at once.
type Problems struct {
	places map[string]place
	found  []problem
}

// Problems returns an empty list that knows where the keys of s were written.
func (s *Scenario) Problems() *Problems { return &Problems{places: s.places} }

// Add records a problem with the key at a path such as "faults.0.at". If that
// key was left out, the nearest one around it gives the place.
func (p *Problems) Add(key, format string, args ...any) {
	around := key
	for around != "" && !p.given(around) {
		around = around[:max(0, strings.LastIndexByte(around, '.'))]
	}
	p.addAt(p.places[around], key, format, args...)
}

func (p *Problems) addAt(at place, key, format string, args ...any) {
	p.found = append(p.found, problem{at, key, fmt.Sprintf(format, args...)})
}

// AddFaults records the errors that package faults found. The function gives
// the path of the fault with an index.
func (p *Problems) AddFaults(err error, path func(index int) string) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, err := range joined.Unwrap() {
			p.AddFaults(err, path)
		}
	} else if e, ok := errors.AsType[*faults.Error](err); ok {
		p.Add(child(path(e.Fault), e.Key), "%s", e.Cause)
	}
}

// Len returns the number of problems so far.
func (p *Problems) Len() int { return len(p.found) }

func (p *Problems) given(key string) bool {
	_, ok := p.places[key]
	return ok
}

// cite names a second key that a problem involves. It says so if --set gave
// the value, which the reader would look for in the file in vain.
func (p *Problems) cite(key string, value any) string {
	if p.places[key] == setPlace {
		return fmt.Sprintf("%s (%v, from --set)", key, value)
	}
	return fmt.Sprintf("%s (%v)", key, value)
}

// Err returns the problems in the order of the file, one a line, or nil.
func (p *Problems) Err() error {
	slices.SortStableFunc(p.found, func(a, b problem) int {
		return cmp.Or(cmp.Compare(a.at.line, b.at.line), cmp.Compare(a.at.column, b.at.column))
	})
	found := slices.Compact(slices.Clone(p.found))
	var errs []error
	for _, problem := range found[:min(len(found), maxProblems)] {
		errs = append(errs, problem)
	}
	if more := len(found) - len(errs); more > 0 {
		errs = append(errs, fmt.Errorf("and %d more", more))
	}
	return errors.Join(errs...)
}

// child returns the path of a key or an index below another path.
func child[K string | int](path string, key K) string {
	name := fmt.Sprint(key)
	if path == "" || name == "" {
		return path + name
	}
	return path + "." + name
}
