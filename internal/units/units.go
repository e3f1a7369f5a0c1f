// Package units reads and writes the quantities that people type: 25%, 10Mbit,
// 400/s, 4MB, 1m30s. Only an offset can be negative, and each Format function
// writes what its Parse function reads back exactly.
package units

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode"
)

// MaxDuration keeps sums of durations far from overflow.
const MaxDuration = 365 * 24 * time.Hour

// MaxOffset keeps a clock that is set back from passing 1970.
const MaxOffset = 50 * MaxDuration

// cutUnit separates a number from the unit after it.
func cutUnit(text string) (number, unit string) {
	number = strings.TrimRightFunc(text, func(r rune) bool {
		return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || r == '%' || r == '/'
	})
	return strings.TrimRightFunc(number, unicode.IsSpace), text[len(number):]
}

// split returns the exact number in text, and the unit after it.
func split(text string) (number *big.Rat, unit string, ok bool) {
	const maxLength = 64
	digits, unit := cutUnit(strings.TrimSpace(text))
	if len(digits) > maxLength || !isDecimal(digits) {
		return nil, "", false
	}
	number, ok = new(big.Rat).SetString(strings.ReplaceAll(digits, "_", ""))
	return number, unit, ok
}

// isDecimal refuses what big.Rat would take but people do not mean: signs,
// fractions, other bases and huge exponents. A comma is refused too, since it
// means a thousand in one country and a fraction in the next.
func isDecimal(text string) bool {
	mantissa, exponent, _ := strings.Cut(strings.ToLower(text), "e")
	whole, fraction, _ := strings.Cut(mantissa, ".")
	exponent = strings.TrimLeft(exponent, "+-")
	strayUnderscore := whole != "" && strings.Contains("_"+whole+"_", "__")
	digits := strings.ReplaceAll(whole, "_", "") + fraction + exponent
	return !strayUnderscore && len(exponent) <= 3 && strings.Trim(digits, "0123456789") == ""
}

func want(what, text string) error {
	const maxShown = 60
	if strings.HasPrefix(text, "-") {
		return fmt.Errorf("must not be negative, got %.*q", maxShown, text)
	}
	if commaInNumber().MatchString(text) {
		return fmt.Errorf("want %s, got %.*q; %s", what, maxShown, text, CommaRemedy)
	}
	return fmt.Errorf("want %s, got %.*q", what, maxShown, text)
}

// CommaRemedy tells how to write a number that has a comma in it.
const CommaRemedy = "a comma may mark thousands or decimals, so write 20000 or 20_000 for the one and 0.5 for the other"

// pattern compiles an expression when it is first used, so that a node's start does not.
func pattern(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}

var (
	commaInNumber = pattern(`^[\d.]+,\d`)
	// thousands matches the 20 of 20.000, which much of the world writes for 20000.
	thousands = pattern(`^[1-9]\d{0,2}$`)
)

// checkPoint refuses a number whose point has two readings. Other digits than
// 000 after it are a fraction, which a count refuses anyway.
func checkPoint(text string) error {
	number, unit := cutUnit(strings.TrimSpace(text))
	whole, found := strings.CutSuffix(number, ".000")
	if !found || !thousands().MatchString(whole) {
		return nil
	}
	return fmt.Errorf("the point in %q may mark decimals or thousands; write %s or %s", text, whole+unit, whole+"000"+unit)
}

// ParseWhole reads a whole number, such as 2500000, 2_500_000 or 2.5e6.
func ParseWhole(text string) (uint64, error) {
	if err := checkPoint(text); err != nil {
		return 0, err
	}
	n, unit, ok := split(text)
	if !ok || unit != "" || !n.IsInt() {
		return 0, want("a whole number", text)
	}
	if !n.Num().IsUint64() {
		return 0, fmt.Errorf("%s is too large", text)
	}
	return n.Num().Uint64(), nil
}

// parseFloat reads a number with one of the units, and divides it by that
// unit's divisor.
func parseFloat(text, what string, divisors map[string]int64) (float64, error) {
	n, unit, ok := split(text)
	if !ok || divisors[unit] == 0 {
		return 0, want(what, text)
	}
	f, _ := n.Quo(n, big.NewRat(divisors[unit], 1)).Float64()
	if math.IsInf(f, 0) {
		return 0, fmt.Errorf("%s is too large", text)
	}
	return f, nil
}

