package compose

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// maxProblems is as many as anyone reads at once.
const maxProblems = 20

// A remark is a note or a problem.
type remark struct {
	at   scenario.Position
	text string
}

type remarks []remark

func (r *remarks) add(at scenario.Position, text string) { *r = append(*r, remark{at, text}) }

// lines gives each remark once, in the order of the files.
func (r *remarks) lines() (lines []string) {
	slices.SortFunc(*r, func(a, b remark) int {
		return cmp.Or(cmp.Compare(a.at.File, b.at.File), cmp.Compare(a.at.Line, b.at.Line), cmp.Compare(a.at.Column, b.at.Column),
			cmp.Compare(a.at.Key, b.at.Key), cmp.Compare(a.text, b.text))
	})
	for _, remark := range *r {
		lines = append(lines, remark.at.Message(remark.text))
	}
	return slices.Compact(lines)
}

func (r *remarks) err() error {
	lines := r.lines()
	if more := len(lines) - maxProblems; more > 0 {
		lines = append(lines[:maxProblems], fmt.Sprintf("and %d more", more))
	}
	if lines == nil {
		return nil
	}
	return errors.New(strings.Join(lines, "\n"))
}

func (p *project) note(at spot, format string, args ...any) {
	p.notes.add(at.position(), fmt.Sprintf(format, args...))
}

func (p *project) refuse(at spot, format string, args ...any) {
	p.problems.add(at.position(), fmt.Sprintf(format, args...))
}

func errorAt(s spot, format string, args ...any) error {
	return errors.New(s.position().Message(fmt.Sprintf(format, args...)))
}

// lineOfError matches a place that an error of the YAML or the .env parser names.
var lineOfError = regexp.MustCompile(`(?s)^.*?\bline (\d+)(?:, column (\d+))?: (.*)`)

// placeMessage takes from a parser's message the last place that it names.
func placeMessage(path, message string) (at scenario.Position, cause string) {
	at.File = shortPath(path)
	for m := lineOfError.FindStringSubmatch(message); m != nil; m = lineOfError.FindStringSubmatch(message) {
		at.Line, _ = strconv.Atoi(m[1])
		at.Column, _ = strconv.Atoi(cmp.Or(m[2], "1"))
		message = m[3]
	}
	return at, message
}

// countsFromZero matches the errors of YAML's grammar, whose lines the library counts so.
var countsFromZero = regexp.MustCompile(`did not find expected (key|node content|'-'|','|<)`)

func yamlError(path string, text []byte, message string) error {
	at, cause := placeMessage(path, strings.TrimPrefix(message, "yaml: "))
	if countsFromZero.MatchString(cause) {
		at.Line++
		at.Column = max(at.Column, 1)
	}
	return errors.New(at.Message("not valid YAML: " + cause + scenario.SyntaxRemedy(string(text), at.Line)))
}

func envFileError(path, message string) error {
	at, cause := placeMessage(path, message)
	return errors.New(at.Message(cause))
}
