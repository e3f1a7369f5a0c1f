package plan

import "github.com/ringlab/ringlab/internal/workload"

// Requests returns the workload's requests from the first, warm-up included.
// The scenario must have a workload.
func (p *Plan) Requests() workload.Source {
	population := workload.Population{Nodes: p.Scenario.Nodes}
	groups := p.Scenario.Groups
	if groups != nil {
		population.GroupSize = groups.Size
	}
	for g := range groups.Count(p.Scenario.Nodes) {
		members := make([]int, groups.Size)
		for i := range members {
			members[i] = g*groups.Size + i
		}
		population.Groups = append(population.Groups, members)
	}
	source := workload.New(p.seed("requests"), p.workload(), population)
	if groups != nil && groups.Collapse {
		return collapsed{source, len(population.Groups), groups.Size}
	}
	return source
}

// Sizes returns the size of each object that [Plan.Requests] asks for. The
// scenario must have a workload.
func (p *Plan) Sizes() workload.Sizes {
	return workload.NewSizes(p.seed("requests"), p.workload())
}

func (p *Plan) workload() workload.Config {
	w := p.Scenario.Workload
	return workload.Config{Kind: w.Kind, Objects: w.Objects, Alpha: w.Alpha, Requests: w.Requests, MinSize: w.Size.Min, MaxSize: w.Size.Max}
}

// collapsed hands each group's requests to the one node that stands for it.
// Those nodes come first, and the ungrouped ones close up behind them.
type collapsed struct {
	source       workload.Source
	groups, size int
}

func (c collapsed) Next() (workload.Request, bool) {
	r, ok := c.source.Next()
	if r.Node < c.groups*c.size {
		r.Node /= c.size
	} else {
		r.Node -= c.groups * (c.size - 1)
	}
	return r, ok
}
