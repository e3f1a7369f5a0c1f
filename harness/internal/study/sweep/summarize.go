package sweep

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/caching/cachemetrics"
	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/study"
)

// summarize completes the study from the runs that are done.
func (s *sweeper) summarize() {
	st := &s.Study
	s.gatherRuns()
	st.Interrupted = s.status.Done < s.status.Total
	if st.Interrupted {
		st.Verdict = st.Verdict.And(expect.Inconclusive)
		st.Warnings = append(st.Warnings, fmt.Sprintf("only %d of %d runs are done; the same command does the rest", s.status.Done, s.status.Total))
	}
	s.noteProblems()
	if s.reused > 0 {
		st.Notes = append(st.Notes, fmt.Sprintf("%d of %d runs were in the folder already; remove it to measure them again", s.reused, s.status.Total))
	}
	s.Conclude(st)
}

// gatherRuns gives each point its finished runs, and the study their verdict.
func (s *sweeper) gatherRuns() {
	st := &s.Study
	st.Verdict = expect.Pass
	for i := range st.Points {
		p := &st.Points[i]
		p.Runs = []study.Run{}
		p.Metrics = map[string]study.Estimate{}
		for _, seed := range st.SeedsOf(*p) {
			if r, ok := s.runs[runID{s.fingerprints[i], seed}]; ok {
				p.Runs = append(p.Runs, r)
				st.Verdict = st.Verdict.And(s.verdictOn(r))
			}
		}
		estimate(p)
	}
}

func estimate(p *study.Point) {
	for _, r := range p.Runs {
		for metric := range r.Metrics {
			if _, done := p.Metrics[metric]; !done {
				p.Metrics[metric] = p.Sample(metric).Estimate()
			}
		}
	}
}

// noteProblems adds a warning or a note for each way in which runs went wrong.
func (s *sweeper) noteProblems() {
	st := &s.Study
	s.noteProblem(&st.Warnings, "broke, and are left out of the means", func(r study.Run) string { return r.Broken })
	s.noteProblem(&st.Warnings, "delivered wrong bytes", describeCount(cachemetrics.CorruptBodies))
	s.noteProblem(&st.Warnings, "overloaded the machine, so timings are not to be trusted", func(r study.Run) string { return r.Overloaded })
	s.noteProblem(&st.Warnings, "have warnings", func(r study.Run) string { return strings.Join(r.Warnings, "; ") })
	s.noteProblem(&st.Notes, "have notes", func(r study.Run) string { return strings.Join(r.Notes, "; ") })
	s.noteProblem(&st.Notes, "left requests unanswered", describeCount(cachemetrics.Errors))
	unmet := func(r study.Run) string { return strings.Join(r.Unmet, "; ") }
	s.noteProblem(&st.Warnings, "did not pass the checks of their loads", func(r study.Run) string {
		if r.Checked == "" {
			return ""
		}
		return r.Unmet[0]
	})
	if s.Expect {
		s.noteProblem(&st.Warnings, "did not meet the scenario's expectations", unmet)
	} else {
		s.noteProblem(&st.Notes, "did not meet the scenario's expectations, which decide only with --expect", unmet)
	}
}

func describeCount(metric metrics.Name) func(study.Run) string {
	return func(r study.Run) string {
		if n := r.Metrics[string(metric)]; n > 0 {
			return fmt.Sprintf("%s is %s", metric, metrics.Count.Format(n))
		}
		return ""
	}
}

// noteProblem adds a line to list that counts the runs of which describe says
// something, with the first as an example.
func (s *sweeper) noteProblem(list *[]string, what string, describe func(study.Run) string) {
	count := 0
	example := ""
	for i, p := range s.Study.Points {
		for _, r := range p.Runs {
			detail := describe(r)
			if detail == "" {
				continue
			}
			count++
			if count > 1 {
				continue
			}
			example = s.Study.RunLabel(i, r.Seed) + ": " + detail
			if r.Folder != "" {
				example += "; see " + filepath.Join(s.folder.dir, r.Folder)
			}
		}
	}
	if count > 0 {
		*list = append(*list, fmt.Sprintf("%d of %d runs %s (%s)", count, s.status.Done, what, example))
	}
}
