package hunt

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/report"
	"github.com/ringlab/ringlab/harness/internal/report/web"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/harness/internal/study/hunt/record"
)

// conclude derives the verdict of a hunt that has ended, perhaps with an error.
func (h *hunter) conclude(interrupted bool, err error) {
	r := &h.Record
	r.Interrupted = interrupted
	r.Command = h.Command
	r.Verdict, r.Conclusion = h.verdict(err)
	r.Broken = ""
	if err != nil {
		r.Broken = clip(err.Error())
	}
	r.Resume = ""
	switch {
	case interrupted:
		r.Resume = h.Resume(h.folder.dir, max(h.timeLeft().Round(time.Second), time.Second))
	case h.Current != nil:
		r.Resume = h.Resume(h.folder.dir, h.Budget)
	}
	r.Warnings = []string{}
	if h.space.checksNothing() {
		r.Warnings = append(r.Warnings, "the scenario expects nothing, so a hunt can find little but a process that dies")
	}
	if h.Current != nil && !interrupted {
		r.Warnings = append(r.Warnings, "the budget ran out before the failure was shrunk and replayed in full")
	}
	if tries := r.Tally.Total(); r.Verdict == expect.Pass && tries < h.Tries {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the budget ran out after %d of the %d tries that --tries asks for", tries, h.Tries))
	}
}

func (h *hunter) verdict(err error) (expect.Verdict, string) {
	r := &h.Record
	tries := r.Tally.Total()
	switch judged := r.Tally.Judged(); {
	case len(r.Failures) == 1:
		return expect.Fail, fmt.Sprintf("found faults that fail %q", r.Failures[0].Check)
	case len(r.Failures) > 1:
		return expect.Fail, fmt.Sprintf("found faults that fail %d different checks", len(r.Failures))
	case err != nil:
		return expect.Inconclusive, "the hunt could not go on"
	case r.Interrupted:
		return expect.Inconclusive, "the hunt was interrupted before it found anything"
	case tries == 0:
		return expect.Inconclusive, "the budget ran out before any run with faults had ended; give a larger one"
	case 2*judged < tries:
		return expect.Inconclusive, fmt.Sprintf("only %d of %d tries could be judged", judged, tries)
	default:
		return expect.Pass, "found no faults that fail the scenario"
	}
}

func (h *hunter) writeReports() error {
	text, jsonErr := h.Record.JSON()
	page, pageErr := web.Hunt(&h.Record)
	junit, junitErr := report.HuntJUnit(&h.Record)
	if err := errors.Join(jsonErr, pageErr, junitErr); err != nil {
		return err
	}
	write := func(name string, data []byte) error { return result.Replace(h.folder.path(name), data) }
	return errors.Join(write(record.File, text), write(result.ReportFile, page), write(result.JUnitFile, junit))
}

// checksNothing reports whether only a process that dies can fail the scenario.
func (sp *space) checksNothing() bool {
	s := sp.base
	return len(s.Expect)+len(s.Steps) == 0 && s.Recovery == nil &&
		!slices.ContainsFunc(s.Load, func(l scenario.LoadSpec) bool { return l.Check != nil }) &&
		!slices.ContainsFunc(s.Programs, func(p scenario.Program) bool { return p.Finishes })
}
