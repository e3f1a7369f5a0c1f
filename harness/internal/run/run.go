// Package run takes a scenario from its name to its result: it picks the
// runtime, and keeps the run's folder.
package run

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/ringlab/ringlab/harness/internal/caching"
	"github.com/ringlab/ringlab/harness/internal/caching/recorder"
	"github.com/ringlab/ringlab/harness/internal/caching/ringnode"
	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/load"
	"github.com/ringlab/ringlab/harness/internal/load/driver"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/runtime/cluster"
	"github.com/ringlab/ringlab/harness/internal/runtime/docker"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
	"github.com/ringlab/ringlab/harness/internal/runtime/sim"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/harness/internal/scrape"
	"github.com/ringlab/ringlab/harness/internal/testbed"
	"github.com/ringlab/ringlab/internal/suggest"
)

// A Runtime is something that nodes can run on.
type Runtime string

// The runtimes.
const (
	Netns  Runtime = "netns"
	Sim    Runtime = "sim"
	Docker Runtime = "docker"
	Swarm  Runtime = "swarm"
)

// Runtimes lists their names.
func Runtimes() []string { return []string{string(Netns), string(Sim), string(Docker), string(Swarm)} }

// Check returns an error if there is no such runtime.
func (r Runtime) Check() error {
	if r != "" && !slices.Contains(Runtimes(), string(r)) {
		return fmt.Errorf("unknown runtime %q%s", r, suggest.Hint(string(r), Runtimes()))
	}
	return nil
}

// RuntimeFor returns the runtime for a plan if none is asked for: Docker if a program
// needs a container, and otherwise the usual one.
func RuntimeFor(p *plan.Plan, usual Runtime) Runtime {
	if slices.ContainsFunc(p.Scenario.Programs, func(program scenario.Program) bool { return program.InContainer() }) {
		return Docker
	}
	return usual
}

// Options say how to run a plan. The zero value is a quiet run.
type Options struct {
	// Runtime, if empty, is Docker or Netns, as the plan needs.
	Runtime Runtime
	// Out is the run's folder. Empty means a new one under runs/.
	Out string
	// Capture, unless empty, is a pcap file to write.
	Capture string
	// Command is what the result gives as the way to repeat the run.
	Command  string
	Progress func(progress.Status)
	// Records, unless empty, is the format of a file with a line for each request.
	Records recorder.Format
	// FreePorts publishes on free ports of the machine, whichever the scenario names.
	FreePorts bool
	// OnPublish, unless nil, is called before the start with a plan that has its ports' addresses.
	OnPublish func(*plan.Plan)
	// Own has the caller's drivers and checks for loads.
	Own load.Registry

	// deployment, unless nil, stands in for the machines of a swarm.
	deployment cluster.Deployment
}

func (o Options) registry() load.Registry { return o.Own.Over(driver.BuiltIn()) }

// Check returns why a plan cannot be run with these options, or nil.
func (o Options) Check(p *plan.Plan) error { return o.withDefaults(p).check(caching.NewPlan(p)) }

func (o Options) check(p *caching.Plan) error {
	if err := errors.Join(o.Runtime.Check(), o.checkRecords()); err != nil {
		return err
	}
	switch {
	case o.Runtime == Sim && o.Capture != "":
		return errors.New("the sim runtime has no packets to capture; use --runtime netns")
	case o.Runtime == Sim:
		return p.Scenario.Within(sim.Limits())
	case o.Runtime == Swarm && o.Capture != "":
		return errors.New("on the swarm runtime no machine sees all packets to capture; use --runtime netns")
	case o.Runtime == Swarm:
		if err := cluster.Check(p.Scenario); err != nil {
			return err
		}
	}
	if p.Scenario.Slowdown.Slows() {
		if err := o.checkSlowdown(p.Plan); err != nil {
			return err
		}
	}
	var containers error
	if o.Runtime != Docker && o.Runtime != Swarm {
		containers = refuseContainers(p.Scenario)
	}
	return errors.Join(containers, ringnode.Supports(p), o.CheckLoads(p.Plan))
}

