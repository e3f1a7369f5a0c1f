package textfile

import "strings"

// Cell returns text for a CSV file, with an apostrophe before it if a
// spreadsheet would run it as a formula.
func Cell(text string) string {
	if strings.IndexAny(text, "=+-@\t\r") == 0 {
		return "'" + text
	}
	return text
}
