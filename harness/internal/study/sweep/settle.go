package sweep

import (
	"context"
	"errors"
	"fmt"

	"github.com/ringlab/ringlab/harness/internal/study"
)

func (d *Design) checkSettle() error {
	switch most := maxRuns / len(d.variants); {
	case d.Settle == 0:
		return nil
	case d.Seeds < 2:
		return errors.New("--settle: one seed cannot show what is within noise; give --seeds 2 or more")
	case d.Settle <= d.Seeds || d.Settle > most:
		return fmt.Errorf("--settle: want more than the %d seeds that every point has, and at most %d; got %d", d.Seeds, most, d.Settle)
	}
	return nil
}

// settle runs the undecided points on the extra seeds. It chooses them once and
// does all of their runs, since stopping at the first clear result would make
// chance look like a finding.
func (s *sweeper) settle(ctx context.Context) error {
	st := &s.Study
	s.gatherRuns()
	for _, point := range s.Undecided(st) {
		st.Points[point].Undecided = true
		st.ExtraSeeds = seedsFrom(st.Seeds[0]+uint64(s.Seeds), s.Settle-s.Seeds)
	}
	return s.work(ctx, s.resume(st.ExtraSeeds, func(p study.Point) bool { return p.Undecided }))
}