// refuseContainers names each key that only a container can honour.
func refuseContainers(s *scenario.Scenario) error {
	problems := s.Problems()
	for i, program := range s.Programs {
		if program.Image != "" {
			problems.Add(fmt.Sprint("programs.", i, ".image"), "only containers have an image; use --runtime docker")
		} else {
			problems.Refuse(scenario.ContainerKeys(i), "this needs a container; use --runtime docker")
		}
	}
	return problems.Err()
}

// CheckLoads finds mistakes in drivers, their options and checks, whatever the runtime.
func (o Options) CheckLoads(p *plan.Plan) error { return o.registry().Validate(p) }

// CheckExpectations refuses those that no run of the plan could give a value. A run
// goes ahead with them, and fails: under --set, it may be wanted for its figures.
func (o Options) CheckExpectations(p *plan.Plan) error {
	problems := p.Scenario.Problems()
	nodes := caching.NewPlan(p)
	for i, e := range p.Expectations {
		why := nodes.WhyNoValue(e.Selector)
		if o.Runtime == Sim && !sim.Measures(e.Selector.Name) {
			why = "the sim runtime does not measure it"
		}
		if why != "" {
			problems.Add("expect."+p.Scenario.Expect[i].Metric, "no run can give this a value: %s", why)
		}
	}
	return problems.Err()
}

func (o Options) withDefaults(p *plan.Plan) Options {
	if o.Runtime == "" {
		o.Runtime = RuntimeFor(p, Netns)
	}
	if o.Progress == nil {
		o.Progress = func(progress.Status) {}
	}
	return o
}

// A Record is a finished run, and where its files are.
type Record struct {
	*result.Result
	Dir string
}

// Run plays a plan. If ctx ends, the record has what was measured until then. An
// error means bad input or trouble with the machine; if that came after the
// start, there is a record too.
func Run(ctx context.Context, p *plan.Plan, o Options) (*Record, error) {
	r, err := begin(ctx, caching.NewPlan(p.ForRun()), o)
	if err != nil {
		return nil, err
	}
	if r.Runtime == Sim {
		return r.simulate(ctx)
	}
	tb, err := r.open(ctx)
	if err != nil && ctx.Err() != nil {
		return r.end(&result.Result{}, true, nil)
	} else if err != nil {
		return r.end(nil, false, err)
	}
	if tb.SetUp(ctx) == nil {
		tb.Play(ctx)
	}
	interrupted := ctx.Err() != nil
	found, err := tb.Finish()
	return r.end(found, interrupted, err)
}

func (r *running) simulate(ctx context.Context) (*Record, error) {
	var journalErr error
	found, err := sim.Run(ctx, sim.Config{Plan: r.plan, Recorder: r.recorder, Progress: r.Progress, Journal: func(e result.Entry) {
		if journalErr == nil {
			journalErr = r.folder.Append(e)
		}
	}})
	return r.end(found, ctx.Err() != nil, errors.Join(err, journalErr))
}

// Simulate plays a plan on the virtual clock, and keeps no folder.
func Simulate(ctx context.Context, p *plan.Plan, show func(progress.Status)) (*result.Result, error) {
	nodes := caching.NewPlan(p)
	found, err := sim.Run(ctx, sim.Config{Plan: nodes, Journal: func(result.Entry) {}, Progress: show})
	if err != nil {
		return nil, err
	}
	conclude(nodes, found)
	return found, nil
}

