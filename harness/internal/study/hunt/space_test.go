package hunt

import (
	"bytes"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

const cluster = `
topology: {sites: [a, b, c], links: [{between: [a, b], rtt: 2ms}, {between: [a, c], rtt: 2ms}, {between: [b, c], rtt: 2ms}]}
programs:
  - {name: db, count: 5, command: sleep 1000, disk: data, labels: {leader: "true"}}
  - {name: watch, count: 3, command: sleep 1000}
  - {name: job, command: "true", finishes: true}
load:
  - {name: kv, driver: etcd, target: db, clients: 3, rate: 10/s, for: 40s, check: [linearizable]}
`

func parse(t *testing.T, text string, sets ...string) *scenario.Scenario {
	t.Helper()
	s, err := scenario.Parse(scenario.Source{Name: "test.yaml", Data: []byte(text)}, sets)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func spaceOf(t *testing.T, text string, sets ...string) *space {
	t.Helper()
	sp, err := newSpace(parse(t, text, sets...))
	if err == nil {
		_, err = sp.chooseKinds(nil, func(_ *kind, p *plan.Plan) error { return run.Options{}.Check(p) })
	}
	if err != nil {
		t.Fatal(err)
	}
	return sp
}

// walk yields schedules as the search draws them, and some that shrinking makes of each.
func walk(sp *space, tries int) (all []schedule) {
	random := rand.New(rand.NewPCG(1, 2))
	var by guide
	for try := range tries {
		s := sp.generate(7, rampTries+try, by)
		by.Corpus = append(by.Corpus, s)
		all = append(all, s)
		for range 3 {
			step := shrinkSteps[random.IntN(len(shrinkSteps))]
			if smaller := sp.worthTrying(step.reduce(sp, s), s, nil); len(smaller) > 0 {
				s = smaller[random.IntN(len(smaller))]
				all = append(all, s)
			}
		}
	}
	return all
}

// playOut returns a plan's events, with each label on some hosts and its faults some time late.
func playOut(t *testing.T, p *plan.Plan, random *rand.Rand) []faults.Event {
	events := slices.Clone(p.Timeline)
	for _, d := range p.Deferred {
		holders := p.PossibleRoles().Labels["leader"]
		from := random.IntN(len(holders))
		own, err := p.Begin(d.Fault, d.Index, faults.Roles{Labels: map[string][]int{"leader": holders[from:]}})
		if err != nil {
			t.Fatal(err)
		}
		late := time.Duration(random.IntN(2)) * p.Scenario.Timeouts.ForLabel()
		for _, e := range own {
			e.At += d.At + late
			events = append(events, e)
		}
	}
	slices.SortStableFunc(events, func(a, b faults.Event) int { return int(a.At - b.At) })
	return events
}

// largestWorking returns the size of the largest set among some hosts that are all up and reach each other.
func largestWorking(hosts []int, inForce []faults.Event) (largest int) {
	has := func(list []int, host int) bool { return list == nil || slices.Contains(list, host) }
	apart := func(a, b int) bool {
		return slices.ContainsFunc(inForce, func(e faults.Event) bool {
			switch e.Effect {
			case faults.EffectCrash, faults.EffectLeave, faults.EffectPause, faults.EffectPowerLoss:
				return e.Host == a
			default:
				return a != b && e.Impairment != nil && (e.Impairment.Block || e.Impairment.Reject) &&
					slices.ContainsFunc(e.Impairment.Paths, func(p faults.Path) bool { return has(p.From, a) && has(p.To, b) })
			}
		})
	}
	for set := range uint(1) << len(hosts) {
		works := true
		for i, a := range hosts {
			for j, b := range hosts {
				works = works && (set>>i&(set>>j)&1 == 0 || !apart(a, b))
			}
		}
		if works {
			largest = max(largest, bits.OnesCount(set))
		}
	}
	return largest
}

func TestAMajorityAlwaysWorksAndAllHeals(t *testing.T) {
	sp := spaceOf(t, cluster, "hunt={max_faults: 6, quiet: 8s, start: 3s}")
	random := rand.New(rand.NewPCG(3, 4))
	fewest := 5
	for _, s := range walk(sp, 60) {
		p, err := sp.plan(s)
		if err != nil {
			t.Fatalf("%q: %v", sp.spell(s), err)
		}
		var inForce []faults.Event
		for _, e := range playOut(t, p, random) {
			if e.At < 3*time.Second || e.At > p.Loads[0].End-8*time.Second || len(s.Faults) > 6 {
				t.Fatalf("%q has an event at %v of %v", sp.spell(s), e.At, p.Loads[0].End)
			}
			if e.End {
				i := slices.IndexFunc(inForce, func(o faults.Event) bool { return o.Fault == e.Fault && o.Host == e.Host })
				inForce = slices.Delete(inForce, i, i+1)
				continue
			}
			inForce = append(inForce, e)
			db := largestWorking([]int{0, 1, 2, 3, 4}, inForce)
			if fewest = min(fewest, db); db < 3 || largestWorking([]int{5, 6, 7}, inForce) < 2 || largestWorking([]int{8}, inForce) < 1 {
				t.Fatalf("%q leaves no majority at %v", sp.spell(s), e.At)
			}
		}
		if len(inForce) > 0 {
			t.Fatalf("%q does not heal", sp.spell(s))
		}
	}
	if fewest != 3 {
		t.Errorf("no schedule went to the limit: %d hosts always worked", fewest)
	}
}

func TestSchedulesKeepToTheHostsAndLengths(t *testing.T) {
	sp := spaceOf(t, cluster, "hunt={hosts: [db-1, watch], lengths: 2s..3s, max_down: all}")
	for _, s := range walk(sp, 40) {
		for _, f := range s.Faults {
			outside := slices.ContainsFunc(sp.possibleHosts(f.Target), func(host string) bool { return host != "db-1" && !strings.HasPrefix(host, "watch") })
			if outside || !kindNamed(f.Kind).instant && (f.For < 2*time.Second || f.For > 3*time.Second) {
				t.Fatalf("%q is out of bounds", sp.spell(s))
			}
		}
	}
}

func TestEveryKindAndTargetIsDrawn(t *testing.T) {
	sp := spaceOf(t, cluster)
	var text strings.Builder
	for try := range 400 {
		text.WriteString(strings.Join(sp.spell(sp.generate(1, try, guide{})), "\n"))
	}
	wanted := []string{"label: [leader]", "site: [b]", "program: [db]", "one_way", "bridge", "[db-0, db-", "from:", "to:"}
	for _, k := range sp.kinds {
		wanted = append(wanted, " "+k.name+":")
	}
	for _, want := range wanted {
		if !strings.Contains(text.String(), want) {
			t.Errorf("no schedule has %q", want)
		}
	}
}

func TestEverySettingOfEveryKindIsValid(t *testing.T) {
	sp := spaceOf(t, cluster)
	for _, k := range kinds {
		for level := range max(k.levels+k.harshLevels, 1) {
			s := sp.example(&k, "db-0").changing(0, func(f *fault) { f.Level = level })
			if f := sp.describe(s)[0]; f.Kind() != k.name || f.Validate() != nil {
				t.Errorf("%s at level %d is %s: %v", k.name, level, f.Kind(), f.Validate())
			}
		}
	}
}

func TestVariantsReadBackTheSame(t *testing.T) {
	for _, text := range []string{cluster + "expect: {ops.ok@after: '> 1'}", "nodes: 9\nworkload: {rate: 7/s, requests: 200, warmup: 20}\nphases: {late: 20s..25s}"} {
		sp := spaceOf(t, text)
		for _, s := range walk(sp, 10) {
			v := sp.variant(s)
			if read := parse(t, string(v.YAML())); !bytes.Equal(read.YAML(), v.YAML()) {
				t.Fatalf("%s\nreads back as\n%s", v.YAML(), read.YAML())
			}
		}
	}
}

func TestAHostIsNotStoppedUnderItsStep(t *testing.T) {
	sp := spaceOf(t, `
programs: [{name: db, command: sleep 100}]
steps: [{at: 5s, on: db, run: "true"}, {at: 20s, on: db, run: "true"}]`)
	crash := func(at time.Duration) schedule {
		return schedule{Faults: []fault{{Kind: "crash", At: at, For: 2 * time.Second, Target: target{Hosts: []string{"db"}}}}}
	}
	if sp.fair(crash(4*time.Second)) || !sp.fair(crash(7*time.Second)) || sp.fair(crash(14*time.Second)) {
		t.Error("only the crash between the steps, and before the quiet end, is fair")
	}
}

func TestOwnFaultsAndWhatTellsOfThemAreSetAside(t *testing.T) {
	sp := spaceOf(t, cluster+`
faults: [{at: 1s, for: 1s, crash: db-0}]
steps: [{name: it is down, at: 1s, on: db-1, run: "false"}]
expect: {faults.crashes: 1, ops.unknown: "> 0", ops.failed: 0, ops.ok@after: "> 5"}
hunt: {ignore: [ops.failed, it is down]}`)
	v := sp.variant(schedule{})
	if len(v.Faults)+len(v.Steps) > 0 || len(v.Expect) != 1 || len(v.Phases) != 1 || v.Phases[0].Span.From != 30*time.Second {
		t.Errorf("got\n%s", v.YAML())
	}
}

func TestOnlyJobsMayEnd(t *testing.T) {
	for _, p := range spaceOf(t, cluster).variant(schedule{}).Programs {
		if p.StaysUp == p.Finishes {
			t.Errorf("%s has stays_up: %v", p.Name, p.StaysUp)
		}
	}
}

func TestBoundsThatCannotBeMetAreRefused(t *testing.T) {
	for bounds, want := range map[string]string{
		"{quiet: 40s}":              "hunt: no fault of",
		"{lengths: 1m..2m}":         "hunt: no fault of 1m0s fits",
		"{lengths: 10ms..20ms}":     "hunt.lengths: must take in a multiple of 100ms",
		"{hosts: dbb}":              `hunt.hosts: there is no host "dbb"`,
		"{hosts: kv}":               "hunt.hosts: there is no host with a process",
		"{hosts: {label: leader}}":  "hunt.hosts.label: labels move",
		"{ignore: [unavailable.x]}": `hunt.ignore.0: there is no expectation or step "unavailable.x"`,
	} {
		if _, err := newSpace(parse(t, cluster, "hunt="+bounds)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", bounds, err, want)
		}
	}
}

func TestEveryKindOfFaultCanBeHunted(t *testing.T) {
	for field := range reflect.TypeFor[faults.Fault]().Fields() {
		key := field.Tag.Get("key")
		if !slices.Contains([]string{"name", "at", "when", "for,positive", "outage,extends", "join"}, key) && kindNamed(key) == nil {
			t.Errorf("there is no kind %q", key)
		}
	}
}
