package testbed

import (
	"context"
	"time"

	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/result"
)

const (
	progressPeriod = 200 * time.Millisecond
	// minSnapshotPeriod keeps the recorder from costing a short run its CPU.
	minSnapshotPeriod = 100 * time.Millisecond
)

// A Recorder keeps the data behind a report's charts.
type Recorder interface {
	// Snapshot takes the state of the testbed, and returns when it wants the next.
	Snapshot(result.Snapshot) (next time.Duration)
}

// A Reporter is a [System] that tells of itself while it runs.
type Reporter interface {
	// Details returns phrases for the progress line.
	Details() []string
	// AddTo adds its counts to a snapshot.
	AddTo(ctx context.Context, p *result.Snapshot) error
}

func (tb *Testbed) reporters() (all []Reporter) {
	for _, s := range tb.systems {
		if r, ok := s.(Reporter); ok {
			all = append(all, r)
		}
	}
	return all
}

func (tb *Testbed) showProgress() {
	for Sleep(tb.ctx, progressPeriod) == nil {
		status := tb.Stage.Status()
		if status.Stage == "" {
			continue
		}
		status.Elapsed = time.Since(tb.opened)
		for _, r := range tb.reporters() {
			status.Details = append(status.Details, r.Details()...)
		}
		tb.Progress(status)
	}
}

// recordSnapshots gives the recorder the state of the testbed whenever it asks.
func (tb *Testbed) recordSnapshots() {
	for tb.Recorder != nil && tb.ctx.Err() == nil {
		p, err := tb.snapshot()
		if err != nil {
			return // the run is over, and others report why
		}
		_ = tb.Sleep(tb.ctx, max(tb.Recorder.Snapshot(p)-tb.Now(), minSnapshotPeriod))
	}
}

func (tb *Testbed) snapshot() (result.Snapshot, error) {
	p := result.Snapshot{At: result.Seconds(tb.Now())}
	tb.Faults.Inspect(func(in *inject.Injector) { p.Live = in.Live() })
	if len(tb.Plan.Scenario.Programs) > 0 {
		o, err := tb.Runtime.Observe(tb.ctx)
		if err != nil {
			return p, err
		}
		p.Packets = o.Network.Offered.Packets
	}
	if tb.usage != nil {
		p.Usage = tb.usage.latest()
	}
	for _, r := range tb.reporters() {
		if err := r.AddTo(tb.ctx, &p); err != nil {
			return p, err
		}
	}
	return p, nil
}
