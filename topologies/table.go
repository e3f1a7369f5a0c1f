package topologies

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// A row is a line of a table, with its cells trimmed and without empty cells
// at its end.
type row struct {
	line  int
	cells []string
}

// cell returns the i'th cell, which is empty past the end of the row.
func (r row) cell(i int) string {
	if i >= len(r.cells) {
		return ""
	}
	return r.cells[i]
}

// A lineError is a mistake on one line of a table.
type lineError struct {
	line int
	err  error
}

func (e *lineError) Error() string { return fmt.Sprintf("%d: %v", e.line, e.err) }

func (r row) errorf(format string, args ...any) error {
	return &lineError{r.line, fmt.Errorf(format, args...)}
}

// readTable splits text into at most maxRows rows, leaving out empty rows and
// comments.
func readTable(text []byte, maxRows int) ([]row, error) {
	reader := csv.NewReader(bytes.NewReader(text))
	reader.Comma = separatorOf(text)
	reader.Comment = '#'
	reader.FieldsPerRecord = -1
	reader.LazyQuotes = true
	reader.TrimLeadingSpace = reader.Comma != '\t' // or it would eat empty cells

	var rows []row
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return rows, nil
		}
		if err != nil {
			return nil, err
		}
		line, _ := reader.FieldPos(0)
		r := row{line, tidy(cells)}
		if len(r.cells) == 0 {
			continue
		}
		if len(rows) == maxRows {
			return nil, r.errorf("there are more rows than the limit of %d sites allows", maxSites)
		}
		rows = append(rows, r)
	}
}

// tidy evens out what the eye cannot tell apart: kinds of space, and the two
// ways to write an accent.
func tidy(cells []string) []string {
	filled := 0
	for i, cell := range cells {
		if cells[i] = norm.NFC.String(strings.Join(strings.Fields(cell), " ")); cells[i] != "" {
			filled = i + 1
		}
	}
	return cells[:filled]
}

// dropMargin removes the empty columns to the left of a table.
func dropMargin(rows []row) {
	margin := math.MaxInt
	for _, r := range rows {
		margin = min(margin, slices.IndexFunc(r.cells, func(cell string) bool { return cell != "" }))
	}
	for i := range rows {
		rows[i].cells = rows[i].cells[margin:]
	}
}

// separatorOf returns the separator that most lines hold. The comma comes last,
// since it also turns up in names and numbers.
func separatorOf(text []byte) rune {
	for _, separator := range "\t;|" {
		lines, holding := 0, 0
		for line := range bytes.Lines(text) {
			if line = bytes.Trim(line, " \n"); len(line) == 0 || line[0] == '#' {
				continue
			}
			lines++
			if bytes.ContainsRune(line, separator) {
				holding++
			}
		}
		if 2*holding > lines {
			return separator
		}
	}
	return ','
}
