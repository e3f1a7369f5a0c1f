package sweep

import (
	"context"
	"encoding/xml"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/harness/internal/report/junit"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/study"
)

// wantCases compares the start of a line for each case: its name, the element
// within it, and that element's message.
func wantCases(t *testing.T, dir string, want ...string) {
	t.Helper()
	var file struct {
		Cases []struct {
			Name  string `xml:"name,attr"`
			Inner struct {
				XMLName xml.Name
				Message string `xml:"message,attr"`
			} `xml:",any"`
		} `xml:"testsuite>testcase"`
	}
	text, err := os.ReadFile(filepath.Join(dir, result.JUnitFile))
	check(t, err)
	check(t, xml.Unmarshal(text, &file))
	if len(file.Cases) != len(want) {
		t.Fatalf("want %d cases in:\n%s", len(want), text)
	}
	for i, c := range file.Cases {
		if got := c.Name + " <" + c.Inner.XMLName.Local + "> " + c.Inner.Message; !strings.HasPrefix(got, want[i]) {
			t.Errorf("got  %s\nwant %s...", got, want[i])
		}
	}
}

func TestJUnitFailsWhatFailsTheSweep(t *testing.T) {
	g := grid(t, "cache.scheme=chord,group")
	g.Seeds = 1
	wantCases(t, sweep(t, g, Options{}).Dir, "cache.scheme=chord seed=1 <> ", "cache.scheme=group seed=1 <system-out> ")
	wantCases(t, sweep(t, g, Options{Expect: true}).Dir, "cache.scheme=chord seed=1 <> ", "cache.scheme=group seed=1 <failure> hops.group: ")
}

func TestJUnitHasAnErrorForARunThatBroke(t *testing.T) {
	g := grid(t)
	g.Seeds = 1
	g.Set = []string{"start=join", "topology=world", "timeouts.setup=1ms"}
	wantCases(t, sweep(t, g, Options{}).Dir, `small seed=1 <error> the check "the ring forms" failed`)

	g.Set = []string{"topology={matrix: rtt.csv}"}
	write(t, "rtt.csv", ",a\na,1\n")
	record, _ := try(t.Context(), g, Options{Progress: func(progress.Status) { _ = os.Chtimes("rtt.csv", epoch, epoch) }})
	wantCases(t, record.Dir, "small seed=1 <error> ")
}

func TestJUnitSkipsWhatWasNotRun(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	record, err := try(ctx, grid(t), Options{Progress: func(progress.Status) { interrupt() }})
	check(t, err)
	wantCases(t, record.Dir, "small seed=1 <skipped> not run", "small seed=2 <skipped> not run")
}

func TestJUnitSkipsAnInconclusiveRun(t *testing.T) {
	r := study.Run{Verdict: expect.Inconclusive, Overloaded: "the CPU was busy"}
	s := &sweeper{Options: Options{Expect: true}, fingerprints: []fingerprint{""}, runs: map[runID]study.Run{{}: r}}
	if c := s.junitCase(job{}); c.Outcome != junit.Skipped || c.Message != "inconclusive: the CPU was busy" {
		t.Errorf("got %+v", c)
	}
}

func TestAFolderWithoutJUnitResumes(t *testing.T) {
	g := grid(t)
	dir := sweep(t, g, Options{}).Dir
	check(t, os.Remove(filepath.Join(dir, result.JUnitFile)))
	wantCases(t, sweep(t, g, Options{}).Dir, "small seed=1 <> ", "small seed=2 <> ")
	if n := journalled(t, dir); n != 2 {
		t.Errorf("%d runs were done, want 2", n)
	}
}
