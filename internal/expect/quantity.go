package expect

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/ringlab/ringlab/internal/metrics"
)

// A quantity is a value in a bound, in its metric's unit.
type quantity struct {
	text  string
	value float64
	// bare is true for a number without a suffix.
	bare bool
}

var (
	numberAndSuffix = regexp.MustCompile(`^([+-]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?) ?(.*)$`)

	examples = map[metrics.Unit]string{
		metrics.Count:     "a number such as 1500",
		metrics.Number:    "a number such as 4.5",
		metrics.Share:     "a share such as 0.3 or 30%",
		metrics.Seconds:   "a time such as 200ms or 1.5s",
		metrics.Bytes:     "a size such as 1500, 10MB or 1GiB",
		metrics.PerSecond: "a rate such as 400/s",
	}
)

func parseQuantity(text string, unit metrics.Unit) (quantity, error) {
	text = strings.TrimSpace(text)
	if text == "" {
		return quantity{}, errors.New("a value is missing; expected " + examples[unit])
	}
	q, ok := readQuantity(text, unit)
	switch {
	case !ok || math.IsInf(q.value, 0):
		return quantity{}, fmt.Errorf("%q is not %s", text, examples[unit])
	case q.value < 0 && unit != metrics.Number:
		return quantity{}, fmt.Errorf("%s is negative, which this metric never is", text)
	case unit == metrics.Share && q.value > 1 && q.bare && q.value <= 100:
		return quantity{}, fmt.Errorf("a share runs from 0 to 1; did you mean %s%%?", text)
	case unit == metrics.Share && q.value > 1:
		return quantity{}, fmt.Errorf("%s is more than 100%%", text)
	}
	return q, nil
}

func readQuantity(text string, unit metrics.Unit) (quantity, bool) {
	match := numberAndSuffix.FindStringSubmatch(text)
	if match == nil {
		return quantity{}, false
	}
	value, err := strconv.ParseFloat(strings.ReplaceAll(match[1], "_", ""), 64)
	if err != nil {
		return quantity{}, false
	}
	switch suffix := match[2]; {
	case suffix == "":
		return quantity{text: text, value: value, bare: true}, true
	case unit == metrics.Share && suffix == "%":
		return quantity{text: text, value: value / 100}, true
	case unit == metrics.PerSecond && suffix == "/s":
		return quantity{text: text, value: value}, true
	case unit == metrics.Seconds:
		d, err := time.ParseDuration(match[1] + strings.ReplaceAll(suffix, " ", ""))
		return quantity{text: text, value: d.Seconds()}, err == nil
	case unit == metrics.Bytes:
		// The space keeps digits in the suffix from joining the 1.
		factor, err := humanize.ParseBytes("1 " + suffix)
		return quantity{text: text, value: value * float64(factor)}, err == nil
	}
	return quantity{}, false
}

// parsePair reads two values that belong together. In "1..200ms" the writer
// hardly means one second, so where a suffix scales a time or a size, both need one.
func parsePair(firstText, secondText string, unit metrics.Unit) (first, second quantity, err error) {
	if first, err = parseQuantity(firstText, unit); err != nil {
		return quantity{}, quantity{}, err
	}
	if second, err = parseQuantity(secondText, unit); err != nil {
		return quantity{}, quantity{}, err
	}
	scaled := unit == metrics.Seconds || unit == metrics.Bytes
	if scaled && first.bare != second.bare && first.value != 0 && second.value != 0 {
		return quantity{}, quantity{}, fmt.Errorf("only one of %s and %s has a unit; give each its own", first.text, second.text)
	}
	return first, second, nil
}
