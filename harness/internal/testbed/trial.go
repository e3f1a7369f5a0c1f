package testbed

import (
	"context"
	"time"
)

// Try plays the plan for at most d of real time, after SetUp, and returns the share of
// the machine's CPU time that was in use. That is zero if the run was too short to tell.
func (tb *Testbed) Try(ctx context.Context, d time.Duration) (busy float64, _ error) {
	limited, cancel := context.WithTimeout(ctx, d)
	defer cancel()
	before := ReadCPU()
	tb.Play(limited)
	busy, _ = ReadCPU().busySince(before)
	return busy, tb.cause(ctx)
}
