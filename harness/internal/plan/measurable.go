package plan

import (
	"fmt"
	"slices"
	"time"

	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/internal/units"
)

// WhyNoValue says why no run of the plan can give a metric a value, as far as that
// is the same for any system. It returns nothing if one may.
func (p *Plan) WhyNoValue(of metrics.Selector) string {
	period := p.Layout.Period(of.Phase)
	switch {
	case of.Recorded.Name != "":
		for _, s := range p.Steps {
			if slices.ContainsFunc(s.Hosts, func(host int) bool { return p.Covers(of, s, host) }) {
				return ""
			}
		}
		return "no step that records it is due in that phase and place"
	case of.Name.Scraped() && !p.scrapedIn(of.Place):
		return "no host there is scraped"
	case of.Name == metrics.HostRestarts && len(p.Scenario.Programs) == 0:
		return "the scenario has no program"
	case of.Metric().OfLoads:
		return p.whyNoLoad(of)
	case of.Name == metrics.DriverLateP99 && p.Workload == nil && len(p.Loads) == 0:
		return "the scenario has no workload"
	case of.Phase == "":
		return ""
	case period.To == period.From:
		return fmt.Sprintf("the phase %s takes no time", of.Phase)
	}
	if end, known := p.fixedEnd(); known && period.From >= end {
		return fmt.Sprintf("the run ends at %s, before the phase %s has lasted; give the scenario a longer duration", units.FormatDuration(end), of.Phase)
	}
	return ""
}

// ScheduledEnd returns the time that the run lasts at least.
func (p *Plan) ScheduledEnd() time.Duration {
	end := p.Scenario.Duration
	if len(p.Timeline) > 0 {
		end = max(end, p.Timeline[len(p.Timeline)-1].At)
	}
	for _, d := range p.Deferred {
		if d.When == nil {
			end = max(end, d.At+d.For)
		}
	}
	return end
}

// fixedEnd returns the end of a run that waits for nothing.
func (p *Plan) fixedEnd() (end time.Duration, known bool) {
	finishes := slices.ContainsFunc(p.Scenario.Programs, func(program scenario.Program) bool { return program.Finishes })
	return p.ScheduledEnd(), p.Nodes == 0 && p.Workload == nil && len(p.Steps) == 0 && len(p.Loads) == 0 && !finishes
}
