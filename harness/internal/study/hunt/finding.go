package hunt

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/harness/internal/study/hunt/record"
)

// replays is how often the smallest scenario is run again, to say how often it fails.
const replays = 10

// A finding is the state of the work on the record's latest failure.
type finding struct {
	// Schedule is the smallest that is known to show it.
	Schedule schedule `json:"schedule"`
	// Step is the present one of shrinkSteps, and Idle how many in a row have not helped.
	Step int `json:"step"`
	Idle int `json:"idle"`
	// Checked is true once it is known whether the schedule is Steady: fails every time.
	Checked bool `json:"checked"`
	Steady  bool `json:"steady"`
	// Again is true if it was shrunk once before, to a scenario that seldom failed.
	Again bool `json:"again"`
	// Excusable is true while one run alone has shown it, which may owe that to an overloaded machine.
	Excusable bool `json:"excusable"`
}

func (h *hunter) failure() *record.Failure { return &h.Record.Failures[len(h.Record.Failures)-1] }

// pursue shrinks the current finding, and counts how often the result fails.
func (h *hunter) pursue(ctx context.Context) error {
	shrinking, cancel := context.WithTimeout(ctx, h.timeLeft()-h.slots.timeFor(replays)*5/4)
	defer cancel()
	if err := errors.Join(h.shrink(shrinking), h.save()); err != nil {
		return err
	}
	if err := h.replay(ctx); err != nil {
		return err
	}
	f := h.failure()
	if f.Replays.Total() < replays || !f.Shrunk {
		return nil
	}
	done := h.Current
	h.Current = nil
	switch failed, passed := f.Replays[record.Failed], f.Replays[record.Passed]; {
	case done.Excusable && failed == 0 && passed > 0:
		return h.dismiss(done.Schedule)
	case done.Steady && !done.Again && failed < passed && h.timeLeft() > 4*h.slots.timeFor(replays):
		// It only seemed steady, perhaps while the machine was busier.
		h.Current = &finding{Schedule: done.Schedule, Again: true}
		f.Shrunk = false
		return h.pursue(ctx)
	}
	return h.save()
}

// dismiss takes back a failure that an overloaded machine showed once, and never again.
func (h *hunter) dismiss(first schedule) error {
	r := &h.Record
	f := *h.failure()
	r.Failures = r.Failures[:len(r.Failures)-1]
	h.tally(first, record.Failed, -1)
	h.tally(first, record.Inconclusive, 1)
	if i := slices.IndexFunc(r.Tries, func(t record.Try) bool { return t.Number == f.First.Number }); i >= 0 {
		r.Tries[i].Outcome = record.Inconclusive
	}
	h.countReason(&trial{outcome: record.Inconclusive, why: f.Check + " failed on an overloaded machine, and in no replay"})
	return errors.Join(h.save(), os.Remove(h.folder.path(f.Scenario)), os.RemoveAll(h.folder.path(path.Dir(f.Report))))
}

// keep makes a failed run the one that shows the current finding. It is stored at once, so
// that it outlives a killed hunt.
func (h *hunter) keep(t *trial) error {
	f := h.failure()
	h.Current.Schedule = t.schedule
	name := foundName(len(h.Record.Failures))
	f.Detail = clip(t.fails(f.Check).detail)
	f.Faults = h.space.spell(t.schedule)
	f.Length = result.Seconds(h.space.length - t.schedule.Cut)
	f.Replays = record.Tally{}
	f.Scenario = name + ".yaml"
	f.Report = path.Join(name, result.ReportFile)
	f.Command = h.Replay(h.folder.path(f.Scenario), h.Runtime)
	if err := h.writeScenario(); err != nil {
		return err
	}
	if t.dir != "" {
		dir := h.folder.path(name)
		if err := errors.Join(os.RemoveAll(dir), os.Rename(t.dir, dir), run.SetCommand(dir, f.Command)); err != nil {
			return err
		}
	}
	return h.save()
}

func (h *hunter) writeScenario() error {
	f := h.failure()
	p, err := h.space.plan(h.Current.Schedule)
	if err != nil {
		return err
	}
	found := *p.Scenario
	found.Description = fmt.Sprintf("A hunt on %s with seed %d found that this fails %q", h.Runtime, h.Record.Seed, f.Check)
	if len(found.Programs) > 0 {
		found.ScenarioDir = found.Dir()
	}
	return result.Replace(h.folder.path(f.Scenario), fmt.Appendf(nil, "# %s\n%s", h.Replay(f.Scenario, h.Runtime), found.Brief()))
}

// replay does the replays that the current finding still lacks.
func (h *hunter) replay(ctx context.Context) error {
	f := h.failure()
	p, err := run.Load(h.folder.path(f.Scenario), nil) // as `ringlab run` will
	if err != nil {
		return err
	}
	trials := make(chan *trial, replays)
	var running sync.WaitGroup
	for range replays - f.Replays.Total() {
		running.Go(func() {
			t := h.timed(ctx, p)
			t.discard()
			trials <- t
		})
	}
	go func() {
		running.Wait()
		close(trials)
	}()
	h.show("replaying")
	for t := range trials {
		switch {
		case t.fails(f.Check) != nil:
			f.Replays[record.Failed]++
		case t.outcome.Judged():
			f.Replays[record.Passed]++
		case t.outcome != "":
			f.Replays[t.outcome]++
		}
		h.show("replaying")
	}
	if h.Runtime == run.Sim {
		return simulateInto(ctx, p, h.folder.path(path.Dir(f.Report)), f.Command)
	}
	return nil
}

// simulateInto makes the folder that a run on the simulator did without. It does so even
// if ctx has ended, since a failure is of little use without its report.
func simulateInto(ctx context.Context, p *plan.Plan, dir, command string) error {
	_, err := run.Run(context.WithoutCancel(ctx), p, run.Options{Runtime: run.Sim, Out: dir, Command: command})
	return err
}

// spell writes each fault of a schedule on a line.
func (sp *space) spell(s schedule) []string {
	lines := []string{}
	for _, f := range sp.describe(s) {
		lines = append(lines, scenario.FormatFault(f))
	}
	return lines
}

// clip keeps a message to a length that the record can afford.
func clip(text string) string {
	const most = 1000
	if len(text) <= most {
		return text
	}
	return strings.ToValidUTF8(text[:most], "") + "…"
}
