// Package hunt looks for faults that make a scenario fail, and shrinks what it finds.
//
// A space is the schedules of faults that are fair to a scenario. The search draws from it,
// and prefers what has brought new behaviour. A schedule that fails is made smaller while the
// same check fails, stored as a scenario, and replayed to see how often it does.
package hunt

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/harness/internal/study/hunt/record"
)

// Options say how to hunt.
type Options struct {
	// Runtime, if empty, is Docker or Netns, as the scenario needs.
	Runtime run.Runtime
	Seed    uint64
	// Budget is for all of this call: search, shrinking and replays.
	Budget time.Duration
	// Tries, unless zero, ends the search after so many in all.
	Tries int
	// Kinds, unless nil, take the place of the scenario's hunt.faults.
	Kinds []string
	// Parallel is the number of runs at once. Zero adapts it to the machine.
	Parallel int
	// KeepGoing looks for further failures after the first.
	KeepGoing bool
	// Out is the hunt's folder. Empty means a new one under runs/.
	Out string

	// Command repeats the hunt. Resume returns the one that goes on with it in a folder, and
	// Replay the one that runs a scenario's file.
	Command string
	Resume  func(dir string, budget time.Duration) string
	Replay  func(file string, on run.Runtime) string
	// Progress is called by one goroutine at a time.
	Progress func(progress.Status)
}

// A Record is a hunt, and where its files are.
type Record struct {
	*record.Hunt
	Dir string
}

// A hunter is a hunt that is going on. Only one goroutine touches its state; the others run trials.
type hunter struct {
	Options
	state
	identity []fact
	space    *space
	slots    *slots
	folder   *folder
	// runner is play, but for tests.
	runner func(context.Context, *plan.Plan) *trial

	began, saved time.Time
	// earlier is the time spent before the hunt was resumed.
	earlier     time.Duration
	brokenInRow int
	status      atomic.Pointer[progress.Status]
}

// Run hunts, or goes on with the hunt in the folder. If ctx ends, the record has what was
// found until then. After an error there is a record too, if the search had begun.
func Run(ctx context.Context, s *scenario.Scenario, o Options) (*Record, error) {
	h, err := newHunter(ctx, s, o)
	if err != nil {
		return nil, err
	}
	return h.run(ctx)
}

func newHunter(ctx context.Context, s *scenario.Scenario, o Options) (*hunter, error) {
	h := &hunter{Options: o, began: time.Now()}
	h.runner = h.play
	var err error
	if h.space, err = newSpace(s); err != nil {
		return nil, err
	}
	h.Runtime = cmp.Or(o.Runtime, run.RuntimeFor(h.space.layout, run.Netns))
	h.slots = newSlots(h.space.layout, h.Runtime, o.Parallel)
	listed, err := h.admit(ctx, s)
	if err != nil {
		return nil, err
	}
	h.state = state{
		Seen: behaviours{},
		Record: record.Hunt{
			Format: record.Format, Name: s.Name, Runtime: string(h.Runtime), Seed: o.Seed, Started: h.began,
			Bounds: h.space.bounds(), Kinds: listed, Tally: record.Tally{}, Notes: append([]string{}, h.space.notes...),
			Failures: []record.Failure{}, Unjudged: []record.Reason{}, Tries: []record.Try{}, Growth: []record.Sample{},
		},
	}
	h.identity, err = h.identify(ctx, s)
	return h, err
}

// admit refuses what cannot be hunted, and chooses the kinds of fault.
func (h *hunter) admit(ctx context.Context, s *scenario.Scenario) ([]record.Kind, error) {
	sp := h.space
	options := run.Options{Runtime: h.Runtime, FreePorts: true}
	calm, err := sp.plan(schedule{})
	if err == nil {
		err = options.Admit(ctx, calm)
	}
	if err != nil {
		return nil, err
	}
	named := h.Kinds
	if named == nil && s.Hunt != nil {
		named = s.Hunt.Faults
	}
	listed, err := sp.chooseKinds(named, func(k *kind, p *plan.Plan) error {
		if k.privileged {
			return options.Probe(ctx, p)
		}
		return options.Admit(ctx, p)
	})
	if err != nil && h.Kinds != nil {
		return nil, fmt.Errorf("--faults: %w", err)
	} else if err != nil {
		problems := s.Problems()
		problems.Add("hunt.faults", "%v", err)
		return nil, problems.Err()
	}
	faulty, err := sp.plan(sp.example(sp.kinds[0], sp.suiting(sp.kinds[0])[0]))
	if err != nil {
		return nil, err
	}
	return listed, options.CheckExpectations(faulty)
}

func (h *hunter) run(ctx context.Context) (_ *Record, err error) {
	// The random letters keep apart hunts that begin in the same second.
	unique := h.began.Format("-hunt-20060102-150405-") + strings.ToLower(rand.Text()[:4])
	if h.folder, err = openFolder(cmp.Or(h.Out, result.DefaultDir(h.Record.Name, unique))); err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, h.folder.close()) }()
	if err := h.resume(); err != nil {
		return nil, err
	}
	defer h.keepShowing()()

	limited, cancel := context.WithDeadline(ctx, h.began.Add(h.Budget))
	defer cancel()
	if err := h.runCalm(limited); err != nil {
		return nil, err
	}
	err = h.work(limited)
	h.conclude(ctx.Err() != nil, err)
	return &Record{&h.Record, h.folder.dir}, errors.Join(err, h.save(), h.writeReports())
}

// work searches and pursues by turns, until ctx ends or there is nothing left to do.
func (h *hunter) work(ctx context.Context) error {
	for h.Calm && ctx.Err() == nil {
		if h.Current == nil {
			if len(h.Record.Failures) > 0 && !h.KeepGoing {
				return nil
			}
			t, err := h.search(ctx)
			if t == nil {
				return err
			}
			h.Current = &finding{Excusable: t.trust.Overloaded() && !t.fails(h.failure().Check).proven}
			if err := h.keep(t); err != nil {
				return err
			}
		}
		if err := h.pursue(ctx); err != nil || h.Current != nil {
			return err
		}
	}
	return nil
}

func (h *hunter) spent() time.Duration { return h.earlier + time.Since(h.began) }

func (h *hunter) timeLeft() time.Duration { return h.Budget - time.Since(h.began) }
