package scenario

import (
	"maps"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/internal/suggest"
)

// A Dependency is a program that another waits for before its first start.
type Dependency struct {
	Program string
	Wait    Wait
}

// A Wait says what to wait for.
type Wait struct {
	// Condition is empty for AfterFinished if the program finishes, and else for AfterReady.
	Condition Condition `key:"condition,short,bare" oneof:"started ready finished"`
	// Optional skips a program that the scenario lacks, and hosts that join late.
	Optional bool `key:"optional"`
}

// A Condition is how far all hosts of a program have got.
type Condition string

// The conditions. Each includes those before it.
const (
	AfterStarted  Condition = "started"
	AfterReady    Condition = "ready"
	AfterFinished Condition = "finished" // with status 0
)

// On returns the condition that holds for a program.
func (w Wait) On(p *Program) Condition {
	switch {
	case w.Condition != "":
		return w.Condition
	case p.Finishes:
		return AfterFinished
	default:
		return AfterReady
	}
}

// order checks the names in after, and that no program waits for itself.
func (c checker) order() {
	after := map[string][]Dependency{}
	for _, p := range c.s.Programs {
		after[p.Name] = p.After
	}
	// An entry is false while the programs that it comes after are being visited.
	settled := map[string]bool{}
	var circle func(name string) []string
	circle = func(name string) []string {
		if done, visited := settled[name]; visited {
			if done {
				return nil
			}
			return []string{name}
		}
		settled[name] = false
		defer func() { settled[name] = true }()
		for _, other := range after[name] {
			if rest := circle(other.Program); rest != nil {
				return append([]string{name}, rest...)
			}
		}
		return nil
	}
	for i, p := range c.s.Programs {
		key := child("programs", i) + ".after"
		for j, d := range p.After {
			at := child(key, j)
			if !c.given(at) {
				at = child(key, d.Program)
			}
			switch other := c.s.program(d.Program); {
			case other == nil && !d.Wait.Optional:
				c.Add(at, "there is no program %q%s", d.Program, suggest.Hint(d.Program, slices.Sorted(maps.Keys(after))))
			case other != nil && d.Wait.Condition == AfterFinished && !other.Finishes:
				c.Add(at, `%s is not meant to end; give it "finishes: true", or wait until it is ready`, d.Program)
			}
		}
		if names := circle(p.Name); names != nil {
			c.Add(key, "these would wait for each other: %s", strings.Join(names, " after "))
		}
	}
}