// ParseNumber reads a number without a unit.
func ParseNumber(text string) (float64, error) {
	return parseFloat(text, "a number such as 0.8", map[string]int64{"": 1})
}

// FormatNumber writes a number without a unit.
func FormatNumber(f float64) string {
	if f >= 1e-6 && f < 1e21 {
		return strconv.FormatFloat(f, 'f', -1, 64)
	}
	return strconv.FormatFloat(f, 'g', -1, 64)
}

// ParseShare reads a share from 0 to 1, written as 25% or 0.25.
func ParseShare(text string) (float64, error) {
	share, err := parseFloat(text, "a share such as 25% or 0.25", map[string]int64{"": 1, "%": 100})
	if share > 1 {
		return 0, want("a share from 0% to 100% (or from 0 to 1)", text)
	}
	return share, err
}

// FormatShare writes a share as a percentage, where a short one is exact.
func FormatShare(share float64) string {
	percent := strconv.FormatFloat(share*100, 'g', 10, 64) + "%"
	if again, _ := ParseShare(percent); again == share {
		return percent
	}
	return FormatNumber(share)
}

// ParseRate reads events per second, written as 400/s, 30/min or 400.
func ParseRate(text string) (float64, error) {
	if err := checkPoint(text); err != nil {
		return 0, err
	}
	return parseFloat(text, "a rate such as 400/s", map[string]int64{
		"": 1, "/s": 1, "/sec": 1, "/second": 1, "/min": 60, "/minute": 60, "/h": 3600, "/hour": 3600,
	})
}

// FormatRate writes events per second.
func FormatRate(perSecond float64) string { return FormatNumber(perSecond) + "/s" }

// A multiple is a unit and the number of bits or bytes in it.
type multiple struct {
	name string
	size int64
}

// The lists start with the largest multiple, which formatting prefers.
var (
	bitMultiples  = []multiple{{"Gbit", 1e9}, {"Mbit", 1e6}, {"kbit", 1e3}, {"bit", 1}}
	byteMultiples = []multiple{
		{"GiB", 1 << 30}, {"GB", 1e9}, {"MiB", 1 << 20}, {"MB", 1e6}, {"KiB", 1 << 10}, {"KB", 1e3}, {"B", 1},
	}
)

// sizeOf returns 0 for a unit that is not among the multiples.
func sizeOf(unit string, multiples []multiple) int64 {
	for _, m := range multiples {
		if strings.EqualFold(unit, m.name) {
			return m.size
		}
	}
	return 0
}

// scale returns n of the named unit, if that is a whole number that fits.
func scale(n *big.Rat, unit string, multiples []multiple) (int64, bool) {
	size := sizeOf(unit, multiples)
	n.Mul(n, big.NewRat(size, 1))
	return n.Num().Int64(), size != 0 && n.IsInt() && n.Num().IsInt64()
}

func formatMultiple(n int64, multiples []multiple) string {
	for _, m := range multiples {
		if n >= m.size && n%m.size == 0 {
			return fmt.Sprint(n/m.size, m.name)
		}
	}
	return "0"
}

const unlimited = "unlimited"

// ParseBitrate reads bits per second, written as 10Mbit, 10Mbit/s or 10Mbps.
// It returns 0 for "unlimited".
func ParseBitrate(text string) (int64, error) {
	if err := checkPoint(text); err != nil {
		return 0, err
	}
	if strings.EqualFold(text, unlimited) {
		return 0, nil
	}
	if n, unit, ok := split(text); ok {
		unit = strings.Replace(strings.TrimSuffix(unit, "/s"), "bps", "bit", 1)
		if bits, ok := scale(n, unit, bitMultiples); ok && bits > 0 {
			return bits, nil
		}
	}
	return 0, want("a bandwidth such as 500kbit, 10Mbit or unlimited", text)
}

// FormatBitrate writes bits per second.
func FormatBitrate(bits int64) string {
	if bits == 0 {
		return unlimited
	}
	return formatMultiple(bits, bitMultiples)
}

