package reproduce

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/internal/sweep/study"
)

// outcomes go from the worst to the best.
var outcomes = []study.Outcome{study.DoesNotHold, study.NotMeasured, study.WithinNoise, study.Holds}

func byOutcome(a, b study.Outcome) int { return slices.Index(outcomes, a) - slices.Index(outcomes, b) }

// judge gives a claim the worst outcome of its checks.
func (t trial) judge(s *study.Study) study.Claim {
	c := study.Claim{Name: t.Name, Says: t.Says, Control: t.Control, Outcome: study.Holds}
	for _, test := range t.tests {
		all, decisive := test.run(s, t.Where)
		c.Comparisons = append(c.Comparisons, all...)
		c.Evidence = append(c.Evidence, evidence(all, decisive, t.Where))
		if byOutcome(decisive.Outcome, c.Outcome) < 0 {
			c.Outcome = decisive.Outcome
		}
	}
	return c
}

// run returns every comparison, and the one that decides: the worst of the
// figures', each of which is its worst place or, if some will do, its best.
func (t test) run(s *study.Study, w where) (all []study.Comparison, decisive study.Comparison) {
	var ofFigures []study.Comparison
	for _, cases := range t.figures {
		if cases == nil {
			continue
		}
		if w == onAverage {
			cases = []testCase{mean(cases)}
		}
		var found []study.Comparison
		for _, c := range cases {
			found = append(found, c.compare(t.check, s))
		}
		all = append(all, found...)
		if w == somewhere {
			ofFigures = append(ofFigures, slices.MaxFunc(found, t.byMerit))
		} else {
			ofFigures = append(ofFigures, slices.MinFunc(found, t.byMerit))
		}
	}
	if ofFigures == nil {
		return nil, study.Comparison{Check: t.text, Outcome: study.NotMeasured}
	}
	return all, slices.MinFunc(ofFigures, t.byMerit)
}

func (c check) byMerit(a, b study.Comparison) int {
	leastA, mostA := c.slack(a)
	leastB, mostB := c.slack(b)
	return cmp.Or(byOutcome(a.Outcome, b.Outcome), cmp.Compare(leastA+mostA, leastB+mostB))
}

func evidence(all []study.Comparison, decisive study.Comparison, w where) string {
	switch len(all) {
	case 0:
		return decisive.Check + ": a quick run lacks the places"
	case 1:
		return fmt.Sprintf("%s: %s; %s", decisive.Check, decisive.Outcome, decisive)
	}
	var counts []string
	for _, outcome := range slices.Backward(outcomes) {
		if n := len(slices.DeleteFunc(slices.Clone(all), func(m study.Comparison) bool { return m.Outcome != outcome })); n > 0 {
			counts = append(counts, fmt.Sprint(outcome, " in ", n))
		}
	}
	rank := "weakest"
	if w == somewhere {
		rank = "decided by"
	}
	return fmt.Sprintf("%s: %s of %d cases; %s %s", decisive.Check, strings.Join(counts, ", "), len(all), rank, decisive)
}
