// Package harness runs ringlab testbeds from Go.
//
// [Start] gives a test its own hosts on an emulated wide-area network, to run
// commands on, connect from and break at will. [Run] plays a whole scenario, as
// `ringlab run` does.
//
// It works with or without root and needs no TestMain: the test binary runs a
// second copy of itself to hold the namespaces. Nothing outlives the test, even
// if it is killed, but for containers, which `ringlab clean` removes.
package harness

import (
	"errors"
	"slices"

	"github.com/ringlab/ringlab/harness/internal/compose"
	"github.com/ringlab/ringlab/harness/internal/load"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// A Config says what to run. One of Scenario and YAML is set.
type Config struct {
	// Scenario is the path of a scenario or a Compose file, or the name of a built-in one.
	Scenario string
	// YAML is the text of a scenario. Its paths start at the working folder.
	YAML string
	// Set changes the scenario. Each entry is "key=value", as for --set.
	Set []string
	// Runtime is a name that --runtime takes. Empty means "docker" if a program
	// runs in a container, and otherwise "netns".
	Runtime string
	// Out is the folder for the run's files. Empty means a temporary one for
	// [Start], and otherwise a new one under runs/.
	Out string
	// Capture, unless empty, is a pcap file to write the WAN's packets to.
	Capture string
	// FreePorts publishes the programs' ports on free ones of the machine, whichever the
	// scenario names, so that tests can run side by side. See [Testbed.Published].
	FreePorts bool
	// Drivers and Checkers are further ones that the scenario's loads can name. Only
	// [Run] runs loads.
	Drivers  map[string]Driver
	Checkers map[string]Checker
}

func (c Config) plan(more ...string) (*plan.Plan, error) {
	sets := slices.Concat(c.Set, more)
	if (c.Scenario == "") == (c.YAML == "") {
		return nil, errors.New("harness: set one of Config.Scenario and Config.YAML")
	}
	if c.Scenario != "" {
		return run.Load(c.Scenario, sets)
	}
	s, err := compose.Parse(scenario.Source{Name: "scenario", Data: []byte(c.YAML)}, sets)
	if err != nil {
		return nil, err
	}
	return plan.New(s)
}

func (c Config) options() run.Options {
	own := load.Registry{Drivers: map[string]load.Driver{}, Checkers: map[string]load.Checker{}}
	for name, d := range c.Drivers {
		own.Drivers[name] = d.internal()
	}
	for name, checker := range c.Checkers {
		own.Checkers[name] = checker.internal
	}
	return run.Options{Runtime: run.Runtime(c.Runtime), Out: c.Out, Capture: c.Capture, FreePorts: c.FreePorts, Own: own}
}
