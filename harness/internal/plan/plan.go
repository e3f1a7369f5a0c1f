// Package plan turns a scenario into everything that a runtime needs: hosts
// with their places, the network, the faults' timeline, steps, requests and
// expectations. All that is left to chance follows from the scenario's seed,
// and none of it depends on the caching scheme.
package plan

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/caching/workload"
	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/network/nat"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/internal/slowdown"
	"github.com/ringlab/ringlab/topologies"
)

// A Plan is a scenario made definite. It never changes, so goroutines may share
// it.
type Plan struct {
	Scenario *scenario.Scenario
	// Hosts are the cache nodes, then the programs' hosts, then the origin if
	// there are caches of either kind, then the clients of the loads, then the host
	// outside if ports are published.
	Hosts []Host
	// Nodes is the number of cache nodes. It is below the scenario's if groups
	// are collapsed.
	Nodes int
	// Caches are the hosts that a workload asks: its target's, or else the cache nodes.
	// Clients are those that it asks from, which are the same unless it says otherwise.
	Caches, Clients wan.Span
	Topology        *topologies.Topology
	WAN             wan.Config
	NATs            []nat.Config
	Timeline        []faults.Event
	// Deferred are the faults that have no events in the timeline.
	Deferred []Deferred
	Phases   []metrics.Phase
	// FaultSpan is nil but in a plan from [Plan.ForRun] that has deferred faults.
	FaultSpan *metrics.FaultSpan
	// Steps are in the order of their times, and of the file among equals.
	Steps        []Step
	Loads        []Load
	Ports        []Port
	Expectations []expect.Expectation
	Layout       metrics.Layout
	// Workload is nil if the scenario has none. [Plan.Requests] starts it.
	Workload *workload.Workload
	// Pages are those to scrape, and Charted the metrics to chart from them.
	Pages   []Page
	Charted []metrics.Name
	// Notes say where the plan had to depart from its input.
	Notes []string

	// files has the content of each of the programs' files, by its key.
	files     map[string]proc.File
	byName    map[string]int
	byProgram map[string][]peer
	// networks has the name for each bit of a wan.Networks.
	networks []string
}

// New plans a scenario. Its error has a line for each problem, with the place
// in the scenario's file.
func New(s *scenario.Scenario) (*Plan, error) {
	p := planner{&Plan{Scenario: s, Notes: slices.Clone(s.Notes()), networks: s.NetworkNames()}, s.Problems()}
	// A stage builds on those before it, so their problems would echo in it.
	for _, stage := range [][]func(){
		{p.topology, p.checkSharedNATs},
		{p.hosts, p.workload, p.readFiles},
		{p.network, p.programs, p.pages, p.steps, p.timeline, p.loads, p.deferred, p.checkOrder, p.checkMTUs, p.checkPaths, p.phases, p.expectations},
	} {
		for _, part := range stage {
			part()
		}
		if err := p.problems.Err(); err != nil {
			return nil, err
		}
	}
	return p.Plan, nil
}

// A planner fills in a plan.
type planner struct {
	*Plan
	problems *scenario.Problems
}

// Seed returns the seed of one purpose. With a stream for each, a change to one
// part of a scenario leaves the others' chances as they were.
func (p *Plan) Seed(purpose string) uint64 {
	sum := sha256.Sum256(fmt.Append(nil, p.Scenario.Seed, " ", purpose))
	return binary.BigEndian.Uint64(sum[:])
}

func (p *Plan) random(purpose string) *rand.Rand {
	return rand.New(rand.NewPCG(p.Seed(purpose), 0))
}

func (p planner) expectations() {
	p.Layout.Phases = p.Phases
	for i, h := range p.Hosts {
		p.Layout.Hosts = append(p.Layout.Hosts, metrics.Host{
			Name: h.Name, Site: h.Site, Group: h.Group, Program: h.Program, Load: h.Load, Communities: h.Communities,
			Node: p.Caches.Has(i), Client: p.Clients != p.Caches && p.Clients.Has(i),
		})
	}
	for _, e := range p.Scenario.Expect {
		metric, err := p.Layout.Parse(e.Metric)
		if err != nil {
			p.problems.Add("expect."+e.Metric, "%v", err)
			continue
		}
		bound, err := expect.ParseBound(e.Bound, metric.Metric().Unit)
		if err != nil {
			p.problems.Add("expect."+e.Metric, "%v", err)
			continue
		}
		p.Expectations = append(p.Expectations, expect.Expectation{Selector: metric, Bound: bound})
		p.Layout.Watched = append(p.Layout.Watched, metric)
	}
}

// Watching returns a plan whose runs also measure these metrics.
func (p *Plan) Watching(selectors []metrics.Selector) *Plan {
	wider := *p
	wider.Layout.Watched = slices.Concat(p.Layout.Watched, selectors)
	return &wider
}

// SlowedDown returns the plan with another slowdown.
func (p *Plan) SlowedDown(factor slowdown.Factor) *Plan {
	slowed := *p
	slowed.Scenario = new(*p.Scenario)
	slowed.Scenario.Slowdown = factor
	slowed.WAN.Slowdown = factor
	return &slowed
}
