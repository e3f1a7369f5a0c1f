package hunt

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/study/hunt/record"
)

const ring = "nodes: 9\nduration: 40s\nhunt: {faults: [crash, pause, loss]}"

// A system stands in for runs: it says what a plan's would find.
type system func(*plan.Plan) result.Result

func passing(*plan.Plan) result.Result { return result.Result{} }

func failing(check string) result.Result { return result.Result{Checks: []result.Check{{Name: check}}} }

// lasting returns the longest time for which an effect is on a host.
func lasting(p *plan.Plan, effect faults.Effect, host int) (longest time.Duration) {
	for _, e := range p.Timeline {
		if e.Effect == effect && e.Host == host {
			longest = max(longest, p.Scenario.Faults[e.Fault].For)
		}
	}
	return longest
}

// twoFaults fails only if one host crashes for long, and another is paused.
func twoFaults(p *plan.Plan) result.Result {
	if lasting(p, faults.EffectCrash, 2) >= 3*time.Second && lasting(p, faults.EffectPause, 5) > 0 {
		return failing("it holds")
	}
	return result.Result{}
}

func options(t *testing.T, o Options) Options {
	o.Runtime = cmp.Or(o.Runtime, run.Sim)
	o.Budget = time.Hour
	o.Out = cmp.Or(o.Out, t.TempDir())
	o.Resume = func(dir string, _ time.Duration) string { return "resume " + dir }
	o.Replay = func(file string, _ run.Runtime) string { return "replay " + file }
	o.Progress = func(progress.Status) {}
	return o
}

func huntIn(ctx context.Context, t *testing.T, text string, o Options, s system) (*Record, error) {
	t.Helper()
	h, err := newHunter(ctx, parse(t, text), options(t, o))
	if err != nil {
		return nil, err
	}
	h.runner = func(ctx context.Context, p *plan.Plan) *trial {
		r := s(p)
		r.Conclude()
		tried := &trial{behaviours: behaviours{}, trust: r.Trust}
		tried.behaviours.add(len(p.Timeline))
		if ctx.Err() == nil {
			tried.judge(&r, true)
		}
		return tried
	}
	return h.run(ctx)
}

