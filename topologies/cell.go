package topologies

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
)

const maxRoundTrip = time.Minute

var timeUnits = map[string]time.Duration{
	"":   time.Millisecond,
	"ns": time.Nanosecond,
	"us": time.Microsecond,
	"µs": time.Microsecond, // the micro sign
	"μs": time.Microsecond, // the Greek letter
	"ms": time.Millisecond,
	"s":  time.Second,
}

// A decimalMark is what a table puts before a number's fraction.
type decimalMark int

const (
	decimalPoint decimalMark = iota
	decimalComma
)

// maybeThousands matches a number such as "1,234", whose comma could be either
// a decimal mark or a separator of thousands.
var maybeThousands = regexp.MustCompile(`^[1-9]\d{0,2},\d{3}(\D|$)`)

// decimalMarkOf takes commas for decimal marks only if some cell proves it.
func decimalMarkOf(rows []row) decimalMark {
	for _, r := range rows {
		for _, cell := range r.cells[1:] {
			if strings.Contains(cell, ",") && !maybeThousands.MatchString(cell) {
				return decimalComma
			}
		}
	}
	return decimalPoint
}

// isBlank reports whether a cell is empty, in any of the usual spellings.
func isBlank(cell string) bool {
	switch strings.ToLower(cell) {
	case "", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null":
		return true
	}
	return false
}

func parseRoundTrip(cell string, mark decimalMark) (time.Duration, error) {
	number := strings.TrimRightFunc(cell, unicode.IsLetter)
	unit, knownUnit := timeUnits[strings.ToLower(cell[len(number):])]
	switch {
	case mark == decimalComma && strings.Contains(number, "."):
		return 0, fmt.Errorf("%q has a point, but other cells have a decimal comma; use one decimal mark, and no separator of thousands", cell)
	case mark == decimalPoint && strings.Contains(number, ","):
		return 0, fmt.Errorf("the comma in %q may mark decimals or thousands; write a decimal point, and no separator of thousands", cell)
	}
	value, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(number), ",", ".", 1), 64)
	if err != nil || !knownUnit {
		return 0, fmt.Errorf(`%q is not a time such as "12.5" (milliseconds), "800us" or "0.2s"`, cell)
	}
	nanoseconds := math.Round(value * float64(unit))
	if nanoseconds < 0 || nanoseconds > float64(maxRoundTrip) {
		return 0, fmt.Errorf("%q is not between 0 and a minute", cell)
	}
	return time.Duration(nanoseconds), nil
}
