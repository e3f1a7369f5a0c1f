package compose

import (
	"bytes"
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"

	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

var update = flag.Bool("update", false, "rewrite the golden file")

// web is the least that a Compose file can be. Further keys of the service follow on line 4.
const web = "services:\n  web:\n    image: w\n"

// A folder has the text of files, by their names.
type folder map[string]string

// enter makes it the working folder.
func (f folder) enter(t *testing.T) {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "shop")
	for name, text := range f {
		path := filepath.Join(dir, name)
		check(t, os.MkdirAll(filepath.Dir(path), 0o755))
		check(t, os.WriteFile(path, []byte(text), 0o644))
	}
	t.Chdir(dir)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func tryPlan(file string, sets ...string) (*plan.Plan, error) {
	s, err := Load(file, sets)
	if err != nil {
		return nil, err
	}
	return plan.New(s)
}

func load(t *testing.T, file string, sets ...string) *scenario.Scenario {
	t.Helper()
	p, err := tryPlan(file, sets...)
	check(t, err)
	return p.Scenario
}

func wantText(t *testing.T, got []byte, want string) {
	t.Helper()
	if diff := cmp.Diff(want, string(got)); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func wantParts(t *testing.T, s *scenario.Scenario, parts ...string) {
	t.Helper()
	text := strings.Join(s.Notes(), "\n") + "\n" + string(s.YAML())
	for _, part := range parts {
		if absent, negated := strings.CutPrefix(part, "not "); strings.Contains(text, absent) == negated {
			t.Errorf("want %q in:\n%s", part, text)
		}
	}
}

// reload reads a scenario's text from another folder.
func reload(t *testing.T, text []byte) *scenario.Scenario {
	t.Helper()
	s, err := Parse(scenario.Source{Name: "again.yaml", Dir: t.TempDir(), Data: text}, nil)
	check(t, err)
	return s
}

func TestEverything(t *testing.T) {
	t.Chdir("testdata/everything")
	s := load(t, "compose.yaml")
	here, _ := os.Getwd()
	got := strings.Join(s.Notes(), "\n") + "\n" + strings.ReplaceAll(string(s.YAML()), here, "/shop")
	if *update {
		check(t, os.WriteFile("../everything.golden", []byte(got), 0o644))
	}
	want, err := os.ReadFile("../everything.golden")
	check(t, err)
	// The folder's length decides where lines break.
	unfolded := func(text string) string {
		return strings.Join(strings.Fields(strings.NewReplacer("{", "", "}", "", ",", "").Replace(text)), "\n")
	}
	wantText(t, []byte(unfolded(got)), unfolded(string(want)))
	wantText(t, reload(t, s.YAML()).YAML(), string(s.YAML()))
}

func TestTheStoredScenarioHasNoSecretAndLoadsTheSame(t *testing.T) {
	t.Chdir("testdata/everything")
	for _, sets := range [][]string{
		nil,
		{"programs.web_app.env.ZONE=south", "programs.web_app.env.GREETING=null", "programs.db.ports=null", "network=null"},
		{"faults=[{at: 1s, crash: db}]", "programs.db.ready={tcp: 5432}", "programs.web_app.files=null"},
	} {
		s := load(t, "compose.yaml", sets...)
		asJSON, err := s.MarshalJSON()
		check(t, err)
		for _, secret := range []string{"correct-horse", "battery-staple", "open-sesame", "pg_isready"} {
			if bytes.Contains(append(asJSON, s.Stored()...), []byte(secret)) {
				t.Errorf("%v: %s is in:\n%s", sets, secret, s.Stored())
			}
		}
		wantText(t, reload(t, s.Stored()).YAML(), string(s.YAML()))
	}
}

func TestTextStaysText(t *testing.T) {
	const text = `{{.Name}} {{{ }} {{- "x" }} $HOME 'a' "b" \n # é`
	quoted := "'" + strings.NewReplacer("'", "''", "$", "$$").Replace(text) + "'"
	folder{"compose.yaml": web + "    entrypoint: [" + quoted + ", '']\n    environment: {A: " + quoted + "}\n"}.enter(t)
	s := load(t, "compose.yaml")
	for _, s := range []*scenario.Scenario{s, reload(t, s.YAML())} {
		p, err := plan.New(s)
		check(t, err)
		process, err := p.Process(0, "/folder")
		check(t, err)
		if diff := cmp.Diff([]string{text, "", "A=" + text}, append(process.Args, process.Env...)); diff != "" {
			t.Error(diff)
		}
	}
}

func TestAnEntrypointOfOneEmptyWordIsNone(t *testing.T) {
	folder{"compose.yaml": web + "    entrypoint: ['']\n    command: [serve, all]\n"}.enter(t)
	wantParts(t, load(t, "compose.yaml"), "command: [serve, all]")
}

func TestWhatWorksOtherwiseThanUnderComposeIsNoted(t *testing.T) {
	folder{"compose.yaml": web + `    volumes: ["./docker.sock:/docker.sock:ro"]
    depends_on: {cache: {condition: service_started, required: false}, db: {condition: service_started}}
    links: [queue]
  cache: {image: c}
  db: {image: d}
  queue: {image: q, depends_on: [db]}
`}.enter(t)
	wantParts(t, load(t, "compose.yaml"), "web.volumes.0: through the engine", "cache.required: lets cache be left out", "not lets db", "not lets queue")
}

func TestAScenarioAddsToTheServices(t *testing.T) {
	folder{
		"app/compose.yaml": web + `    environment: {A: a, B: b}
    healthcheck: {test: [CMD, ok]}
    x-ringlab: {site: paris, files: {note: {from: note.txt}}}
  db: {image: d}
x-ringlab:
  topology: world
  duration: 3s
  expect: {wan.packets: "> 0.10"}
  steps: [{on: web, run: "echo $$HOME {{.Name}}"}]
`,
		"app/note.txt": "",
		"test.yaml": `compose: app/compose.yaml
duration: 4s
expect: {wan.bytes: "> 1"}
programs:
  - {name: client}
  - {name: web, env: {B: c, A: null}, ready: {tcp: 80}}
`,
	}.enter(t)
	s := load(t, "test.yaml", "programs.db.site=tokyo")
	wantParts(t, s, "name: test", "topology: world", "duration: 4s", `{wan.packets: "> 0.10", wan.bytes: "> 1"}`, `"echo $HOME {{.Name}}"`,
		"site: paris", "site: tokyo", "env: {B: c}", "ready: {tcp: 80", "not health", "app/note.txt")
	if names := []string{s.Programs[0].Name, s.Programs[1].Name, s.Programs[2].Name}; !cmp.Equal(names, []string{"client", "web", "db"}) {
		t.Errorf("the programs are %v", names)
	}
	wantText(t, reload(t, s.Stored()).YAML(), string(s.YAML()))
}

func TestWhatWouldBeOverlookedIsNoted(t *testing.T) {
	folder{
		"compose.yaml": "include: [db.yaml]\n" + web,
		"db.yaml":      "services: {db: {image: d}}\nx-ringlab: {seed: 2}\n",
		"test.yaml":    "compose: compose.yaml\nprograms: [{name: wbe}, {name: client}, {name: db}]\n",
	}.enter(t)
	wantText(t, []byte(strings.Join(load(t, "test.yaml").Notes(), "\n")), `db.yaml:2:1: x-ringlab: has no effect: include takes only the services of a file, and what they use
test.yaml:2:19: wbe is no service, and so a host of its own; did you mean "web"?`)
}

func TestWhichFilesAndServicesCount(t *testing.T) {
	folder{
		"compose.yaml":          web + "    user: ${WHO:-nobody}\n  tool: {image: t, profiles: [debug]}\n  spare: {image: s, scale: 0}\n",
		"compose.override.yaml": "services: {web: {image: overridden}}",
		"other.yaml":            "services: {web: {image: other}}",
		"list.env":              "COMPOSE_FILE=compose.yaml:other.yaml\nCOMPOSE_PROFILES=debug\nCOMPOSE_PROJECT_NAME=mall\nWHO=list\n",
		".env":                  "WHO=dotenv",
	}.enter(t)
	wantParts(t, load(t, "compose.yaml"), "name: shop", "image: overridden", "user: dotenv", "is active: tool", "not name: tool", "not name: spare")
	wantParts(t, load(t, "compose.yaml", "compose.override=false"), "image: w")
	wantParts(t, load(t, "compose.yaml", "compose.files=[compose.yaml, other.yaml]"), "image: other")
	wantParts(t, load(t, "compose.yaml", "compose.profiles=debug"), "name: tool")
	wantParts(t, load(t, "compose.yaml", "compose.env_file=list.env"), "name: mall", "image: other", "name: tool", "user: list")
	wantParts(t, load(t, "other.yaml"), "image: other")
	t.Setenv("WHO", "shell")
	wantParts(t, load(t, "compose.yaml"), "user: shell")
}

func TestAProjectOfWhichNothingIsAskedGetsASmokeTest(t *testing.T) {
	folder{"compose.yaml": web + "    healthcheck: {test: [CMD, ok]}\n"}.enter(t)
	wantParts(t, load(t, "compose.yaml"), "duration: 10s", "web is still healthy", "at: 10s")
	wantParts(t, load(t, "compose.yaml", "duration=1s"), "at: 1s")
	wantParts(t, load(t, "compose.yaml", "faults=[{at: 1s, crash: web}]"), "not still healthy", "not duration")
	wantParts(t, load(t, "compose.yaml", "steps=null"), "not still healthy", "not duration")
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	clean := folder{
		"compose.yaml":    "include: [db/compose.yaml]\n" + web + "    user: $WHO\n    env_file: web.env\n    command: |\n      a\n      b\n",
		"db/compose.yaml": "services:\n  db: {image: d}\n", ".env": "WHO=é\n", "web.env": "A=b\nC=d\n",
	}
	clean.enter(t)
	want := string(load(t, "compose.yaml").YAML())
	windows := func(text string) string { return "\uFEFF" + strings.ReplaceAll(text, "\n", "\r\n") }
	for _, save := range []func(string) string{windows, func(text string) string {
		var raw []byte
		for _, unit := range utf16.Encode([]rune(windows(text))) {
			raw = append(raw, byte(unit), byte(unit>>8))
		}
		return string(raw)
	}} {
		saved := folder{}
		for name, text := range clean {
			saved[name] = save(text)
		}
		saved.enter(t)
		wantText(t, load(t, "compose.yaml").YAML(), want)
	}
}

func TestTheManualsExamplesPlan(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/testing/compose.md")
	check(t, err)
	examples := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(string(manual), -1)
	for _, example := range examples {
		folder{"compose.yaml": web + "  db: {image: d}\n", "example.yaml": example[1]}.enter(t)
		wantParts(t, load(t, "example.yaml"), "site: tokyo")
	}
	if len(examples) == 0 {
		t.Error("the manual has no examples")
	}
}

// FuzzLoad wants an error that names a file, or else a scenario that loads again.
func FuzzLoad(f *testing.F) {
	everything, err := os.ReadFile("testdata/everything/compose.override.yaml")
	if err != nil {
		f.Fatal(err)
	}
	f.Add(string(everything))
	for _, c := range mistakes {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		folder{"compose.yaml": text}.enter(t)
		s, err := Load("compose.yaml", nil)
		if err == nil {
			wantText(t, reload(t, s.YAML()).YAML(), string(s.YAML()))
		} else if !strings.Contains(err.Error(), ":") {
			t.Errorf("this error has no place: %v", err)
		}
	})
}
