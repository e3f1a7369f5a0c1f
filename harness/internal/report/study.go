package report

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/study"
)

// tableWidth is where a table of numbers is split, if no terminal says.
const tableWidth = 120

var outcomeStyles = map[study.Outcome]style{
	study.Holds: green, study.WithinNoise: yellow, study.NotMeasured: yellow, study.DoesNotHold: red,
}

// StudySummary is [Summary] for a sweep or a reproduction.
func StudySummary(w io.Writer, s *study.Study, folder string) error {
	width, terminal := terminalWidth(w)
	if !terminal {
		width = tableWidth
	}
	p := &page{colour: terminal && os.Getenv("NO_COLOR") == ""}
	p.prose("", bold, s.Heading())
	p.prose("", plain, s.Title)
	for _, t := range s.Tables {
		p.table(t, width)
	}
	p.claims(s.Claims)
	p.list("Warnings", yellow, s.Warnings)
	p.list("Notes", plain, s.Notes)

	p.line("")
	p.prose("", verdictStyles[s.Verdict], StudyConclusion(s))
	p.line(indent + "folder  " + harmless(folder))
	p.line(indent + "report  " + harmless(filepath.Join(folder, result.ReportFile)))
	if s.Interrupted {
		p.line(indent + "resume  " + harmless(s.Command))
	} else {
		p.line(indent + "repeat  " + harmless(s.Command))
	}
	_, err := io.WriteString(w, p.out.String())
	return err
}

// StudyConclusion gives the verdict, and counts the runs and the claims.
func StudyConclusion(s *study.Study) string {
	var runs, planned int
	outcomes := map[study.Outcome]int{}
	for _, p := range s.Points {
		runs += len(p.Runs)
		planned += len(s.SeedsOf(p))
	}
	for _, c := range s.Claims {
		outcomes[c.Outcome]++
	}
	var counts []string
	for _, outcome := range []study.Outcome{study.Holds, study.WithinNoise, study.DoesNotHold, study.NotMeasured} {
		if n := outcomes[outcome]; n > 0 {
			counts = append(counts, fmt.Sprint(outcome, ": ", n))
		}
	}
	text := fmt.Sprintf("%s: %d of %d runs done", strings.ToUpper(string(s.Verdict)), runs, planned)
	if counts != nil {
		text += fmt.Sprintf(", %d claims checked (%s)", len(s.Claims), strings.Join(counts, ", "))
	}
	return text
}

func (p *page) claims(claims []study.Claim) {
	if len(claims) > 0 {
		p.heading("Claims")
	}
	margin := padding("", len(indent+study.DoesNotHold+indent))
	for _, c := range claims {
		outcome := indent + string(c.Outcome)
		p.line(p.paint(outcomeStyles[c.Outcome], outcome) + padding(outcome, len(margin)) + p.paint(bold, harmless(c.Label())))
		p.prose(margin, plain, c.Says)
		for _, line := range c.Evidence {
			p.prose(margin, faint, line)
		}
	}
}

// table writes as many columns of numbers as fit beside the labels, and the
// rest below.
func (p *page) table(t study.Table, width int) {
	p.heading(harmless(t.Title))
	rows := slices.Concat([][]string{t.Header}, t.Rows)
	widths, labels := make([]int, len(t.Header)), 0
	for i := range widths {
		for _, row := range rows {
			widths[i] = max(widths[i], len(indent)+columns(harmless(row[i])))
		}
		if i < t.Labels {
			labels += widths[i]
		}
	}
	for from := t.Labels; from < len(widths); {
		to, used := from+1, labels+widths[from]
		for ; to < len(widths) && used+widths[to] < width; to++ {
			used += widths[to]
		}
		if from > t.Labels {
			p.line("")
		}
		for _, row := range rows {
			p.line(aligned(row[:t.Labels], widths) + aligned(row[from:to], widths[from:]))
		}
		from = to
	}
}

func aligned(cells []string, widths []int) string {
	var line strings.Builder
	for i, cell := range cells {
		cell = indent + harmless(cell)
		line.WriteString(cell + padding(cell, widths[i]))
	}
	return line.String()
}
