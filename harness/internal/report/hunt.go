package report

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/report/junit"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/study/hunt/record"
)

// HuntSummary is [Summary] for a hunt.
func HuntSummary(w io.Writer, h *record.Hunt, folder string) error {
	_, terminal := terminalWidth(w)
	p := &page{colour: terminal && os.Getenv("NO_COLOR") == ""}
	p.prose("", bold, fmt.Sprintf("Hunt of %s on %s, seed %d", h.Name, h.Runtime, h.Seed))
	p.prose("", plain, HuntEffort(h))
	var unjudged []string
	for _, r := range h.Unjudged {
		unjudged = append(unjudged, fmt.Sprintf("%d %s: %s", r.Count, r.Outcome, r.Example))
	}
	p.list("Bounds", plain, slices.Concat(h.Bounds, KindsInWords(h.Kinds)))
	p.list("Not judged", yellow, unjudged)
	p.list("Warnings", yellow, h.Warnings)
	p.list("Notes", plain, h.Notes)
	for _, f := range h.Failures {
		p.heading("Found: " + harmless(f.Check))
		p.prose(indent, plain, f.Detail)
		for _, fault := range f.Faults {
			p.line(indent + "- " + harmless(fault))
		}
		p.prose(indent, plain, FailureHistory(f))
		p.line(indent + "report  " + harmless(filepath.Join(folder, f.Report)))
		p.line(indent + "replay  " + harmless(f.Command))
	}

	p.line("")
	p.prose("", verdictStyles[h.Verdict], strings.ToUpper(string(h.Verdict))+": "+h.Conclusion)
	p.line(indent + "folder  " + harmless(folder))
	p.line(indent + "report  " + harmless(filepath.Join(folder, result.ReportFile)))
	if h.Resume != "" {
		p.line(indent + "resume  " + harmless(h.Resume))
	} else {
		p.line(indent + "repeat  " + harmless(h.Command))
	}
	_, err := io.WriteString(w, p.out.String())
	return err
}

// KindsInWords lists the kinds that were used, and then those left out for each reason.
func KindsInWords(kinds []record.Kind) (lines []string) {
	reasons := []string{""}
	names := map[string][]string{}
	for _, k := range kinds {
		if !slices.Contains(reasons, k.LeftOut) {
			reasons = append(reasons, k.LeftOut)
		}
		names[k.LeftOut] = append(names[k.LeftOut], k.Name)
	}
	lines = []string{"kinds: " + strings.Join(names[""], ", ")}
	for _, why := range reasons[1:] {
		lines = append(lines, fmt.Sprintf("without %s: %s", strings.Join(names[why], ", "), why))
	}
	return lines
}

// HuntEffort says how many schedules were tried, and what became of them.
func HuntEffort(h *record.Hunt) string {
	var parts []string
	for _, outcome := range record.Outcomes() {
		if n := h.Tally[outcome]; n > 0 {
			parts = append(parts, count(int64(n))+" "+string(outcome))
		}
	}
	if parts == nil {
		return fmt.Sprintf("No try ended in %s.", h.Spent)
	}
	return fmt.Sprintf("%s in %s: %s.", numberOf(h.Tally.Total(), "try", "tries"), h.Spent, strings.Join(parts, ", "))
}

// FailureHistory says how a failure was found and shrunk, and how often it repeats.
func FailureHistory(f record.Failure) string {
	text := fmt.Sprintf("Try %d found it after %s, with %s. ", f.First.Number, f.FoundAfter, numberOf(len(f.First.Faults), "fault", "faults"))
	switch {
	case len(f.Faults) == 0:
		text += "It also fails now and then without any. "
	case f.Shrunk:
		text += fmt.Sprintf("It was shrunk to %d, in a run of %s. ", len(f.Faults), f.Length)
	default:
		text += fmt.Sprintf("Shrinking got as far as %d, in a run of %s. ", len(f.Faults), f.Length)
	}
	if f.Replays.Total() == 0 {
		return text + "It has not been replayed."
	}
	text += fmt.Sprintf("It failed in %d of %d replays", f.Replays[record.Failed], f.Replays.Total())
	if n := f.Replays.Total() - f.Replays.Judged(); n > 0 {
		text += fmt.Sprintf(", and %d could not be judged", n)
	}
	return text + "."
}

func numberOf(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return count(int64(n)) + " " + many
}

// HuntJUnit returns a hunt as JUnit XML, with a case for the search and one for each failure.
func HuntJUnit(h *record.Hunt) ([]byte, error) {
	class := h.Name + ".hunt"
	cases := []junit.Case{{Class: class, Name: "search", Seconds: h.Spent.Float(), Output: HuntEffort(h)}}
	if h.Broken != "" {
		cases[0].Outcome = junit.Errored
		cases[0].Message = h.Broken
	} else if h.Verdict == expect.Inconclusive {
		cases[0].Outcome = junit.Skipped
		cases[0].Message = "inconclusive: " + h.Conclusion
	}
	for _, f := range h.Failures {
		detail := strings.Join(slices.Concat([]string{f.Detail}, f.Faults, []string{FailureHistory(f), f.Command}), "\n")
		cases = append(cases, junit.Case{Class: class, Name: f.Check, Outcome: junit.Failed, Message: f.Detail, Detail: detail})
	}
	return junit.Suite{Name: h.Name, Started: h.Started, Seconds: h.Spent.Float(), Cases: cases}.XML()
}
