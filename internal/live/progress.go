package live

import (
	"sync/atomic"
	"time"

	"github.com/ringlab/ringlab/internal/report"
)

// A stage is the part of the run that the progress line speaks of.
type stage struct {
	name  string
	done  *atomic.Int64
	total int64
}

// enter begins a stage, and returns the counter of its work.
func (tb *Testbed) enter(name string, total int64) *atomic.Int64 {
	tb.mu.Lock()
	defer tb.mu.Unlock()
	tb.stage = stage{name, new(atomic.Int64), total}
	return tb.stage.done
}

// watch reports progress, and notices if the machine goes away.
func (tb *Testbed) watch() {
	ticker := time.NewTicker(200 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case <-tb.ctx.Done():
			return
		case <-tb.machine.Done():
			tb.must(tb.machine.Err())
		case <-ticker.C:
			tb.showProgress()
		}
	}
}

func (tb *Testbed) showProgress() {
	rate, errors := tb.meter.running()
	tb.mu.Lock()
	defer tb.mu.Unlock()
	if s := tb.stage; s.name != "" {
		tb.Progress(report.Status{
			Stage: s.name, Done: s.done.Load(), Total: s.total, Elapsed: time.Since(tb.opened),
			Live: tb.conductor.Running(), Nodes: tb.Plan.Nodes, HitRate: rate, Errors: errors,
		})
	}
}
