package study

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// A Table is text in rows, ready to be shown.
type Table struct {
	Title  string   `json:"title"`
	Header []string `json:"header"`
	// Labels is the number of columns on the left that say what a row is. The
	// others hold numbers.
	Labels int        `json:"labels"`
	Rows   [][]string `json:"rows"`
}

// Markdown returns the study's tables, figures and claims as a page.
func (s *Study) Markdown() string {
	var b strings.Builder
	fmt.Fprintf(&b, "# %s\n\n", literal(s.Heading()))
	for _, warning := range s.Warnings {
		fmt.Fprintf(&b, "**Warning:** %s\n\n", literal(warning))
	}
	for _, note := range s.Notes {
		fmt.Fprintf(&b, "%s\n\n", literal(note))
	}
	if len(s.Claims) > 0 {
		s.claimTable().markdown(&b)
	}
	for _, t := range s.Tables {
		t.markdown(&b)
	}
	for _, f := range s.Figures {
		fmt.Fprintf(&b, "![%s](%s)\n\n", literal(f.Title), f.File())
	}
	return strings.TrimSuffix(b.String(), "\n")
}

// Heading says in a line what was run.
func (s *Study) Heading() string {
	seeds := "1 seed"
	if len(s.Seeds) != 1 {
		seeds = fmt.Sprint(len(s.Seeds), " seeds")
	}
	return fmt.Sprintf("%s on %s, %s", s.Name, s.Runtime, seeds)
}

func (s *Study) claimTable() Table {
	t := Table{Title: "Claims", Header: []string{"claim", "says", "outcome", "evidence"}, Labels: 4}
	for _, c := range s.Claims {
		t.Rows = append(t.Rows, []string{c.Label(), c.Says, string(c.Outcome), strings.Join(c.Evidence, ". ")})
	}
	return t
}

func (t Table) markdown(b *strings.Builder) {
	row := func(cells []string) {
		for _, cell := range cells {
			fmt.Fprintf(b, "| %s ", literal(cell))
		}
		b.WriteString("|\n")
	}
	fmt.Fprintf(b, "## %s\n\n", literal(t.Title))
	row(t.Header)
	b.WriteString(strings.Repeat("|---", t.Labels) + strings.Repeat("|--:", len(t.Header)-t.Labels) + "|\n")
	for _, cells := range t.Rows {
		row(cells)
	}
	b.WriteString("\n")
}

// markup leaves out an underscore within a word, which has no meaning.
var markup = regexp.MustCompile("[][\\\\`*<>|&~$#]|\\b_+|_+\\b")

// literal keeps Markdown from reading anything into a text.
func literal(text string) string {
	text = strings.Join(strings.FieldsFunc(text, unicode.IsControl), " ")
	return markup.ReplaceAllStringFunc(text, func(marks string) string {
		return strings.Repeat(`\`+marks[:1], len(marks))
	})
}
