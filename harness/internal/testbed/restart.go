package testbed

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

const (
	// The back-off is that of Docker's engine: it doubles from firstDelay up to
	// maxDelay, and begins anew after a process that lasted for stableAfter.
	firstDelay  = 100 * time.Millisecond
	maxDelay    = time.Minute
	stableAfter = 10 * time.Second

	// When the run's work is over, a program that has been ending gets lastTries starts,
	// at most lastDelay apart, to show that it stays up for at least leastProof.
	lastTries  = 5
	lastDelay  = time.Second
	leastProof = time.Second

	// readyPatience stands in for the time-out that a health check lacks.
	readyPatience = time.Minute

	loopCheck = "no program is in a crash loop"
)

// A backoff follows how often an instance's processes have ended by themselves.
type backoff struct {
	ends int
	// inRow counts the ends since the last stable process, and longest is the longest
	// life among those.
	inRow          int
	longest, delay time.Duration
}

// add takes the life of a process that has ended.
func (b *backoff) add(lasted time.Duration) {
	if lasted >= stableAfter {
		*b = backoff{ends: b.ends}
	} else {
		b.longest = max(b.longest, lasted)
	}
	b.ends++
	b.inRow++
	b.delay = min(max(2*b.delay, firstDelay), maxDelay)
}

// proof returns how long a process must last to show that the ends before it were no loop.
func (b *backoff) proof() time.Duration {
	if b.inRow < 2 {
		return leastProof
	}
	return min(max(2*b.longest, leastProof), stableAfter)
}

// Restarts says how often a host's policy has restarted its program, and after what.
type Restarts struct {
	Count int
	// Last tells of the latest end.
	Last string
}

// Restarts returns those of the host so far.
func (s *Supervisor) Restarts() Restarts {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.restarts
}

// restart follows an end, which the text describes, with another start after the
// back-off. If the program has had its chances, the run fails.
func (s *Supervisor) restart(in *instance, how *Launch, process proc.Process, end string) {
	if process.Alive() { // as in a container, what it started ends with it
		s.env.AbortOn(process.Kill())
		<-process.Gone()
	}
	s.mu.Lock()
	last := in.attempt
	in.backoff.add(s.env.Slowdown.Since(last.began))
	b := in.backoff
	patience := cmp.Or(how.ProbeTimeout, readyPatience)
	var loop string
	switch {
	case how.Restart.Max > 0 && b.ends > how.Restart.Max:
		loop = fmt.Sprintf("%s, and has had its %d restarts", end, how.Restart.Max)
	case how.Probe != nil && !closed(in.ready.done) && s.env.Slowdown.Since(in.began) > patience:
		loop = fmt.Sprintf("%s, and was not ready once in %d starts and %v", end, b.ends, patience)
	default:
		s.restarts = Restarts{Count: s.restarts.Count + 1, Last: end}
		in.attempt = newAttempt(in.ctx)
	}
	s.mu.Unlock()
	if loop != "" {
		s.fail(loopCheck, loop)
		return
	}
	last.cancel()
	s.backOff(in.ctx, b.delay)
	s.respawn(in)
}

// backOff waits for a delay, but for no more than lastDelay once the run's work is over.
func (s *Supervisor) backOff(ctx context.Context, delay time.Duration) {
	ctx, cancel := context.WithTimeout(ctx, s.env.Slowdown.Real(delay))
	defer cancel()
	select {
	case <-s.workOver.done:
		_ = s.env.Sleep(ctx, lastDelay)
	case <-ctx.Done():
	}
}

// respawn starts an instance's next process once no fault keeps the host frozen, and
// never if one has stopped it.
func (s *Supervisor) respawn(in *instance) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.thawed != nil && in.ctx.Err() == nil {
		thawed := s.thawed
		s.mu.Unlock()
		select {
		case <-thawed:
		case <-in.ctx.Done():
		}
		s.mu.Lock()
	}
	if next := in.attempt; in.ctx.Err() == nil {
		s.enqueue(func() error { return s.spawn(in, next) })
	}
}

// awaitStable fails the run if a program that has been restarted goes on ending. It
// cannot be judged earlier: until then a fault, or a slow start of another, may be the cause.
func (s *Supervisor) awaitStable(ctx context.Context) {
	s.workOver.set()
	var previous *attempt
	for try := 0; ctx.Err() == nil; try++ {
		s.mu.Lock()
		in := s.current
		if in == nil || in.backoff.ends == 0 || s.undisturbed.Err() != nil || in.attempt == previous {
			s.mu.Unlock()
			return
		}
		b := in.backoff
		previous = in.attempt
		last := s.restarts.Last
		s.mu.Unlock()
		if try == lastTries {
			s.fail(loopCheck, fmt.Sprintf("%s, %d times in a row, and went on doing so when the run was over", last, b.inRow))
			return
		}
		if s.lasts(ctx, previous, b.proof()) {
			return
		}
	}
}

// lasts waits until a process is ready and has a given age, or has ended.
func (s *Supervisor) lasts(ctx context.Context, a *attempt, age time.Duration) bool {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(a.ctx, cancel)()
	select {
	case <-a.ready.done:
		return s.env.Sleep(ctx, age-s.env.Slowdown.Since(a.began)) == nil
	case <-ctx.Done():
		return false
	}
}
