package compose

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/schema"
	"github.com/compose-spec/compose-go/v2/tree"

	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// stepsOf leaves out those into the items of a list, which have no rules of their own.
func stepsOf(path tree.Path) []string {
	return slices.DeleteFunc(path.Parts(), func(step string) bool { return step == tree.PathMatchList })
}

func TestEachKeyOfTheSpecificationHasARule(t *testing.T) {
	for _, path := range schema.AttributePaths() {
		r := within(projectKeys)
		for _, step := range stepsOf(path) {
			// compose-go resolves these two itself.
			if r.treatment != honourKey || r.below == nil && step == tree.PathMatchAll || step == "include" || step == "extends" {
				break
			}
			var known bool
			if r, known = r.below[step]; !known {
				t.Errorf("%s has no rule", path)
			}
		}
	}
}

// eachRule visits the rules with their paths.
func eachRule(all rules, path []string, visit func([]string, rule)) {
	for key, r := range all {
		at := append(slices.Clip(path), key)
		visit(at, r)
		eachRule(r.below, at, visit)
	}
}

func TestEachRuleIsForAKeyAndIsInTheManual(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/testing/compose.md")
	check(t, err)
	specified := map[string]bool{}
	for _, path := range schema.AttributePaths() {
		// Configs and secrets share their rules.
		specified[strings.Replace(strings.Join(stepsOf(path), "."), "secrets.*", "configs.*", 1)] = true
	}
	eachRule(projectKeys, nil, func(path []string, r rule) {
		dotted := strings.Join(path, ".")
		if !specified[strings.Replace(dotted, "secrets.*", "configs.*", 1)] {
			t.Errorf("the specification has no %s", dotted)
		}
		if key := path[len(path)-1]; r.treatment != honourKey && !strings.Contains(string(manual), key+"`") {
			t.Errorf("the manual does not list %s", dotted)
		}
	})
}

// A key that is called honoured, but that the translation forgets, would be dropped in silence.
func TestEachHonouredKeyChangesTheOutcome(t *testing.T) {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("testdata/everything")))
	t.Chdir(dir)
	outcome := func() string {
		s, err := Load("compose.yaml", nil)
		if err != nil {
			return err.Error()
		}
		return string(s.YAML())
	}
	whole := outcome()
	p, err := loadProject(scenario.Compose{Files: []string{filepath.Join(dir, "compose.yaml")}, Override: true})
	check(t, err)
	eachRule(serviceKeys, []string{"services", tree.PathMatchAll}, func(path []string, r rule) {
		if r.treatment != honourKey || r.below != nil {
			return
		}
		_, matters := p.search(func(s spot) bool {
			steps := slices.DeleteFunc(slices.Clone(s.path), func(step string) bool { return strings.Trim(step, "0123456789") == "" })
			if s.key == nil || !tree.NewPath(steps...).Matches(tree.NewPath(path...)) {
				return false
			}
			defer hideKey(t, s)()
			return outcome() != whole
		})
		if !matters {
			t.Errorf("%s is not in testdata/everything, or changes nothing there", strings.Join(path, "."))
		}
	})
}

// hideKey makes an extension of a key in its file.
func hideKey(t *testing.T, s spot) (undo func()) {
	t.Helper()
	text, err := os.ReadFile(s.file)
	check(t, err)
	lines := strings.Split(string(text), "\n")
	line := &lines[s.key.Line-1]
	*line = (*line)[:s.key.Column-1] + "x-" + (*line)[s.key.Column-1:]
	check(t, os.WriteFile(s.file, []byte(strings.Join(lines, "\n")), 0o644))
	return func() { check(t, os.WriteFile(s.file, text, 0o644)) }
}
