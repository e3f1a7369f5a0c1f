package reproduce

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/study"
)

// outcomes go from the worst to the best.
var outcomes = []study.Outcome{study.DoesNotHold, study.NotMeasured, study.WithinNoise, study.Holds}

func byOutcome(a, b study.Outcome) int { return slices.Index(outcomes, a) - slices.Index(outcomes, b) }

// judge gives a claim the worst outcome of its checks.
func (p plannedClaim) judge(s *study.Study) study.Claim {
	c := study.Claim{Name: p.Name, Says: p.Says, Control: p.Control, Outcome: study.Holds}
	for _, k := range p.checks {
		all, worst := k.run(s)
		c.Comparisons = append(c.Comparisons, all...)
		c.Evidence = append(c.Evidence, evidence(all, worst))
		if byOutcome(worst.Outcome, c.Outcome) < 0 {
			c.Outcome = worst.Outcome
		}
	}
	return c
}

// undecided returns the points at which more seeds could change the outcome.
func (p plannedClaim) undecided(s *study.Study) (points []int) {
	if p.judge(s).Outcome != study.WithinNoise {
		return nil
	}
	for _, k := range p.checks {
		for _, c := range k.cases {
			if c.compare(k.check, s).Outcome == study.WithinNoise {
				points = slices.Concat(points, c.left.points, c.right.points)
			}
		}
	}
	return points
}

// run returns every comparison, and the worst of them.
func (p plannedCheck) run(s *study.Study) (all []study.Comparison, worst study.Comparison) {
	for _, c := range p.cases {
		all = append(all, c.compare(p.check, s))
	}
	if all == nil {
		return nil, study.Comparison{Check: p.text, Outcome: study.NotMeasured}
	}
	return all, slices.MinFunc(all, p.worstFirst)
}

func (c check) worstFirst(a, b study.Comparison) int {
	leastA, mostA := c.slack(a)
	leastB, mostB := c.slack(b)
	return cmp.Or(byOutcome(a.Outcome, b.Outcome), cmp.Compare(leastA+mostA, leastB+mostB))
}

func evidence(all []study.Comparison, worst study.Comparison) string {
	switch len(all) {
	case 0:
		return worst.Check + ": a quick run lacks the places"
	case 1:
		return fmt.Sprintf("%s: %s; %s", worst.Check, worst.Outcome, worst)
	}
	var counts []string
	for _, outcome := range slices.Backward(outcomes) {
		if n := len(slices.DeleteFunc(slices.Clone(all), func(m study.Comparison) bool { return m.Outcome != outcome })); n > 0 {
			counts = append(counts, fmt.Sprint(outcome, " in ", n))
		}
	}
	return fmt.Sprintf("%s: %s of %d cases; weakest %s", worst.Check, strings.Join(counts, ", "), len(all), worst)
}
