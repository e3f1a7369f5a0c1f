package sim

import (
	"fmt"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/ringlab/ringlab/harness/internal/result"
)

// playGuarded is play, but a protocol that panics or runs away fails a check.
// Otherwise one run would end a whole sweep or hunt.
func (s *simulation) playGuarded() {
	defer func() {
		cause := recover()
		if cause == nil {
			return
		}
		c := result.Check{Name: "no node panics"}
		if _, ranAway := cause.(runaway); ranAway {
			c.Name = "no node sends without end"
		}
		if c.Log = protocolStack(); c.Log == "" {
			panic(cause) // it is the simulator's own
		}
		c.Detail = fmt.Sprintf("at %v: %v", s.elapsed().Round(time.Millisecond), cause)
		s.findings.Checks = append(s.findings.Checks, c)
		s.endMeasurement()
		s.endCounting()
	}()
	s.play()
}

// protocolStack lists the calls in the overlay that led to a panic. Unlike Go's
// own listing it has no addresses, so it is the same in every run.
func protocolStack() string {
	var callers [64]uintptr
	var stack strings.Builder
	frames := runtime.CallersFrames(callers[:runtime.Callers(1, callers[:])])
	for more := true; more; {
		var f runtime.Frame
		if f, more = frames.Next(); strings.Contains(f.Function, "/internal/overlay") {
			fmt.Fprintf(&stack, "%s (%s:%d)\n", filepath.Base(f.Function), filepath.Base(f.File), f.Line)
		}
	}
	return stack.String()
}

// A sendLimit stops messages that beget each other faster than the virtual clock
// moves, which would keep a run from ending or fill the memory.
type sendLimit struct {
	// second is the one of virtual time that is being counted.
	second time.Duration
	sent   int64
	// requests are those that were made in it, and so excuse messages.
	requests int64
}

// A runaway is the panic of a send past the limit. Only a panic can leave a loop
// within the protocol.
type runaway int64

func (r runaway) Error() string {
	return fmt.Sprintf("the nodes sent %d messages within a second", int64(r))
}

// count allows far more than any ring needs, even one that forms without delay.
func (l *sendLimit) count(now time.Duration, nodes int64) {
	const base, perPair, perRequest = 100_000, 100, 1000
	l.advance(now)
	if l.sent++; l.sent > base+perPair*nodes*nodes+perRequest*l.requests {
		panic(runaway(l.sent))
	}
}

func (l *sendLimit) countRequest(now time.Duration) {
	l.advance(now)
	l.requests++
}

func (l *sendLimit) advance(now time.Duration) {
	if second := now / time.Second; second != l.second {
		// Half of the requests carry over, since their messages may come later.
		*l = sendLimit{second: second, requests: l.requests / 2}
	}
}
