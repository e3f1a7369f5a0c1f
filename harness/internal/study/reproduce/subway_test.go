package reproduce

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/study"
	"github.com/ringlab/ringlab/harness/internal/study/sweep"
)

// Kim and Park's proxy never has an object that is larger than itself (4.2).
func TestSubwayHasNoHitsOnWhatTheProxyCannotStore(t *testing.T) {
	var lines strings.Builder
	for i := range 3000 {
		fmt.Fprintf(&lines, "10.0.0.1 - - [01/Jul/1995:00:00:01 -0400] \"GET /%d HTTP/1.0\" 200 2000000\n", i/2)
	}
	trace := filepath.Join(t.TempDir(), "access.log")
	if err := os.WriteFile(trace, []byte(lines.String()), 0o666); err != nil {
		t.Fatal(err)
	}
	e := must(Load(study.Reproduction, "subway"))
	e.Claims = nil
	e.Figures = slices.DeleteFunc(e.Figures, func(f figure) bool { return f.Name != "fig2b" })
	e.Figures[0].Series = []string{"cent", "back-1"}
	d := must(e.Design(t.Context(), Options{Runtime: run.Sim, Quick: true, Trace: trace}))
	for _, line := range must(d.Run(t.Context(), sweep.Options{Out: t.TempDir()})).Figures[0].Lines {
		// Each object is asked for twice in a row, and fits only the larger proxy.
		if small, large := line.Marks[0].Y.Mean, line.Marks[1].Y.Mean; small != 0 || large != 0.5 {
			t.Errorf("%s: the byte hit rates are %v and %v, want 0 and 0.5", line.Name, small, large)
		}
	}
}
