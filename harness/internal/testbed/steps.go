package testbed

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/hostlog"
	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

const (
	retryPause = 200 * time.Millisecond
	// maxStepOutput keeps a command that never stops printing from filling the disk.
	maxStepOutput = 1 << 30
)

// A shell ends with these if it could not run a command.
const (
	notExecutable = 126
	notFound      = 127
)

// A stepRun is a step on one of its hosts.
type stepRun struct {
	step *plan.Step
	host int
	result.Step
	// gaveUpAfter is the step's timeout or its time for retries, if that ran out.
	gaveUpAfter time.Duration
	// recorded is nil unless the step has passed, and records a number.
	recorded *float64
}

// steps is the part of [Programs] that runs a plan's steps.
type steps struct {
	tb       *Testbed
	hosts    *Local
	commands Commands
	// runs has, for each of the plan's steps, an entry for each of its hosts.
	runs [][]stepRun
}

// run runs steps with the same time in turn, after that time's faults are in force.
// A step runs on all its hosts at once.
func (s *steps) run(ctx context.Context) {
	byTime := map[time.Duration][]int{}
	for i := range s.tb.Plan.Steps {
		step := &s.tb.Plan.Steps[i]
		if step.Labels == nil {
			s.runs = append(s.runs, s.pending(step, step.Hosts))
		} else {
			s.runs = append(s.runs, []stepRun{notRun(step, endedEarly)})
		}
		byTime[step.At] = append(byTime[step.At], i)
	}
	var batches sync.WaitGroup
	for at, batch := range byTime {
		batches.Go(func() {
			events, err := s.tb.Faults.awaitTime(ctx, at)
			if err != nil || s.hosts.awaitEvents(ctx, events) != nil {
				return
			}
			for _, index := range batch {
				if step := &s.tb.Plan.Steps[index]; step.Labels != nil && !s.findHosts(ctx, step, &s.runs[index]) {
					continue
				}
				runs := s.runs[index]
				s.tb.syncLogs() // a step may read them
				s.warnIfLate(&s.tb.Plan.Steps[index])
				var running sync.WaitGroup
				for i := range runs {
					running.Go(func() { s.retry(ctx, &runs[i]) })
				}
				running.Wait()
			}
		})
	}
	batches.Wait()
}

// warnIfLate tells of a step that was due during a fault, and begins after it.
func (s *steps) warnIfLate(step *plan.Step) {
	now := s.tb.Now()
	for i, f := range s.tb.Plan.Scenario.Faults {
		if end := f.At + f.For; f.When == nil && f.At <= step.At && step.At < end && end <= now {
			s.tb.Faults.Inspect(func(in *inject.Injector) {
				s.tb.Warn("%q was due during the fault %q, but began at %v, after its end; make the fault longer", step.Name, in.Name(i), result.Seconds(now))
			})
			return
		}
	}
}

func notRun(step *plan.Step, why string) stepRun {
	return stepRun{step: step, Step: result.Step{Name: step.Name, At: result.Seconds(step.At), Exit: -1, Verdict: expect.Inconclusive, Reason: why}}
}

// pending returns the runs of a step on some hosts, before they begin.
func (s *steps) pending(step *plan.Step, hosts []int) (runs []stepRun) {
	for _, host := range hosts {
		r := notRun(step, endedEarly)
		r.host = host
		r.Host = s.tb.Plan.Hosts[host].Name
		runs = append(runs, r)
	}
	return runs
}

// findHosts sets the runs of a step with labels. It keeps looking for as long as the
// step may be retried, and reports whether it found any host.
func (s *steps) findHosts(ctx context.Context, step *plan.Step, runs *[]stepRun) bool {
	labels := s.tb.Faults.labels
	for began := s.tb.Now(); ; {
		hosts, err := s.tb.Plan.HostsOf(*step, labels.look(ctx, step.Labels))
		switch {
		case err == nil:
			*runs = s.pending(step, hosts)
			return true
		case s.tb.Now()-began < step.Retry && s.tb.Sleep(ctx, retryPause) == nil:
			continue
		case ctx.Err() == nil:
			*runs = []stepRun{notRun(step, fmt.Sprintf("%v: %s", err, labels.explain(step.Labels)))}
		}
		return false
	}
}

