package testbed

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/ringlab/ringlab/harness/internal/metrics"
)

// restartCounter is the [Source] of the restarts that programs' policies make.
type restartCounter struct {
	hosts *Local

	mu     sync.Mutex
	counts *metrics.Samples[int]
}

// Sample implements [Source].
func (c *restartCounter) Sample(_ context.Context, at time.Duration) error {
	var counts []int
	for _, s := range c.hosts.hosts {
		counts = append(counts, s.Restarts().Count)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.counts.Add(at, counts)
	return nil
}

// Values implements [Source].
func (c *restartCounter) Values() metrics.Values {
	c.mu.Lock()
	defer c.mu.Unlock()
	return metrics.Restarts(c.hosts.env.Plan.Layout, c.counts)
}

// restartNotes has a line for each program that its policy has restarted.
func (p *Programs) restartNotes() (notes []string) {
	totals := map[string]Restarts{}
	for host, h := range p.tb.Plan.Hosts {
		if r := p.hosts.Host(host).Restarts(); r.Count > 0 {
			totals[h.Program] = Restarts{Count: totals[h.Program].Count + r.Count, Last: r.Last}
		}
	}
	for _, program := range p.tb.Plan.Scenario.Programs {
		switch r := totals[program.Name]; {
		case r.Count == 1:
			notes = append(notes, r.Last+", and was restarted")
		case r.Count > 1:
			notes = append(notes, fmt.Sprintf("%s ended by itself and was restarted %d times; in the last case, %s", program.Name, r.Count, r.Last))
		}
	}
	return notes
}

// awaitStable waits until the programs that have been restarted prove to stay up.
func (p *Programs) awaitStable(ctx context.Context) {
	var waits sync.WaitGroup
	for host, own := range p.programs {
		if own.job == nil {
			waits.Go(func() { p.hosts.Host(host).awaitStable(ctx) })
		}
	}
	waits.Wait()
}

// AwaitStable fails the run if a program is in a crash loop. It is for when the work
// and the faults are over, and takes no time unless a program has just been restarted.
func (tb *Testbed) AwaitStable(ctx context.Context) {
	ctx, cancel := tb.Within(ctx)
	defer cancel()
	tb.eachSystem(func(s System) {
		if p, ok := s.(*Programs); ok {
			p.awaitStable(ctx)
		}
	})
}