// ParseBytes reads a size, written as 1000, 1KB or 1.5MiB.
func ParseBytes(text string) (int64, error) {
	if err := checkPoint(text); err != nil {
		return 0, err
	}
	if n, unit, ok := split(text); ok {
		if unit == "" {
			unit = "B"
		}
		if bytes, ok := scale(n, unit, byteMultiples); ok {
			return bytes, nil
		}
	}
	return 0, want("a whole number of bytes such as 500, 1KB or 4MiB", text)
}

// FormatBytes writes a size.
func FormatBytes(bytes int64) string { return formatMultiple(bytes, byteMultiples) }

// capacityMultiples prefer KB to KiB in formatting, and never reach those after B.
var capacityMultiples = []multiple{
	{"GiB", 1 << 30},
	{"GB", 1e9},
	{"MiB", 1 << 20},
	{"MB", 1e6},
	{"KB", 1e3},
	{"KiB", 1 << 10},
	{"B", 1},
	{"TiB", 1 << 40},
	{"TB", 1e12},
	{"PiB", 1 << 50},
	{"PB", 1e15},
}

// ParseCapacity reads the size of a store, such as 10GB or 0.1GiB. Unlike
// [ParseBytes] it needs a unit, and it rounds down in floating point, as Docker's
// sizes do, where ParseBytes refuses a fraction of a byte.
func ParseCapacity(text string) (int64, error) {
	number, unit := cutUnit(strings.ToLower(text))
	n, err := strconv.ParseFloat(number, 64)
	size := float64(sizeOf(unit, capacityMultiples))
	switch {
	case err != nil || size == 0 || n < 0:
		return 0, want("a size such as 10MB", text)
	case n*size > 1<<50:
		return 0, fmt.Errorf("%s is above the limit of 1PiB", text)
	}
	return int64(n * size), nil
}

// FormatCapacity writes the size of a store.
func FormatCapacity(bytes int64) string {
	if bytes == 0 {
		return "0B"
	}
	return formatMultiple(bytes, capacityMultiples)
}

// spelledUnit matches a unit of time as people write it, with the spaces around.
var spelledUnit = pattern(`(?i)\pZ*(millisecond|msec|second|sec|minute|min|hour|hr)s?\pZ*`)

var shortUnits = map[string]string{
	"millisecond": "ms", "msec": "ms", "second": "s", "sec": "s", "minute": "m", "min": "m", "hour": "h", "hr": "h",
}

// ParseDuration reads a duration of at most MaxDuration, such as 80ms, 1m30s or
// 5 minutes.
func ParseDuration(text string) (time.Duration, error) {
	d, err := parseTime(text)
	if err != nil || d < 0 {
		return 0, want("a duration such as 80ms, 15s or 2m", text)
	}
	if d > MaxDuration {
		return 0, fmt.Errorf("%s is longer than the limit of a year", text)
	}
	return d, nil
}

// ParseOffset reads a duration with a sign or without, of at most MaxOffset.
func ParseOffset(text string) (time.Duration, error) {
	d, err := parseTime(text)
	if err != nil {
		return 0, fmt.Errorf("want an offset such as 250ms, -30s or 48h, got %.60q", text)
	}
	if d.Abs() > MaxOffset {
		return 0, fmt.Errorf("%s is beyond the limit of 50 years", text)
	}
	return d, nil
}

func parseTime(text string) (time.Duration, error) {
	short := spelledUnit().ReplaceAllStringFunc(text, func(unit string) string {
		return cmp.Or(shortUnits[strings.TrimSuffix(strings.ToLower(strings.TrimSpace(unit)), "s")], unit)
	})
	number, unit, _ := strings.Cut(strings.TrimSpace(strings.ReplaceAll(short, "\u00a0", " ")), " ")
	if strings.ContainsAny(unit, "0123456789") && strings.Trim(number, "+-0123456789.") == "" {
		number += " " // "1 5s" is not 15s
	}
	return time.ParseDuration(number + unit)
}

// FormatDuration writes a duration without trailing zeros: 2m, not 2m0s.
func FormatDuration(d time.Duration) string {
	return strings.NewReplacer("h0m0s", "h", "m0s", "m", "µ", "u").Replace(d.String())
}
