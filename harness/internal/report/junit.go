package report

import (
	"fmt"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/report/junit"
	"github.com/ringlab/ringlab/harness/internal/result"
)

// JUnit returns a run as JUnit XML, with a case for each expectation, step and
// check. What is inconclusive counts as skipped. The folder of its files may be empty.
func JUnit(r *result.Result, folder string) ([]byte, error) {
	why := explainFolder(folder)
	suite := junit.Suite{Name: r.Name, Started: r.Started, Seconds: r.Metrics[string(metrics.Duration)]}
	add := func(kind, name string, took result.Seconds, v expect.Verdict, reason, output string) {
		c := junit.Case{Class: r.Name + "." + kind, Name: name, Seconds: took.Float()}
		switch v {
		case expect.Pass:
			c.Output = output
		case expect.Fail:
			if name == why.Failed {
				output = strings.Join(present(output, why.text()), "\n")
			}
			c.Outcome = junit.Failed
			c.Message = reason
			c.Detail = strings.Join(present(reason, output, r.Command), "\n")
		default:
			c.Outcome = junit.Skipped
			c.Message = "inconclusive: " + reason
			c.Detail = reason
			c.Output = output
		}
		suite.Cases = append(suite.Cases, c)
	}
	for _, j := range r.Expectations {
		add("expectations", j.Metric, 0, j.Verdict, j.Reason, fmt.Sprintf("%s is %s; the bound is %s", j.Metric, Value(j), j.Bound))
	}
	for _, s := range r.Steps {
		add("steps", s.Name, s.Duration, s.Verdict, s.Reason, Ending(s)+"\n"+s.Output)
	}
	for _, c := range r.Checks {
		add("checks", c.Name, 0, c.Verdict(), c.Detail, checkOutput(c))
	}
	return suite.XML()
}

// checkOutput leaves out the detail of a failed check, since that is its reason.
func checkOutput(c result.Check) string {
	if c.OK {
		return c.Detail
	}
	return strings.Join(present(conflictText(c.Conflict), c.Log), "\n")
}
