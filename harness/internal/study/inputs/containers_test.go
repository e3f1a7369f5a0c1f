package inputs

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

func TestWhatContainersAreMadeOfIsAnInput(t *testing.T) {
	dir := t.TempDir()
	machine := t.TempDir()
	t.Chdir(dir)
	write := func(path, text string) {
		t.Helper()
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	write(".dockerignore", "*.log\nconf\nDockerfile")
	s, err := scenario.Parse(scenario.Source{Name: "s.yaml", Dir: dir, Data: []byte(`programs:
  - {name: web, build: .}
  - {name: db, image: db, volumes: {/conf: {from: conf}, /log: {from: '` + machine + `'}}}
`)}, nil)
	if err != nil {
		t.Fatal(err)
	}
	id := "first"
	digest := func() string {
		t.Helper()
		c := NewContainers("out")
		c.imageID = func(context.Context, proc.Image) (string, error) { return id, nil }
		var sum strings.Builder
		if err := c.Digest(t.Context(), &sum, s); err != nil {
			t.Fatal(err)
		}
		return sum.String()
	}
	for path, counts := range map[string]bool{
		"Dockerfile": true, "src/main.go": true, "conf/db.conf": true,
		"build.log": false, "runs/a/result.json": false, "out/journal.jsonl": false, ".git/index": false, filepath.Join(machine, "syslog"): false,
	} {
		for _, text := range []string{"new", "changed"} {
			before := digest()
			write(path, text)
			if got := digest() != before; got != counts {
				t.Errorf("a %s %s changes the digest: %v, want %v", text, path, got, counts)
			}
		}
	}
	before := digest()
	id = "second"
	if digest() == before {
		t.Error("another image under the same name has the same digest")
	}
}
