package run

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/ringlab/ringlab/e2e/scenarios"
	"github.com/ringlab/ringlab/harness/internal/compose"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/internal/suggest"
)

// Load plans the scenario or the Compose project in a file, or else the built-in
// scenario of that name, changed by sets.
func Load(name string, sets []string) (*plan.Plan, error) {
	s, err := Read(name, sets)
	if err != nil {
		return nil, err
	}
	return plan.New(s)
}

// Read is like [Load], but does not plan.
func Read(name string, sets []string) (*scenario.Scenario, error) {
	info, err := os.Stat(name)
	// A folder, such as a run's, does not hide the built-in of its name.
	if errors.Is(err, fs.ErrNotExist) || err == nil && info.IsDir() && slices.Contains(scenarios.Names(), name) {
		return BuiltIn(name, sets)
	}
	return compose.Load(name, sets)
}

// BuiltIn reads the built-in scenario of a name.
func BuiltIn(name string, sets []string) (*scenario.Scenario, error) {
	text, ok := scenarios.Text(name)
	if !ok {
		return nil, fmt.Errorf("%q is neither a file nor a built-in scenario%s", name, suggest.Hint(name, scenarios.Names()))
	}
	return compose.Parse(scenario.Source{Name: name + ".yaml", Data: text}, sets)
}
