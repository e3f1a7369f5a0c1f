package plan

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// A Step is a command to run on some hosts, and what must come of it.
type Step struct {
	// Name is the scenario's, or else "step N", counted from 1.
	Name string
	At   time.Duration
	// Hosts are, for a step with Labels, all that it may run on. See [Plan.HostsOf].
	Hosts  []int
	Labels []string
	// Inside runs it in the program's own container.
	Inside bool
	// Timeout bounds one attempt, and Retry the time in which new ones begin.
	Timeout, Retry time.Duration

	Exit scenario.Exit
	// Output is text that the output must contain.
	Output string
	// Matches and Duration are nil where the step expects nothing.
	Matches  *regexp.Regexp
	Duration *expect.Bound

	// Record is nil unless the step records a number.
	Record *Record

	// position is that of the step in the scenario.
	position int
}

// Command returns the arguments of a step on a host, given the folder of that.
func (p *Plan) Command(s Step, host int, dir string) ([]string, error) {
	x := p.expander(host, dir, p.Scenario.Problems())
	return x.step(s.position), x.problems.Err()
}

func (x expander) step(position int) []string {
	return x.command(fmt.Sprint("steps.", position, ".run"), &x.plan.Scenario.Steps[position].Run)
}

func (p planner) steps() {
	for i, s := range p.Scenario.Steps {
		p.Steps = append(p.Steps, p.step(i, s))
	}
	p.checkRecordedNames()
	slices.SortStableFunc(p.Steps, func(a, b Step) int { return cmp.Compare(a.At, b.At) })
}

func (p planner) step(position int, s scenario.Step) Step {
	path := fmt.Sprint("steps.", position)
	step := Step{
		Name:     cmp.Or(s.Name, fmt.Sprint("step ", position+1)),
		At:       s.At,
		Labels:   s.On.Labels,
		Inside:   s.Inside,
		Timeout:  s.Timeout,
		Retry:    s.Retry,
		Exit:     s.Expect.Exit,
		Output:   s.Expect.Output,
		Matches:  p.pattern(path+".expect.matches", s.Expect.Matches),
		position: position,
	}
	var err error
	roles := p.PossibleRoles()
	step.Hosts, err = roles.Select(p.Seed(path), p.faultHosts(), s.On)
	if all := s.On; err == nil && all.Labels != nil {
		all.Count = 0
		all.Share = 0
		all.Neighbours = false
		step.Hosts, err = roles.Select(0, p.faultHosts(), all)
	}
	p.problems.AddFaults(err, func(int) string { return path })
	p.checkInside(path+".inside", step)
	for _, host := range step.Hosts {
		before := p.problems.Len()
		if p.expander(host, sampleDir, p.problems).step(position); p.problems.Len() > before {
			break
		}
	}
	if s.Expect.Duration != "" {
		bound, err := expect.ParseBound(s.Expect.Duration, metrics.Seconds)
		if err != nil {
			p.problems.Add(path+".expect.duration", "%v", err)
		}
		step.Duration = &bound
	}
	if s.Record != nil {
		step.Record = p.record(path+".record", *s.Record, len(step.Hosts))
	}
	return step
}

// pattern compiles a regular expression, if one is given.
func (p planner) pattern(key, text string) *regexp.Regexp {
	if text == "" {
		return nil
	}
	pattern, err := regexp.Compile(text)
	if err != nil {
		p.problems.Add(key, "not a regular expression: %s", strings.TrimPrefix(err.Error(), "error parsing regexp: "))
	}
	return pattern
}
