package engine

import (
	"archive/tar"
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

var dockerfiles = map[string]string{
	"# syntax=docker/dockerfile:1\nFROM a\nRUN ls":            "0 ",
	"FROM a\nRUN tool --mount=x\nCOPY --chown=1 --from=b c d": "0 ",
	"FROM a\nRUN echo $((1 <<N))\n\\\n":                       "0 ",
	"FROM a\r\n\r\nrun \\\r\n # why\r\n --mount=type=cache b": "3 RUN --mount",
	"FROM a\nCOPY --from=b --chmod=755 c d":                   "2 COPY --chmod",
	"FROM a\nRUN cat <<-'END' > b\ntext\nEND":                 "2 RUN with a here-document",
	"FROM --platform=$BUILDPLATFORM a":                        "1 FROM --platform=$BUILDPLATFORM",
}

func TestWhatNeedsBuildKit(t *testing.T) {
	for dockerfile, want := range dockerfiles {
		if line, feature := needsBuildKit(dockerfile); fmt.Sprint(line, " ", feature) != want {
			t.Errorf("%q: got %d %s, want %s", dockerfile, line, feature, want)
		}
	}
}

func FuzzNeedsBuildKit(f *testing.F) {
	for dockerfile := range dockerfiles {
		f.Add(dockerfile)
	}
	f.Add("\\\n\\\nRUN")
	f.Fuzz(func(t *testing.T, dockerfile string) {
		if line, feature := needsBuildKit(dockerfile); line > strings.Count(dockerfile, "\n")+1 || (line == 0) != (feature == "") {
			t.Errorf("got %d %q", line, feature)
		}
	})
}

func writeFiles(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestTheContextLacksWhatIsIgnored(t *testing.T) {
	dir := writeFiles(t, map[string]string{
		".dockerignore":      "\ufeff# logs\r\n**/*.log\r\n/deps\r\n!deps/a/kept\r\n*.dockerignore",
		"other.dockerignore": "*\n!top.log",
		"main.go":            "", "top.log": "", "sub/deep.log": "", "deps/a/kept": "", "deps/a/gone": "", "deps/b/gone": "",
	})
	for dockerfile, want := range map[string]string{"Dockerfile": "deps/a/kept main.go sub", "other": "top.log"} {
		var archive bytes.Buffer
		if err := writeContext(&archive, proc.Build{Context: dir, Dockerfile: filepath.Join(dir, dockerfile)}, nil); err != nil {
			t.Fatal(err)
		}
		var names []string
		r := tar.NewReader(&archive)
		for header, err := r.Next(); err == nil; header, err = r.Next() {
			names = append(names, header.Name)
		}
		slices.Sort(names)
		if got := strings.Join(names, " "); got != ".dockerignore .ringlab.Dockerfile "+want {
			t.Errorf("for %s it has %s", dockerfile, got)
		}
	}
}

func TestABuildLogKeepsItsEndAsPlainText(t *testing.T) {
	log := buildLog{show: func(string) {}}
	fmt.Fprint(&log, strings.Repeat("early\n", 100), strings.Repeat("long", 1e4), "\n\x1b[91mre")
	fmt.Fprint(&log, "d\r\n\x1b[0m\nunfinished")
	if got := log.tail(); strings.Count(got, "\n") != 31 || len(got) > 2000 || !strings.HasSuffix(got, "long\n  red\n  unfinished") {
		t.Errorf("got %q", got)
	}
}

func TestTheProgressOfAPull(t *testing.T) {
	const stream = `{"status": "Pulling from a", "id": "latest"} {"status": "Already exists", "id": "1"} {"status": "Waiting", "id": "2"}
{"status": "Downloading", "id": "2", "progressDetail": {"current": 3000000}} {"errorDetail": {"message": "cut off"}}`
	layers := download{}
	var last string
	err := readMessages(strings.NewReader(stream), func(m message) { last = layers.add(m) })
	if last != "1/2 layers, 3.0 MB" || err == nil || err.Error() != "cut off" {
		t.Errorf("got %q, %v", last, err)
	}
}
