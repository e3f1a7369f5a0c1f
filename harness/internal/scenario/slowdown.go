package scenario

import (
	"fmt"

	"github.com/ringlab/ringlab/internal/slowdown"
)

// FollowsSlowdown returns nil if all that the scenario runs can be slowed down, and
// else an error that names the programs that cannot.
func (s *Scenario) FollowsSlowdown() error {
	problems := s.Problems()
	for i, p := range s.Programs {
		if !p.FollowsSlowdown {
			problems.Add(fmt.Sprint("programs.", i, ".name"), "%s would run at full speed in a testbed that is slowed down, so its time-outs would come early; "+
				"multiply them by $%s and add \"follows_slowdown: true\", or run without a slowdown", p.Name, slowdown.Variable)
		}
	}
	return problems.Err()
}
