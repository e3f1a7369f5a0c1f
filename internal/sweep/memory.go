package sweep

import (
	"github.com/KimMachineGun/automemlimit/memlimit"

	"github.com/ringlab/ringlab/internal/scenario"
)

// memoryBudget is what runs may take together: half of what the machine or the
// container has.
func memoryBudget() int64 {
	total, err := memlimit.FromSystem()
	if err != nil {
		total = 4 << 30
	}
	if limit, err := memlimit.FromCgroup(); err == nil {
		total = min(total, limit)
	}
	return int64(total / 2)
}

// footprint is a generous guess at the memory that simulating a scenario takes.
func footprint(s *scenario.Scenario) int64 {
	const perRun, perNode, perObject = 32 << 20, 128 << 10, 512
	var objects int64
	if s.Workload != nil {
		objects = s.Workload.Requests
		if each := s.Cache.Capacity.Objects; each > 0 {
			objects = min(objects, min(each, objects)*int64(s.Nodes))
		}
	}
	return perRun + int64(s.Nodes)*perNode + objects*perObject
}