// retry tries a step until it passes or its time for retries is up. Its duration
// covers all attempts. If the run ends first, r stays as it is.
func (s *steps) retry(ctx context.Context, r *stepRun) {
	began := s.tb.Now()
	for {
		try := *r
		err := s.attempt(ctx, &try, began)
		try.Verdict = expect.Pass
		try.Reason = ""
		switch {
		case err == nil:
		case s.tb.Now()-began < r.step.Retry && s.tb.Sleep(ctx, retryPause) == nil:
			continue
		case ctx.Err() != nil:
			return
		default:
			try.Verdict = expect.Fail
			try.Reason = err.Error()
			try.gaveUpAfter = max(try.gaveUpAfter, r.step.Retry)
		}
		*r = try
		return
	}
}

// attempt judges all but the duration, which has to wait for the run's trust.
func (s *steps) attempt(ctx context.Context, r *stepRun, began time.Duration) error {
	timedOut := fmt.Errorf("it did not end within %v", r.step.Timeout)
	ctx, cancel := context.WithTimeoutCause(ctx, s.tb.Slowdown.Real(r.step.Timeout), timedOut)
	defer cancel()
	r.At = result.Seconds(began)
	dir, err := s.tb.Folder.HostDir(r.Host)
	if err != nil {
		return err
	}
	args, err := s.tb.Plan.Command(*r.step, r.host, dir)
	if err != nil {
		return err
	}
	output, err := newSpool(s.tb.Folder.Path())
	if err != nil {
		return err
	}
	defer output.file.Close()
	exit, err := s.commands.Inside(r.step.Inside).RunTo(ctx, r.host, args, output)
	r.Duration = result.Seconds(s.tb.Now() - began)
	r.Exit = exit.Code
	r.Output = hostlog.Tail(output.file)
	if errors.Is(err, timedOut) {
		r.gaveUpAfter = r.step.Timeout
	}
	if err := cmp.Or(err, output.err); err != nil {
		return err
	}
	if err := judge(r.step, exit, output); err != nil || r.step.Record == nil {
		return err
	}
	value, err := r.step.Record.Read(output.reader(), s.tb.Slowdown.Real(time.Duration(r.Duration)))
	if err != nil {
		return err
	}
	if r.step.Record.Unit == metrics.Seconds { // a command such as ping reads the real clock
		value /= s.tb.Slowdown.Ratio()
	}
	r.recorded = &value
	return nil
}

func judge(s *plan.Step, exit proc.Exit, output *spool) error {
	switch {
	case exit.Code < 0:
		return fmt.Errorf("it ended without an exit status (%v)", exit)
	case !s.Exit.Allows(exit.Code):
		return fmt.Errorf("the exit status is %d, and should be %v", exit.Code, s.Exit)
	case s.Exit.Not && (exit.Code == notExecutable || exit.Code == notFound):
		return fmt.Errorf("the exit status is %d, with which a shell says that it could not run a command; if that is meant, expect that very status", exit.Code)
	case !hostlog.Contains(output.reader(), s.Output):
		return fmt.Errorf("the output lacks %q", s.Output)
	case s.Matches != nil && !s.Matches.MatchReader(bufio.NewReader(output.reader())):
		return fmt.Errorf("the output does not match %q", s.Matches)
	}
	return nil
}

// A spool keeps the whole output of a command, in a file without a name.
type spool struct {
	file *os.File
	size int64
	err  error
}

func newSpool(dir string) (*spool, error) {
	file, err := os.CreateTemp(dir, ".ringlab-step-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &spool{file: file}, nil
}

func (s *spool) Write(b []byte) (n int, _ error) {
	if s.size+int64(len(b)) > maxStepOutput {
		s.err = errors.New("it printed more than the limit of 1 GiB; send its output to a file")
	}
	if s.err == nil {
		n, s.err = s.file.Write(b)
		s.size += int64(n)
	}
	return n, s.err
}

func (s *spool) reader() *io.SectionReader { return io.NewSectionReader(s.file, 0, s.size) }
