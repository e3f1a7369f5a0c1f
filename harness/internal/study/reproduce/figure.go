package reproduce

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/study"
)

// A plannedFigure is a figure that knows which point and metric give each of
// its numbers.
type plannedFigure struct {
	figure
	x     plannedAxis
	lines []line
}

// A line is one metric of one series.
type line struct {
	series, seriesLabel string
	// metricLabel is empty if the metric is the series' own.
	formula, metricLabel string
	// cells has an entry for each place.
	cells []cell
}

type cell struct {
	point int
	y     quantity
}

func (d *designer) planFigure(spec figure) (*plannedFigure, error) {
	f := &plannedFigure{figure: spec, x: plannedAxis{places: []place{{}}}}
	if d.Quick {
		f.Title += " (scaled down)"
	}
	if f.X != "" {
		var err error
		if f.x, err = d.Axes[f.X].plan(d.Quick); err != nil {
			return nil, fmt.Errorf("axis %s: %w", f.X, err)
		}
	}
	for _, name := range f.Series {
		for _, l := range f.linesOf(name, d.Series[name]) {
			for _, at := range f.x.places {
				c, err := d.cell(f, l, at)
				if err != nil {
					return nil, fmt.Errorf("series %s: %w", name, err)
				}
				l.cells = append(l.cells, c)
			}
			f.lines = append(f.lines, l)
		}
	}
	return f, nil
}

func (f figure) linesOf(name string, s series) []line {
	l := line{series: name, seriesLabel: cmp.Or(s.Label, name), formula: s.Metric}
	if s.Metric != "" {
		return []line{l}
	}
	var lines []line
	for _, metric := range f.Metrics {
		label, formula, _ := strings.Cut(metric, " = ")
		l.metricLabel = label
		l.formula = cmp.Or(formula, label)
		lines = append(lines, l)
	}
	return lines
}

func (d *designer) cell(f *plannedFigure, l line, at place) (c cell, err error) {
	series := d.Series[l.series]
	varied := slices.Concat(f.Changes.list(d.Quick), series.Changes.list(d.Quick))
	if !series.Flat {
		varied = append(varied, at.set...)
	}
	if c.point, err = d.point(series.Scenario, varied, f.x.set); err != nil {
		return cell{}, err
	}
	c.y, err = d.measure(l.formula, c.point, at)
	return c, err
}

func (l line) unit() metrics.Unit { return cmp.Or(l.cells[0].y.unit, metrics.Number) }

// name returns the shortest label that tells the line from the others.
func (f *plannedFigure) name(l line) string {
	switch {
	case l.metricLabel == "" || len(f.Metrics) == 1:
		return l.seriesLabel
	case len(f.Series) == 1:
		return l.metricLabel
	default:
		return l.seriesLabel + ": " + l.metricLabel
	}
}

// conclude adds the figure to a study that has been run.
func (f *plannedFigure) conclude(st *study.Study) {
	if f.Table {
		st.Tables = append(st.Tables, f.means(st))
	} else {
		st.Figures = append(st.Figures, f.chart(st))
	}
	if f.Baseline != "" {
		st.Tables = append(st.Tables, f.differences(st))
	}
}

func (f *plannedFigure) chart(st *study.Study) study.Figure {
	y := study.Axis{Label: cmp.Or(f.Y, f.lines[0].formula), Unit: f.lines[0].unit(), Log: f.Log}
	result := study.Figure{Name: f.Name, Title: f.Title, X: f.x.Axis, Y: y}
	for _, l := range f.lines {
		drawn := study.Line{Name: f.name(l)}
		for i, c := range l.cells {
			if y := c.y.shown(st).Estimate(); y.N > 0 {
				at := f.x.places[i]
				drawn.Marks = append(drawn.Marks, study.Mark{At: at.at, X: at.x, Y: y, Point: c.point})
			}
		}
		if drawn.Marks != nil {
			result.Lines = append(result.Lines, drawn)
		}
	}
	return result
}
