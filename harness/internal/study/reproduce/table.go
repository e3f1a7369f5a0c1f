package reproduce

import (
	"cmp"
	"slices"

	"github.com/ringlab/ringlab/harness/internal/study"
)

func (f *plannedFigure) means(st *study.Study) study.Table {
	return f.table(f.Title, f.lines, func(l line, place int) string {
		return l.cells[place].y.shown(st).Estimate().FormatOf(len(st.Seeds), l.unit())
	})
}

// differences also gives the study the pairs of points behind them.
func (f *plannedFigure) differences(st *study.Study) study.Table {
	baselines := f.linesIn(f.Baseline)
	others := slices.DeleteFunc(slices.Clone(f.lines), func(l line) bool { return l.series == f.Baseline })
	title := f.Title + ": differences from " + baselines[0].seriesLabel + " on the same seeds (" + study.NoiseLegend + ")"
	return f.table(title, others, func(l line, place int) string {
		same := max(slices.IndexFunc(baselines, func(b line) bool { return b.formula == l.formula }), 0)
		own := l.cells[place]
		base := baselines[same].cells[place]
		if !slices.ContainsFunc(st.Differences, func(d study.Difference) bool { return d.Point == own.point && d.Baseline == base.point }) {
			st.Differences = append(st.Differences, st.Compare(own.point, base.point))
		}
		return own.y.shown(st).Minus(base.y.shown(st)).Estimate().FormatDifference(l.unit())
	})
}

func (f *plannedFigure) linesIn(series string) []line {
	return slices.DeleteFunc(slices.Clone(f.lines), func(l line) bool { return l.series != series })
}

// table has a column for each metric if all series have the figure's several,
// or if there is no axis. Otherwise it has a column for each line.
func (f *plannedFigure) table(title string, lines []line, text func(l line, place int) string) study.Table {
	t := study.Table{Title: title}
	if f.X != "" {
		t.Header = []string{cmp.Or(f.x.Label, f.X)}
	}
	ownMetric := slices.ContainsFunc(lines, func(l line) bool { return l.metricLabel == "" })
	bySeries := !ownMetric && len(lines) > 0 && (len(f.Metrics) > 1 || f.X == "")
	rows := [][]line{lines}
	heading := f.name
	if bySeries {
		t.Header = append(t.Header, "series")
		rows = slices.Collect(slices.Chunk(lines, len(f.Metrics)))
		heading = func(l line) string { return l.metricLabel }
	}
	t.Labels = len(t.Header)
	for _, l := range rows[0] {
		t.Header = append(t.Header, heading(l))
	}
	for i, at := range f.x.places {
		for _, lines := range rows {
			var row []string
			if f.X != "" {
				row = append(row, at.at)
			}
			if bySeries {
				row = append(row, lines[0].seriesLabel)
			}
			for _, l := range lines {
				row = append(row, text(l, i))
			}
			t.Rows = append(t.Rows, row)
		}
	}
	return t
}
