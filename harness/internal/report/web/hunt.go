package web

import (
	"fmt"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/report"
	"github.com/ringlab/ringlab/harness/internal/report/chart"
	"github.com/ringlab/ringlab/harness/internal/study/hunt/record"
)

// Hunt returns the report of a hunt.
func Hunt(h *record.Hunt) ([]byte, error) {
	p := &page{
		Name: h.Name, Verdict: h.Verdict, Conclusion: sentence(h.Conclusion), Command: h.Command, Warnings: h.Warnings,
		About: []string{fmt.Sprintf("A hunt on %s with seed %d, %s. %s", h.Runtime, h.Seed, h.Started.Format(dateLayout), report.HuntEffort(h))},
	}
	for i, f := range h.Failures {
		p.Why = append(p.Why, huntFailure(i, f))
	}
	p.Top = []section{huntKinds(h)}
	p.Trust = []section{{ID: "bounds", Title: "What was fair", Notes: sentences(h.Bounds, h.Notes)}, huntGrowth(h)}
	p.Sections = []section{huntUnjudged(h)}
	p.Appendix = []section{huntTries(h)}
	return p.render()
}

func sentences(lists ...[]string) (all []string) {
	for _, list := range lists {
		for _, s := range list {
			all = append(all, sentence(s))
		}
	}
	return all
}

func huntFailure(i int, f record.Failure) section {
	t := table{Header: []string{"", "check", "tries", "files", ""}, Cards: true, Rows: []row{{
		Verdict: expect.Fail, Remark: f.Detail, Output: strings.Join(append(append([]string{}, f.Faults...), "", f.Command), "\n"),
		Cells: []cell{
			mark(expect.Fail), text(f.Check), number(count(f.Seen)),
			{Text: f.Scenario, Link: f.Scenario},
			{Text: "report of a failing run", Link: f.Report},
		},
	}}}
	return section{ID: fmt.Sprint("failure-", i+1), Title: "Found: " + f.Check, Lead: report.FailureHistory(f), Tables: []table{t}}
}

func huntKinds(h *record.Hunt) section {
	s := section{ID: "kinds", Title: "What was tried", Lead: "A try counts for each kind of fault that it had."}
	t := table{Header: []string{"kind", "tries", "failed", "not judged"}}
	for _, k := range h.Kinds {
		if k.LeftOut != "" {
			continue
		}
		t.add(code(k.Name), number(count(k.Tally.Total())), number(count(k.Tally[record.Failed])), number(count(k.Tally.Total()-k.Tally.Judged())))
	}
	s.Tables = []table{t}
	s.Notes = sentences(report.KindsInWords(h.Kinds)[1:])
	return s
}

func huntGrowth(h *record.Hunt) section {
	seen := chart.Series{Style: chart.Line}
	for _, s := range h.Growth {
		seen.Points = append(seen.Points, chart.Point{X: float64(s.Tries), Y: float64(s.Behaviours)})
	}
	if len(seen.Points) < 2 {
		return section{}
	}
	c := chart.Chart{
		Title: "Different behaviours seen", Series: []chart.Series{seen},
		X: chart.Axis{Title: "tries", Whole: true, Tight: true}, Y: chart.Axis{Title: "behaviours", Whole: true, Include: []float64{0}},
	}
	caption := "Kinds of log line, moves of labels and magnitudes of metrics. While this still rises, a longer hunt has more to see."
	return section{ID: "growth", Title: "Novelty", Figures: []figure{draw("behaviours", c, caption)}}
}

func huntUnjudged(h *record.Hunt) section {
	t := table{Header: []string{"outcome", "tries", "for example"}, Cards: true}
	for _, r := range h.Unjudged {
		t.add(text(string(r.Outcome)), number(count(r.Count)), text(r.Example))
	}
	return section{ID: "unjudged", Title: "Not judged", Lead: "These tries say nothing about the system.", Tables: []table{t}}
}

func huntTries(h *record.Hunt) section {
	t := table{Header: []string{"try", "outcome", "new behaviours"}, Cards: true}
	for _, try := range h.Tries {
		verdict := expect.Inconclusive
		switch try.Outcome {
		case record.Passed:
			verdict = expect.Pass
		case record.Failed:
			verdict = expect.Fail
		default:
		}
		t.Rows = append(t.Rows, row{Verdict: verdict, Output: strings.Join(try.Faults, "\n"), Cells: []cell{
			text(count(try.Number)), {Text: string(try.Outcome), Class: "mark " + string(verdict), Aside: try.Check}, number(count(try.New)),
		}})
	}
	title := "The schedules"
	if len(h.Tries) < h.Tally.Total() {
		title = fmt.Sprintf("The first %d schedules", len(h.Tries))
	}
	return section{ID: "tries", Title: title, Tables: []table{t}}
}
