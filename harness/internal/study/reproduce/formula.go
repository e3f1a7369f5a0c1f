package reproduce

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/study"
	"github.com/ringlab/ringlab/internal/units"
)

// A quantity has a value for each seed, once a study has been run.
type quantity struct {
	// unit is empty for a constant.
	unit   metrics.Unit
	sample func(*study.Study) study.Sample
	// points are those whose runs it is made of.
	points []int
}

// shown keeps to the seeds that all points have, so that the numbers of a figure
// differ by their settings and not by their seeds.
func (q quantity) shown(s *study.Study) study.Sample {
	sample := q.sample(s)
	for _, seed := range s.ExtraSeeds {
		delete(sample, seed)
	}
	return sample
}

func constant(v float64) quantity {
	return quantity{sample: func(s *study.Study) study.Sample {
		sample := study.Sample{}
		for _, seed := range slices.Concat(s.Seeds, s.ExtraSeeds) {
			sample[seed] = v
		}
		return sample
	}}
}

var operators = map[string]func(a, b float64) float64{
	"+": func(a, b float64) float64 { return a + b },
	"-": func(a, b float64) float64 { return a - b },
	"*": func(a, b float64) float64 { return a * b },
	"/": func(a, b float64) float64 { return a / b },
}

// combine works seed by seed, which is what makes differences paired.
func (q quantity) combine(operator string, other quantity) quantity {
	unit := q.unit
	if unit == "" {
		unit = other.unit
	} else if operator == "/" && other.unit == unit {
		unit = metrics.Number
	}
	sample := func(s *study.Study) study.Sample { return q.sample(s).Pair(other.sample(s), operators[operator]) }
	return quantity{unit, sample, slices.Concat(q.points, other.points)}
}

// A resolver gives an operand its meaning.
type resolver func(operand string) (quantity, error)

// token is a parenthesis, or a word that may have spaces within brackets. Since
// names have "-" and "/" in them, an operator needs spaces around it.
var token = regexp.MustCompile(`[()]|(?:\[[^]]*]|[^\s()])+`)

// A formula is the tokens that are yet to be read.
type formula struct {
	tokens  []string
	resolve resolver
}

// readFormula reads numbers and operands, joined by + - * / and parentheses.
func readFormula(text string, resolve resolver) (quantity, error) {
	f := formula{token.FindAllString(text, -1), resolve}
	q, err := f.sum()
	if err == nil && len(f.tokens) > 0 {
		err = fmt.Errorf("want an operator, got %q", f.tokens[0])
	}
	return q, err
}

// take reads the next token if it is one of those given.
func (f *formula) take(wanted ...string) (string, bool) {
	if len(f.tokens) == 0 || !slices.Contains(wanted, f.tokens[0]) {
		return "", false
	}
	next := f.tokens[0]
	f.tokens = f.tokens[1:]
	return next, true
}

func (f *formula) sum() (quantity, error)     { return f.chain(f.product, "+", "-") }
func (f *formula) product() (quantity, error) { return f.chain(f.factor, "*", "/") }

func (f *formula) chain(part func() (quantity, error), joiners ...string) (quantity, error) {
	left, err := part()
	for err == nil {
		operator, ok := f.take(joiners...)
		if !ok {
			return left, nil
		}
		var right quantity
		right, err = part()
		left = left.combine(operator, right)
	}
	return quantity{}, err
}

func (f *formula) factor() (quantity, error) {
	if _, ok := f.take("("); ok {
		q, err := f.sum()
		if _, closed := f.take(")"); err == nil && !closed {
			err = errors.New("a parenthesis is not closed")
		}
		return q, err
	}
	if len(f.tokens) == 0 || f.tokens[0] == ")" || operators[f.tokens[0]] != nil {
		return quantity{}, errors.New("an operand is missing")
	}
	word := f.tokens[0]
	f.tokens = f.tokens[1:]
	if v, err := readNumber(word); err == nil {
		return constant(v), nil
	}
	return f.resolve(word)
}

// readNumber reads 0.25 or 25%.
func readNumber(text string) (float64, error) {
	digits, percent := strings.CutSuffix(text, "%")
	v, err := units.ParseNumber(digits)
	if percent {
		v /= 100
	}
	return v, err
}
