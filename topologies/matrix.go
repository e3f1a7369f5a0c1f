package topologies

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/internal/textfile"
)

const (
	maxMatrixBytes = 32 << 20
	maxTitleRows   = 20
)

// ReadMatrix reads a table of round-trip times. Its first row and its first
// column name the sites, in any order:
//
//	      ,tokyo,paris
//	tokyo ,     ,219
//	paris ,218  ,2.4
//
// The link from a row's site to a column's site is delayed by half of the cell.
// A cell is in milliseconds unless it has a unit, as in "0.2s". Only a cell on
// the diagonal may be empty; the site is then a [LAN].
//
// Commas, semicolons, tabs or bars may separate the cells, and numbers may have
// a decimal comma. The file holds at most 1,000 sites and 32 MiB.
func ReadMatrix(path string) (*Topology, error) {
	text, err := textfile.Read(path, maxMatrixBytes)
	if err != nil {
		return nil, err
	}
	t, err := parseMatrix(text)
	if _, ok := errors.AsType[*lineError](err); ok {
		return nil, fmt.Errorf("%s:%w", path, err)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return t, nil
}

func parseMatrix(text []byte) (*Topology, error) {
	rows, err := readTable(text, maxTitleRows+1+maxSites)
	if err != nil {
		return nil, err
	}
	if len(rows) > 1 { // a header alone would lose its empty corner
		dropMargin(rows)
	}
	// A row of one cell above the header is a title.
	first := slices.IndexFunc(rows, func(r row) bool { return len(r.cells) > 1 })
	if first < 0 {
		return nil, errors.New(`no row names the sites; the first should read like ",tokyo,paris"`)
	}
	header, rows := rows[first], rows[first+1:]
	sites := header.cells[1:]
	if lacksCorner(header, rows) {
		sites = header.cells
	}
	if err := checkSites(sites); err != nil {
		return nil, header.errorf("%w", err)
	}
	rows, err = sortRows(rows, sites)
	if err != nil {
		return nil, err
	}
	if missing := slices.IndexFunc(rows, func(r row) bool { return r.cells == nil }); missing >= 0 {
		return nil, header.errorf("%q has a column but no row", sites[missing])
	}

	t := newTopology(sites)
	mark := decimalMarkOf(rows)
	for from, r := range rows {
		if err := t.readRow(from, r, mark); err != nil {
			return nil, err
		}
	}
	return t, nil
}

// lacksCorner reports whether the header starts right away with a site, as R's
// write.table has it.
func lacksCorner(header row, rows []row) bool {
	return len(rows) == len(header.cells) &&
		slices.ContainsFunc(rows, func(r row) bool { return r.cells[0] == header.cells[0] && r.cells[0] != "" })
}

// sortRows puts the rows in the order of the columns.
func sortRows(rows []row, sites []string) ([]row, error) {
	sorted := make([]row, len(sites))
	for _, r := range rows {
		site := r.cells[0]
		i := slices.Index(sites, site)
		if i < 0 {
			i = slices.IndexFunc(sites, func(column string) bool { return strings.EqualFold(column, site) })
		}
		switch {
		case site == "":
			return nil, r.errorf("the row does not start with the name of a site; a table has one row of headings")
		case i < 0:
			return nil, r.errorf("%q has a row but no column; the first row and the first column must name the same sites", site)
		case sorted[i].cells != nil:
			return nil, r.errorf("%q already has a row, on line %d", site, sorted[i].line)
		case len(r.cells)-1 > len(sites):
			return nil, r.errorf("the row of %q has %d values for %d sites; with decimal commas, separate the cells by semicolons",
				site, len(r.cells)-1, len(sites))
		}
		sorted[i] = r
	}
	return sorted, nil
}

func (t *Topology) readRow(from int, r row, mark decimalMark) error {
	for to := range t.sites {
		cell := r.cell(1 + to)
		if isBlank(cell) && from == to {
			continue
		}
		if isBlank(cell) {
			return r.errorf("the round trip from %q to %q is missing", t.sites[from], t.sites[to])
		}
		roundTrip, err := parseRoundTrip(cell, mark)
		if err != nil {
			return r.errorf("the round trip from %q to %q: %w", t.sites[from], t.sites[to], err)
		}
		t.links[from][to] = Link{Delay: roundTrip / 2}
	}
	return nil
}
