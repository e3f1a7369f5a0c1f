// Package junit writes the XML in which CI servers read test results.
package junit

import (
	"encoding/xml"
	"fmt"
	"slices"
	"strconv"
	"time"
)

// An Outcome is how a case ended.
type Outcome int

// The outcomes.
const (
	Passed Outcome = iota
	// Failed is for a system that broke a promise.
	Failed
	// Errored is for a test that could not be carried out.
	Errored
	Skipped
)

// A Suite is the content of one file.
type Suite struct {
	Name    string
	Started time.Time
	Seconds float64
	Cases   []Case
}

// A Case is one test.
type Case struct {
	Class, Name string
	Seconds     float64
	Outcome     Outcome
	// Message says in a line why it did not pass, and Detail at length.
	Message, Detail string
	// Output is shown whatever the outcome.
	Output string
}

type xmlSuites struct {
	XMLName xml.Name `xml:"testsuites"`
	Suite   xmlSuite `xml:"testsuite"`
}

type xmlSuite struct {
	Name      string    `xml:"name,attr"`
	Tests     int       `xml:"tests,attr"`
	Failures  int       `xml:"failures,attr"`
	Errors    int       `xml:"errors,attr"`
	Skipped   int       `xml:"skipped,attr"`
	Time      string    `xml:"time,attr"`
	Timestamp string    `xml:"timestamp,attr"`
	Cases     []xmlCase `xml:"testcase"`
}

type xmlCase struct {
	Class   string      `xml:"classname,attr"`
	Name    string      `xml:"name,attr"`
	Time    string      `xml:"time,attr"`
	Failure *xmlMessage `xml:"failure"`
	Error   *xmlMessage `xml:"error"`
	Skipped *xmlMessage `xml:"skipped"`
	Output  string      `xml:"system-out,omitempty"`
}

type xmlMessage struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// XML returns the file. CI servers follow a case by its name, so a name that
// comes again within its class gets a number.
func (s Suite) XML() ([]byte, error) {
	suite := xmlSuite{Name: s.Name, Tests: len(s.Cases), Time: seconds(s.Seconds), Timestamp: s.Started.UTC().Format("2006-01-02T15:04:05")}
	taken := map[[2]string]bool{}
	for _, c := range s.Cases {
		out := xmlCase{Class: c.Class, Name: c.Name, Time: seconds(c.Seconds), Output: c.Output}
		for n := 2; taken[[2]string{c.Class, out.Name}]; n++ {
			out.Name = fmt.Sprintf("%s (%d)", c.Name, n)
		}
		taken[[2]string{c.Class, out.Name}] = true
		message := &xmlMessage{c.Message, c.Detail}
		switch c.Outcome {
		case Passed:
		case Failed:
			out.Failure = message
			suite.Failures++
		case Errored:
			out.Error = message
			suite.Errors++
		case Skipped:
			out.Skipped = message
			suite.Skipped++
		}
		suite.Cases = append(suite.Cases, out)
	}
	text, err := xml.MarshalIndent(xmlSuites{Suite: suite}, "", "  ")
	return slices.Concat([]byte(xml.Header), text, []byte("\n")), err
}

func seconds(s float64) string { return strconv.FormatFloat(s, 'f', 3, 64) }
