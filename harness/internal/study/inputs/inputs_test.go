package inputs

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/ringlab/ringlab/harness/internal/scenario"
)

func TestScriptsAreInputsButOtherArgumentsAreNot(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"server.py", "out.log"} {
		if err := os.WriteFile(filepath.Join(dir, name), nil, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	for _, script := range []string{"server.py", "{{.ScenarioDir}}/server.py"} {
		got := programFiles(scenario.Command{Shell: "no-such-python " + script + " > out.log"}, dir)
		if want := []string{filepath.Join(dir, "server.py")}; !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", script, got, want)
		}
	}
}