func mustHunt(t *testing.T, text string, o Options, s system) *Record {
	t.Helper()
	r, err := huntIn(t.Context(), t, text, o, s)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestAFailureShrinksToItsCause(t *testing.T) {
	r := mustHunt(t, ring, Options{}, twoFaults)
	f := r.Failures[0]
	if r.Verdict != expect.Fail || !f.Shrunk || f.Replays[record.Failed] != replays || r.Resume != "" {
		t.Fatalf("got %+v", r.Hunt)
	}
	p, err := run.Load(filepath.Join(r.Dir, "found.yaml"), nil)
	if err != nil {
		t.Fatal(err)
	}
	if len(p.Timeline) != 4 || twoFaults(p).Checks == nil || lasting(p, faults.EffectCrash, 2) >= 4*time.Second ||
		lasting(p, faults.EffectPause, 5) != defaultShortest || p.Scenario.Duration >= 40*time.Second {
		t.Errorf("it is not the smallest:\n%s", p.Scenario.Brief())
	}
}

// outcome leaves out what tells of time and place.
func outcome(r *Record) []any {
	f := r.Failures[0]
	return []any{r.Tries, r.Tally, r.Growth, f.First, f.Faults, f.Length}
}

func TestOnSimTheSeedAloneDecides(t *testing.T) {
	want := outcome(mustHunt(t, ring, Options{Seed: 3, Parallel: 1}, twoFaults))
	if got := outcome(mustHunt(t, ring, Options{Seed: 3, Parallel: 7}, twoFaults)); !reflect.DeepEqual(got, want) {
		t.Errorf("side by side: got %v, want %v", got, want)
	}
	if other := outcome(mustHunt(t, ring, Options{Seed: 4}, twoFaults)); reflect.DeepEqual(other, want) {
		t.Error("another seed gives the same")
	}

	o := Options{Seed: 3, Out: t.TempDir()}
	for interruptions := 0; ; interruptions++ {
		ctx, interrupt := context.WithCancel(t.Context())
		var runs atomic.Int64
		r, err := huntIn(ctx, t, ring, o, func(p *plan.Plan) result.Result {
			if runs.Add(1) == int64(15*(interruptions+1)) {
				interrupt()
			}
			return twoFaults(p)
		})
		interrupt()
		if err != nil {
			t.Fatal(err)
		}
		if r.Resume == "" {
			if got := outcome(r); interruptions < 2 || !reflect.DeepEqual(got, want) {
				t.Errorf("after %d interruptions: got %v, want %v", interruptions, got, want)
			}
			return
		}
	}
}

const servers3 = "programs: [{name: db, count: 3, command: sleep 1000}]\nduration: 20s\nhunt: {faults: [crash, pause]}"

func TestAFailureThatComesOnlySometimesIsCounted(t *testing.T) {
	var met atomic.Int64
	r := mustHunt(t, servers3, Options{Runtime: run.Netns, Parallel: 1}, func(p *plan.Plan) result.Result {
		if lasting(p, faults.EffectCrash, 0) > 0 && met.Add(1)%5 != 0 {
			return failing("it holds")
		}
		return result.Result{}
	})
	if f := r.Failures[0]; len(f.Faults) != 1 || !reflect.DeepEqual(f.Replays, record.Tally{record.Failed: 8, record.Passed: 2}) {
		t.Errorf("got %+v", f)
	}
}

func TestALuckyScheduleGivesWayToASteadyOne(t *testing.T) {
	var runs atomic.Int64
	r := mustHunt(t, servers3, Options{Runtime: run.Netns, Parallel: 1}, func(p *plan.Plan) result.Result {
		if n := runs.Add(1); n == 2 || n > 8 && lasting(p, faults.EffectCrash, 0) > 0 {
			return failing("it holds")
		}
		return result.Result{}
	})
	if f := r.Failures[0]; f.First.Number != 1 || len(f.Faults) != 1 || f.Replays[record.Failed] != replays {
		t.Errorf("got %+v", f)
	}
}

func TestAScenarioThatSeldomFailsIsGivenASecondChance(t *testing.T) {
	var replayed atomic.Bool
	r := mustHunt(t, servers3, Options{Runtime: run.Netns, Parallel: 1}, func(p *plan.Plan) result.Result {
		if p.Scenario.Description != "" { // as in found.yaml
			replayed.Store(true)
		}
		if replayed.Load() && lasting(p, faults.EffectCrash, 0) > 0 || !replayed.Load() && lasting(p, faults.EffectPause, 1) > 0 {
			return failing("it holds")
		}
		return result.Result{}
	})
	if f := r.Failures[0]; !f.Shrunk || len(f.Faults) != 1 || f.Replays[record.Failed] != replays {
		t.Errorf("got %+v", f)
	}
}

func TestShrinkingKeepsTheSameCheck(t *testing.T) {
	r := mustHunt(t, ring, Options{KeepGoing: true, Tries: 60}, func(p *plan.Plan) result.Result {
		if crashed := lasting(p, faults.EffectCrash, 2); crashed > 8*time.Second {
			return failing("long")
		} else if crashed > 0 {
			return failing("short")
		}
		return result.Result{}
	})
	if len(r.Failures) != 2 || r.Failures[0].Seen+r.Failures[1].Seen != r.Tally[record.Failed] || r.Tally.Total() != 60 {
		t.Fatalf("got %+v of %v", r.Failures, r.Tally)
	}
	for _, f := range r.Failures {
		p, err := run.Load(filepath.Join(r.Dir, f.Scenario), nil)
		if err != nil || lasting(p, faults.EffectCrash, 2) > 8*time.Second != (f.Check == "long") {
			t.Errorf("%s was shrunk to %q: %v", f.Check, f.Faults, err)
		}
	}
}

func TestTheCutAloneIsNotBlamed(t *testing.T) {
	r := mustHunt(t, ring, Options{}, func(p *plan.Plan) result.Result {
		if p.Scenario.Duration < 40*time.Second || lasting(p, faults.EffectCrash, 2) > 0 {
			return failing("enough work")
		}
		return result.Result{}
	})
	if f := r.Failures[0]; len(f.Faults) != 1 || f.Length != result.Seconds(40*time.Second) {
		t.Errorf("got %+v", f)
	}
}

func TestWhatCannotBeJudgedIsNoFindingAndNoPass(t *testing.T) {
	for name, c := range map[string]struct {
		result result.Result
		want   record.Outcome
	}{
		"inconclusive": {result.Result{Checks: []result.Check{{Name: "it holds", Inconclusive: true}}}, record.Inconclusive},
		"missed":       {result.Result{Faults: []result.Fault{{Missed: "found nobody"}}}, record.Missed},
		"no effect":    {result.Result{Faults: []result.Fault{{}}}, record.Missed},
	} {
		r := mustHunt(t, ring, Options{Tries: 5}, func(p *plan.Plan) result.Result {
			if p.HasFaults() {
				return c.result
			}
			return result.Result{}
		})
		if r.Verdict != expect.Inconclusive || r.Tally[c.want] != 5 || len(r.Unjudged) != 1 || r.Unjudged[0].Count != 5 {
			t.Errorf("%s: got %s, %v, %v", name, r.Verdict, r.Tally, r.Unjudged)
		}
	}
	var early trial
	if early.judge(new(failing("every process starts")), false); early.outcome != record.Broken {
		t.Errorf("a failure before time zero is %s", early.outcome)
	}
}

func TestAFaultThatMissesHidesNoFailure(t *testing.T) {
	r := failing("it holds")
	r.Faults = []result.Fault{{}, {Missed: "found nobody"}}
	var tried trial
	if tried.judge(&r, true); tried.fails("it holds") == nil {
		t.Errorf("the try is %s", tried.outcome)
	}
}

func TestOnSimAnInterruptionLosesNoTryThatHasEnded(t *testing.T) {
	const ended = 10
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	var runs atomic.Int64
	r, err := huntIn(ctx, t, ring, Options{Parallel: 1}, func(*plan.Plan) result.Result {
		if runs.Add(1) > 1+ended { // the first has no faults
			interrupt()
		}
		return result.Result{}
	})
	if err != nil {
		t.Fatal(err)
	}
	if r.Tally.Total() != ended {
		t.Errorf("got %v after %d tries", r.Tally, ended)
	}
}

func TestABrokenTestbedEndsTheHuntWithAnErrorInJUnit(t *testing.T) {
	h, err := newHunter(t.Context(), parse(t, ring), options(t, Options{}))
	if err != nil {
		t.Fatal(err)
	}
	h.runner = func(_ context.Context, p *plan.Plan) *trial {
		if p.HasFaults() {
			return &trial{outcome: record.Broken, why: "no space left"}
		}
		return &trial{outcome: record.Passed}
	}
	if _, err := h.run(t.Context()); err == nil {
		t.Error("the hunt has no error")
	}
	text, err := os.ReadFile(filepath.Join(h.Out, result.JUnitFile))
	if err != nil || !strings.Contains(string(text), `errors="1"`) || !strings.Contains(string(text), "no space left") {
		t.Errorf("got %v and\n%s", err, text)
	}
}

func TestAPassWarnsOfWhatItDoesNotShow(t *testing.T) {
	for _, c := range []struct {
		text   string
		passed int
		want   string
	}{
		{ring, 5, "the scenario expects nothing, so a hunt can find little but a process that dies"},
		{ring + "\nrecovery: {close: 30s}", 5, ""},
		{ring + "\nexpect: {wan.packets: '> 0'}", 3, "the budget ran out after 3 of the 5 tries that --tries asks for"},
	} {
		h, err := newHunter(t.Context(), parse(t, c.text), options(t, Options{Tries: 5}))
		if err != nil {
			t.Fatal(err)
		}
		h.Record.Tally[record.Passed] = c.passed
		h.conclude(false, nil)
		if got := strings.Join(h.Record.Warnings, "\n"); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestOneFailureOfAnOverloadedMachineIsTakenBack(t *testing.T) {
	var runs atomic.Int64
	r := mustHunt(t, servers3, Options{Runtime: run.Netns, Tries: 5}, func(*plan.Plan) result.Result {
		if runs.Add(1) != 2 {
			return result.Result{}
		}
		slow := failing("it answers")
		slow.Trust.CPUBusy = 1
		return slow
	})
	_, err := os.Stat(filepath.Join(r.Dir, "found.yaml"))
	if r.Verdict != expect.Pass || r.Tally[record.Inconclusive] != 1 || r.Kinds[0].Tally[record.Failed] > 0 || err == nil ||
		slices.ContainsFunc(r.Tries, func(try record.Try) bool { return try.Outcome == record.Failed }) {
		t.Errorf("got %s, %v, %v, %v, and found.yaml: %v", r.Verdict, r.Tally, r.Kinds, r.Tries, err)
	}
}

func TestRefusals(t *testing.T) {
	used := mustHunt(t, ring, Options{Tries: 1}, passing).Dir
	stored := func(name, text string) string {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
		return dir
	}
	withState := func(change func(string) string) string {
		text, err := os.ReadFile(filepath.Join(used, stateFile))
		dir := stored(stateFile, change(string(text)))
		if err = cmp.Or(err, os.WriteFile(filepath.Join(dir, markerFile), nil, 0o644)); err != nil {
			t.Fatal(err)
		}
		return dir
	}
	replacing := func(old, with string) string {
		return withState(func(s string) string { return strings.Replace(s, old, with, 1) })
	}
	busy, err := openFolder(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer busy.close()
	for _, c := range []struct {
		text string
		o    Options
		want string
	}{
		{ring + "\nseed: 2", Options{Out: used}, "the scenario changed since it began"},
		{ring, Options{Out: used, Seed: 9}, "the seed changed"},
		{ring, Options{Out: replacing(`"format":1`, `"format":2`)}, "has format 2, and this ringlab reads format 1"},
		{ring, Options{Out: replacing(`"drawn":1`, `"drawn":7`)}, "state.json is damaged"},
		{ring, Options{Out: stored("found.yaml", "mine")}, "found.yaml is not from an earlier hunt"},
		{ring, Options{Out: busy.dir}, "another hunt is writing"},
		{ring, Options{Kinds: []string{"crsh"}}, `--faults: a hunt makes no fault of the kind "crsh"`},
		{ring, Options{Kinds: []string{"reset"}}, "--faults: reset cannot be used: the sim runtime has no ports"},
		{"nodes: 3\nhunt: {faults: rebind}", Options{}, "test.yaml:2:16: hunt.faults: rebind cannot be used: it needs a host behind a NAT"},
		{ring + "\nexpect: {hit_rate: '> 0'}", Options{}, "no run can give this a value"},
	} {
		c.o.Tries = 1
		if _, err := huntIn(t.Context(), t, c.text, c.o, passing); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func TestAScenarioThatFailsAlreadyIsNotHunted(t *testing.T) {
	_, err := Run(t.Context(), parse(t, "nodes: 2\nexpect: {wan.packets: 0}"), options(t, Options{}))
	if err == nil || !strings.Contains(err.Error(), "fails without any faults") || !strings.Contains(err.Error(), "wan.packets") {
		t.Errorf("got %v", err)
	}
}

func TestAFailureWithoutFaultsTellsOfAnOverload(t *testing.T) {
	_, err := huntIn(t.Context(), t, ring, Options{}, func(*plan.Plan) result.Result {
		r := failing("reads are fresh")
		r.Trust.CPUBusy = 1
		return r
	})
	if err == nil || !strings.Contains(err.Error(), "may pass on an idle machine") {
		t.Errorf("got %v", err)
	}
}

func TestTheRecordDoesNotGrowWithTheTries(t *testing.T) {
	h, err := newHunter(t.Context(), parse(t, ring), options(t, Options{}))
	if err != nil {
		t.Fatal(err)
	}
	for try := range 5000 {
		h.absorb(try, &trial{outcome: record.Passed, behaviours: behaviours{behaviour(try): true}})
		h.absorb(try, &trial{outcome: record.Broken, why: strings.Repeat("x", try%100)})
	}
	if r := h.Record; len(r.Tries) > maxListed || len(r.Growth) > maxSamples || len(r.Growth) < maxSamples/2 || len(r.Unjudged) > maxReasons || len(h.Corpus) > maxCorpus {
		t.Errorf("%d tries, %d samples, %d reasons and %d schedules", len(r.Tries), len(r.Growth), len(r.Unjudged), len(h.Corpus))
	}
}

func TestLinesThatDifferInNumbersAloneAreOneBehaviour(t *testing.T) {
	seen := behaviours{}
	seen.addLog("db", strings.NewReader(strings.Join([]string{
		`1:M 24 Dec 2026 20:40:07.123 # 8e9e05c52164694d became leader at term 2 of 10.0.0.1:6379 [fe80::a] deadbeef`,
		`77:M 1 Jan 2027 01:00:00.000 # 91bc3c398fb3c146 became leader at term 31 of 10.0.1.12:26379 [fd00::1] 0a1b`,
		`77:M 1 Jan 2027 01:00:00.000 # 91bc3c398fb3c146 became follower at term 31`,
		strings.Repeat("long ", 1000),
	}, "\n")))
	if len(seen) != 3 {
		t.Errorf("got %d behaviours, want 3", len(seen))
	}
}

func TestSlotsFollowTheMachine(t *testing.T) {
	s := &slots{adapts: true, limit: 1, most: 8, cores: 2, memory: 1000}
	var got []int
	for _, after := range []trial{
		{trust: expect.Trust{CPUBusy: 0.1}},
		{trust: expect.Trust{CPUBusy: 0.2}},
		{trust: expect.Trust{CPUBusy: 0.7}},
		{trust: expect.Trust{CPUBusy: 0.95}, cores: 0.25},
		{trust: expect.Trust{CPUBusy: 0.1}, memory: 200},
		{trust: expect.Trust{CPUBusy: 1}, cores: 0.01}, // others keep it busy
		{trust: expect.Trust{CPUBusy: 1}, cores: 0.01},
		{trust: expect.Trust{CPUBusy: 1}, cores: 0.01, outcome: record.Inconclusive},
	} {
		after.outcome = cmp.Or(after.outcome, record.Passed)
		s.learn(&after, time.Now())
		got = append(got, s.count())
	}
	if want := []int{4, 8, 8, 6, 5, 4, 4, 3}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
