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
	fmt.Fprintf(&b, "# %s\n\n", Literal(s.Heading()))
	for _, warning := range s.Warnings {
		fmt.Fprintf(&b, "**Warning:** %s\n\n", Literal(warning))
	}
	for _, note := range s.Notes {
		fmt.Fprintf(&b, "%s\n\n", Literal(note))
	}
	if len(s.Claims) > 0 {
		s.claimTable().WriteMarkdown(&b)
	}
	for _, t := range s.Tables {
		t.WriteMarkdown(&b)
	}
	for _, f := range s.Figures {
		fmt.Fprintf(&b, "![%s](%s)\n\n", Literal(f.Title), f.File())
	}
	return strings.TrimSuffix(b.String(), "\n")
}

// Heading says in a line what was run.
func (s *Study) Heading() string {
	seeds := "1 seed"
	if len(s.Seeds) != 1 {
		seeds = fmt.Sprint(len(s.Seeds), " seeds")
	}
	if len(s.ExtraSeeds) > 0 {
		seeds += fmt.Sprintf(" (%d where a claim was within noise)", len(s.Seeds)+len(s.ExtraSeeds))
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

// WriteMarkdown writes the table under its title.
func (t Table) WriteMarkdown(b *strings.Builder) {
	row := func(cells []string) {
		for _, cell := range cells {
			fmt.Fprintf(b, "| %s ", Literal(cell))
		}
		b.WriteString("|\n")
	}
	fmt.Fprintf(b, "## %s\n\n", Literal(t.Title))
	row(t.Header)
	b.WriteString(strings.Repeat("|---", t.Labels) + strings.Repeat("|--:", len(t.Header)-t.Labels) + "|\n")
	for _, cells := range t.Rows {
		row(cells)
	}
	b.WriteString("\n")
}

// markup leaves out an underscore within a word, which has no meaning.
var markup = regexp.MustCompile("[][\\\\`*<>|&~$#]|\\b_+|_+\\b")

// Literal escapes a text for Markdown.
func Literal(text string) string {
	text = strings.Join(strings.FieldsFunc(text, unicode.IsControl), " ")
	return markup.ReplaceAllStringFunc(text, func(marks string) string {
		return strings.Repeat(`\`+marks[:1], len(marks))
	})
}
