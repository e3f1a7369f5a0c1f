package sweep

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path"
	"path/filepath"

	"github.com/ringlab/ringlab/harness/internal/caching/cachemetrics"
	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/study"
)

// maxKeptFolders is how many folders of failed runs a sweep keeps, for their logs.
const maxKeptFolders = 10

func (s *sweeper) measure(ctx context.Context, j job) (study.Run, error) {
	p, err := s.variants[j.point].plan(j.seed)
	if err != nil {
		return study.Run{}, err
	}
	if s.Runtime != run.Sim {
		return s.measureReal(ctx, p, path.Join(runsDir, fmt.Sprintf("%.8s-seed-%d", s.fingerprints[j.point], j.seed)))
	}
	// A simulation needs no folder: it can be repeated, bit for bit.
	found, err := run.Simulate(ctx, p, s.showProgress)
	if err != nil {
		return study.Run{}, err
	}
	return studyRun(found, j.seed), nil
}

func (s *sweeper) measureReal(ctx context.Context, p *plan.Plan, folder string) (study.Run, error) {
	dir := filepath.Join(s.folder.dir, folder)
	record, err := run.Run(ctx, p, run.Options{Runtime: s.Runtime, Out: dir, FreePorts: true, Progress: s.showProgress})
	if ctx.Err() != nil {
		return study.Run{}, os.RemoveAll(dir)
	}
	if err != nil {
		return study.Run{}, err
	}
	r := studyRun(record.Result, p.Scenario.Seed)
	if s.verdictOn(r) == expect.Fail && s.keptFolders < maxKeptFolders {
		s.keptFolders++
		r.Folder = folder
		return r, nil
	}
	return r, os.RemoveAll(dir)
}

// studyRun returns what a study keeps of a result.
func studyRun(found *result.Result, seed uint64) study.Run {
	r := study.Run{Seed: seed, Verdict: found.Verdict, Overloaded: found.Trust.Cause(), Metrics: found.Metrics}
	r.Notes = found.Notes
	r.Warnings = found.Mishaps()
	for _, c := range found.Checks {
		switch {
		case c.OK:
		case c.Load != "" || c.Inconclusive: // the run went to its end, so its metrics stand
			r.Checked = cmp.Or(r.Checked, expect.Pass).And(c.Verdict())
			r.Unmet = append(r.Unmet, c.Name+": "+c.Detail)
		default:
			r.Broken = fmt.Sprintf("the check %q failed: %s", c.Name, c.Detail)
			r.Metrics = map[string]float64{}
			return r
		}
	}
	r.Expectations = found.Expectations
	for _, e := range found.Expectations {
		if e.Verdict != expect.Pass {
			r.Unmet = append(r.Unmet, e.Metric+": "+e.Reason)
		}
	}
	for _, step := range found.Steps {
		if step.Verdict != expect.Pass {
			r.Unmet = append(r.Unmet, step.Name+": "+step.Reason)
		}
	}
	return r
}

// verdictOn leaves expectations out unless they were asked for, since those of a
// scenario seldom suit all of its variants. Checks and wrong bytes always count.
func (s *sweeper) verdictOn(r study.Run) expect.Verdict {
	switch {
	case r.Broken != "" || corrupt(r):
		return expect.Fail
	case s.Expect:
		return r.Verdict
	default:
		return cmp.Or(r.Checked, expect.Pass)
	}
}

func corrupt(r study.Run) bool { return r.Metrics[string(cachemetrics.CorruptBodies)] > 0 }
