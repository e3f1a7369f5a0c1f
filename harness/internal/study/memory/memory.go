// Package memory says how many runs fit into the machine at once.
package memory

import (
	"github.com/KimMachineGun/automemlimit/memlimit"

	"github.com/ringlab/ringlab/harness/internal/plan"
)

// Budget is what runs may take together: half of what the machine or the
// container has.
func Budget() int64 {
	total, err := memlimit.FromSystem()
	if err != nil {
		total = 4 << 30
	}
	if limit, err := memlimit.FromCgroup(); err == nil {
		total = min(total, limit)
	}
	return int64(total / 2)
}

// OfSimulation is a generous guess at the bytes that simulating a scenario takes.
func OfSimulation(p *plan.Plan) int64 {
	const perRun, perNode, perObject = 32 << 20, 128 << 10, 512
	s := p.Scenario
	var objects int64
	if p.Workload != nil {
		objects = p.Workload.Requests + int64(s.Cache.Options.PoPCache.Replicas)
		if each := s.Cache.Capacity.Objects; each > 0 {
			objects = min(objects, min(each, objects)*int64(s.Nodes))
		}
	}
	return perRun + int64(s.Nodes)*perNode + objects*perObject
}