// conclude adds what only the plan knows, and derives the verdict.
func conclude(p *caching.Plan, found *result.Result) {
	found.Notes = slices.Concat(p.Notes, found.Notes)
	if found.Slowdown.Slows() {
		found.Notes = append(found.Notes, fmt.Sprintf("time ran %d times slower than life; all times and rates here are the scenario's", found.Slowdown))
	}
	for _, r := range p.Layout.RecordedSelectors() {
		if _, builtIn := metrics.Lookup(r.Name); builtIn || r.Recorded.Unit != metrics.Number {
			if found.Units == nil {
				found.Units = map[metrics.Name]metrics.Unit{}
			}
			found.Units[r.Name] = r.Recorded.Unit
		}
	}
	for i, j := range found.Expectations {
		if j.Value == nil && j.Verdict == expect.Fail {
			if why := p.WhyNoValue(p.Expectations[i].Selector); why != "" {
				found.Expectations[i].Reason += ": " + why
			}
		}
	}
	p.Annotate(found)
	found.Conclude()
}

// A running is a run whose folder is open.
type running struct {
	Options
	plan     *caching.Plan
	folder   *result.Folder
	started  time.Time
	recorder *recorder.Recorder
	// scraper is nil unless programs have pages to scrape.
	scraper *scrape.Scraper
	// records is nil unless they were asked for.
	records *recorder.Records
	// loads is nil unless the plan has some.
	loads *load.System
	// ports is nil unless the plan publishes some.
	ports *testbed.Ports
}

// admit refuses what it can before a folder is made, or an earlier run in it lost.
func (o Options) admit(ctx context.Context, p *caching.Plan) error {
	if err := o.check(p); err != nil || o.Runtime == Sim {
		return err
	}
	// Otherwise this would show only when an earlier run's files are gone.
	if dir := filepath.Dir(o.Capture); o.Capture != "" && dir != filepath.Clean(o.Out) {
		if _, err := os.Stat(dir); err != nil {
			return fmt.Errorf("create the capture: %w", err)
		}
	}
	if o.Runtime == Swarm {
		return o.diagnoseCluster(ctx)
	}
	if o.Runtime == Docker {
		hosts, err := SampleHosts(p.Plan)
		if err == nil {
			err = preflight.Unfit(docker.Diagnose(ctx, hosts, o.Out))
		}
		if err != nil {
			return err
		}
	}
	size := netns.Size{Hosts: len(p.Hosts)}
	for _, h := range p.Hosts {
		if h.Program != "" {
			size.Programs++
		}
	}
	if err := netns.Fits(size); err != nil {
		return err
	}
	if err := preflight.Unfit(diagnoseDisks(p.Plan)); err != nil {
		return err
	}
	return FindPrograms(ctx, p.Plan)
}

func begin(ctx context.Context, p *caching.Plan, o Options) (*running, error) {
	o = o.withDefaults(p.Plan)
	if err := o.admit(ctx, p); err != nil {
		return nil, err
	}
	r := &running{Options: o, plan: p, started: time.Now()}
	err := r.reservePorts(ctx)
	if err != nil {
		return nil, err
	}
	if r.folder, err = result.Create(o.Out, p.Scenario.Name, r.started); err != nil {
		r.ports.Close()
		return nil, err
	}
	if err := errors.Join(r.folder.WriteScenario(p.Scenario.Stored()), r.beginExtras()); err != nil {
		return nil, errors.Join(err, r.close())
	}
	return r, nil
}

// end completes what a runtime found, if anything, and stores it.
func (r *running) end(found *result.Result, interrupted bool, err error) (*Record, error) {
	if found == nil {
		return nil, errors.Join(err, r.close())
	}
	if err != nil {
		found.Checks = append(found.Checks, result.Check{Name: "the testbed works", Detail: err.Error()})
	}
	found.Name = r.plan.Scenario.Name
	found.Runtime = string(r.Runtime)
	found.Command = r.Command
	found.Started = r.started
	found.Interrupted = interrupted
	found.Phases = result.PhasesOf(r.plan.Layout)
	var encodeErr error
	found.Scenario, encodeErr = r.plan.Scenario.MarshalJSON()
	conclude(r.plan, found)
	return &Record{found, r.folder.Dir()}, errors.Join(err, encodeErr, r.folder.WriteResult(found), r.writeExtras(), r.close())
}
