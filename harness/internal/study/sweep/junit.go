package sweep

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/caching/cachemetrics"
	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/report/junit"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/study"
)

// writeJUnit stores a case for each run that was planned, so that the file
// agrees with the exit status even if the sweep was cut short.
func (s *sweeper) writeJUnit() error {
	suite := junit.Suite{Name: s.Study.Name, Started: s.Study.Started}
	for point, p := range s.Study.Points {
		for _, seed := range s.Study.SeedsOf(p) {
			c := s.junitCase(job{point, seed})
			c.Class = fmt.Sprint(s.Study.Name, ".", s.Study.Kind)
			c.Name = s.Study.RunLabel(point, seed)
			suite.Seconds += c.Seconds
			suite.Cases = append(suite.Cases, c)
		}
	}
	text, err := suite.XML()
	if err != nil {
		return err
	}
	return result.Replace(filepath.Join(s.folder.dir, result.JUnitFile), text)
}

func (s *sweeper) junitCase(j job) junit.Case {
	if err := s.errs[j]; err != nil {
		return junit.Case{Outcome: junit.Errored, Message: err.Error(), Detail: err.Error()}
	}
	r, done := s.runs[runID{s.fingerprints[j.point], j.seed}]
	if !done {
		return junit.Case{Outcome: junit.Skipped, Message: "not run: the sweep ended early", Detail: s.Command}
	}
	c := junit.Case{Seconds: r.Metrics[string(metrics.Duration)]}
	problems := problemsOf(r)
	switch verdict := s.verdictOn(r); {
	case verdict == expect.Pass:
		c.Output = strings.Join(problems, "\n")
		return c
	case r.Broken != "":
		c.Outcome = junit.Errored
	case verdict == expect.Fail:
		c.Outcome = junit.Failed
	default:
		c.Outcome = junit.Skipped
		c.Message = "inconclusive: "
	}
	c.Message += strings.Join(problems, "; ")
	if r.Folder != "" {
		problems = append(problems, "see "+filepath.Join(s.folder.dir, r.Folder))
	}
	c.Detail = strings.Join(append(problems, s.Command), "\n")
	return c
}

// problemsOf lists what went wrong in a run, the gravest first.
func problemsOf(r study.Run) []string {
	all := slices.Concat([]string{r.Broken, describeCount(cachemetrics.CorruptBodies)(r)}, r.Unmet, []string{r.Overloaded})
	return slices.DeleteFunc(all, func(problem string) bool { return problem == "" })
}
