package scenario

import (
	"cmp"
	"time"

	"github.com/ringlab/ringlab/faults"
)

const (
	// smokeTestLength is long enough for a service that fails soon after its start to do so.
	smokeTestLength = 10 * time.Second
	// defaultHealthTimeout is Docker's.
	defaultHealthTimeout = 30 * time.Second
)

// isIdle reports whether nothing but steps would happen to the programs.
func (s *Scenario) isIdle() bool { return len(s.Load)+len(s.Faults) == 0 && s.Workload == nil }

// addSmokeTest is for a Compose project of which nothing is asked. Its run would end, and
// pass, as soon as the services had started. Instead they have to stay up for a while,
// and then still be healthy.
func (s *Scenario) addSmokeTest() {
	if len(s.Steps) > 0 || !s.isIdle() {
		return
	}
	s.imported.smokeTest = true
	s.Duration = cmp.Or(s.Duration, smokeTestLength)
	for _, p := range s.Programs {
		if p.Finishes || p.Ready == nil || p.Ready.Health == nil || p.Ready.Health.Run == nil {
			continue
		}
		h := p.Ready.Health
		s.Steps = append(s.Steps, Step{
			Name:    p.Name + " is still healthy",
			At:      s.Duration,
			On:      faults.Targets{Programs: []string{p.Name}},
			Run:     *h.Run,
			Inside:  true,
			Timeout: cmp.Or(h.Timeout, defaultHealthTimeout),
			// Compose, too, lets a check fail once.
			Retry: cmp.Or(h.Timeout, smokeTestLength),
		})
	}
}
