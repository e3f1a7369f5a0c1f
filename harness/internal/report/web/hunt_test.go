package web

import (
	"strings"
	"testing"

	"github.com/ringlab/ringlab/harness/internal/study/hunt/record"
)

func TestAHuntsPageLinksItsFindingsAndKeepsTextText(t *testing.T) {
	const markup = "<script>alert(1)</script>"
	page, err := Hunt(&record.Hunt{
		Name: markup, Tally: record.Tally{record.Failed: 3, record.Missed: 1},
		Kinds:    []record.Kind{{Name: "crash"}, {Name: "disk", LeftOut: "it needs a disk"}},
		Unjudged: []record.Reason{{Outcome: record.Missed, Example: markup, Count: 1}},
		Tries:    []record.Try{{Number: 1, Faults: []string{markup}, Outcome: record.Failed}},
		Failures: []record.Failure{{
			Check: markup, Detail: markup, Faults: []string{markup}, Scenario: "found.yaml", Report: "found/report.html",
			Replays: record.Tally{record.Failed: 9, record.Inconclusive: 1},
		}},
	})
	if err != nil || strings.Contains(string(page), markup) {
		t.Fatalf("the page has markup of the user's, or: %v", err)
	}
	for _, want := range []string{`href="found.yaml"`, `href="found/report.html"`, "9 of 10 replays, and 1 could not be judged", "Without disk: it needs a disk", "The first 1 schedules"} {
		if !strings.Contains(string(page), want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}
