// Package web makes the HTML reports of runs, studies and comparisons. A page is
// one file, and fetches nothing. Its only script searches the logs.
package web

import (
	"bytes"
	"crypto/sha256"
	_ "embed" // for the template, the style sheet and the script
	"encoding/base64"
	"html/template"
	"slices"
	"strconv"
	"sync"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/report"
	"github.com/ringlab/ringlab/harness/internal/report/chart"
	"github.com/ringlab/ringlab/harness/internal/result"
)

var (
	//go:embed page.html
	pageTemplate string
	//go:embed style.css
	styleSheet string
	//go:embed logs.js
	logsScript string
)

// parsed parses on first use, so that it does not slow the start of every
// program that imports the harness.
var parsed = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("page").Funcs(template.FuncMap{
		"styleSheet": func() template.CSS { return template.CSS(styleSheet) },
		"logsScript": func() template.JS { return template.JS(logsScript) },
		// The page's policy names the script by its hash, so that no other can run.
		"logsScriptHash": func() string {
			sum := sha256.Sum256([]byte(logsScript))
			return base64.StdEncoding.EncodeToString(sum[:])
		},
	}).Parse(pageTemplate))
})

const dateLayout = "2006-01-02 15:04:05 MST"

// A page is all that the template knows. Only a figure's SVG is markup.
type page struct {
	Name string
	// Verdict is empty if nothing was judged.
	Verdict            expect.Verdict
	Conclusion         string
	About              []string
	Command            string
	Warnings           []string
	Tiles              []tile
	Why, Top, Trust    []section
	Sections, Appendix []section
}

// A tile is one of the main metrics, at the top of a page.
type tile struct {
	Label string
	Value cell
}

type section struct {
	ID, Title, Lead string
	Figures         []figure
	Tables          []table
	Waterfalls      []waterfall
	Conflicts       []conflict
	Why             report.Why
	Board           *board
	Partitions      []partition
	Log             []logRow
	Notes           []string
}

func (s section) empty() bool {
	return s.Board == nil && len(s.Figures)+len(s.Tables)+len(s.Waterfalls)+len(s.Notes)+
		len(s.Conflicts)+len(s.Why.Lines)+len(s.Partitions)+len(s.Log) == 0
}

type figure struct {
	ID      string
	SVG     template.HTML
	Caption string
}

type table struct {
	Title  string
	Header []string
	Rows   []row
	// Cards lets a phone show each row as a few lines, with the header's words.
	Cards bool
}

// A row has a remark and quoted output below it.
type row struct {
	Cells          []cell
	Verdict        expect.Verdict
	Remark, Output string
	// Chart is the ID of a figure that may explain it.
	Chart string
}

type cell struct {
	Text, Class string
	// Aside follows the text in smaller letters.
	Aside string
	// Link, unless empty, is the path of a file beside the page.
	Link string
	// Metric and Exact are the key and the number in result.json, if any.
	Metric, Exact string
}

func (p *page) render() ([]byte, error) {
	for _, list := range []*[]section{&p.Why, &p.Top, &p.Trust, &p.Sections, &p.Appendix} {
		for i := range *list {
			s := &(*list)[i]
			s.Tables = slices.DeleteFunc(s.Tables, func(t table) bool { return len(t.Rows) == 0 })
			s.Figures = slices.DeleteFunc(s.Figures, func(f figure) bool { return f.SVG == "" })
		}
		*list = slices.DeleteFunc(*list, section.empty)
	}
	var b bytes.Buffer
	err := parsed().Execute(&b, p)
	return b.Bytes(), err
}

// has reports whether the page has a figure, so that no link is left dangling.
func (p *page) has(id string) bool {
	return slices.ContainsFunc(p.Sections, func(s section) bool {
		return slices.ContainsFunc(s.Figures, func(f figure) bool { return f.ID == id && f.SVG != "" })
	})
}

// draw returns an empty figure, which a page leaves out, for a chart without points.
func draw(id string, c chart.Chart, caption string) figure {
	if !slices.ContainsFunc(c.Series, func(s chart.Series) bool { return len(s.Points) > 0 }) {
		return figure{}
	}
	for i := range c.Series {
		if c.Series[i].Colour == 0 {
			c.Series[i].Colour = i + 1 // so that it keeps its colour if another goes
		}
	}
	c.Series = slices.DeleteFunc(c.Series, func(s chart.Series) bool { return len(s.Points) == 0 })
	return figure{ID: id, SVG: template.HTML(c.SVG()), Caption: caption}
}

func (t *table) add(cells ...cell) { t.Rows = append(t.Rows, row{Cells: cells}) }

func text(s string) cell   { return cell{Text: s} }
func code(s string) cell   { return cell{Text: s, Class: "code"} }
func number(s string) cell { return cell{Text: s, Class: "number"} }

func mark(v expect.Verdict) cell { return cell{Text: report.Mark(v), Class: "mark " + string(v)} }

// measured shows a metric of a result, or a dash.
func measured(r *result.Result, metric string) cell {
	v, ok := r.Metrics[metric]
	if !ok {
		return number("-")
	}
	c := number(r.UnitOf(metric).Format(v))
	c.Metric = metric
	c.Exact = strconv.FormatFloat(v, 'f', -1, 64)
	return c
}

func count[N int | int64](n N) string { return metrics.Count.Format(float64(n)) }

// tableOf takes rows of text, whose first columns are labels and the rest numbers.
func tableOf(header []string, labels int, rows [][]string) table {
	t := table{Header: header}
	for _, texts := range rows {
		cells := make([]cell, len(texts))
		for i, s := range texts {
			cells[i] = text(s)
			if i >= labels {
				cells[i] = number(s)
			}
		}
		t.add(cells...)
	}
	return t
}

// sortFailuresFirst puts first the rows that did not pass.
func (t *table) sortFailuresFirst() {
	order := []expect.Verdict{expect.Fail, expect.Inconclusive, expect.Pass}
	slices.SortStableFunc(t.Rows, func(a, b row) int { return slices.Index(order, a.Verdict) - slices.Index(order, b.Verdict) })
}
