package plan

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestTheManualsExamplesPlan(t *testing.T) {
	pages, _ := filepath.Glob("../../../docs/*/*.md") // the pattern is well formed
	example := regexp.MustCompile("(?s)```yaml\n(.*?)```")
	// A GitHub workflow and an experiment are YAML too. Package compose tries its own.
	otherYAML := regexp.MustCompile(`(?m)^(jobs|series|compose|services):`)
	planned := 0
	for _, page := range pages {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, m := range example.FindAllStringSubmatch(string(text), -1) {
			if otherYAML.MatchString(m[1]) {
				continue
			}
			planned++
			yaml := completeExample(m[1], filepath.Base(filepath.Dir(page)))
			if _, err := tryPlan(yaml); err != nil {
				t.Errorf("%s: %v\nin:\n%s", page, err, yaml)
			}
		}
	}
	if planned == 0 {
		t.Error("the manual has no examples")
	}
}

// completeExample adds what a fragment in one part of the manual takes for
// granted. The part on testing gets no cache nodes, so it cannot rely on them.
func completeExample(yaml, part string) string {
	assumed := map[string]string{"topology": "world", "faults": "[{for: 1s, loss: 1%}]"}
	if part == "testing" {
		assumed["programs"] = "[{name: db, count: 60, command: serve}]"
	} else {
		assumed["nodes"] = "300"
	}
	for key, value := range assumed {
		if !strings.Contains("\n"+yaml, "\n"+key+":") {
			yaml += key + ": " + value + "\n"
		}
	}
	return strings.ReplaceAll(yaml, "logs/access.log.gz", "../caching/trace/testdata/combined.log")
}
