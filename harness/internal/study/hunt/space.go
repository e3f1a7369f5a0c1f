package hunt

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/internal/units"
)

const (
	defaultMaxFaults = 5
	defaultShortest  = 500 * time.Millisecond
	// defaultLength is that of a scenario which does not say how long it runs.
	defaultLength = 30 * time.Second
)

// A space is all the schedules that are fair to a scenario. Once its kinds are chosen it
// never changes, so goroutines may share it.
type space struct {
	// base is the scenario without faults, and layout its plan.
	base   *scenario.Scenario
	layout *plan.Plan
	// movesPhases lists the phases before, during and after as far as the hunt sets them.
	movesPhases []string
	notes       []string

	kinds     []*kind
	maxFaults int
	// Faults lie between start and healed, in a run of length.
	start, healed, length time.Duration
	shortest, longest     time.Duration

	// hosts are those that faults may hit, in the plan's order.
	hosts   []string
	allowed hostSet
	pools   []pool
	// sites and labels are those whose every process may be hit, with these.
	bySite, byLabel map[string][]string
	sites, labels   []string
	// programs are those that run a command.
	programs  []string
	byProgram map[string][]string
}

// A pool is a set of hosts of which only so many may be down at once.
type pool struct {
	name    string
	hosts   hostSet
	maxDown int
}

func newSpace(s *scenario.Scenario) (*space, error) {
	bounds := cmp.Or(s.Hunt, &scenario.Hunt{})
	sp := &space{maxFaults: cmp.Or(bounds.MaxFaults, defaultMaxFaults)}
	// The expectations wait for the phases, which a scenario without faults does not have.
	bare := *s
	bare.Expect = nil
	bare.Steps = slices.DeleteFunc(slices.Clone(s.Steps), func(step scenario.Step) bool { return step.Name != "" && slices.Contains(bounds.Ignore, step.Name) })
	var err error
	if sp.layout, err = plan.New(&bare); err != nil {
		return nil, err
	}
	problems := s.Problems()
	sp.setTimes(bounds, problems)
	sp.setHosts(bounds, problems)
	if err := problems.Err(); err != nil {
		return nil, err
	}
	sp.setPools(bounds.MaxDown)
	return sp, sp.setBase(s, bounds.Ignore)
}

func (sp *space) setTimes(bounds *scenario.Hunt, problems *scenario.Problems) {
	var end time.Duration
	sp.length, end = lengthOf(sp.layout)
	if w := sp.layout.Scenario.Workload; w != nil && !w.Paced() {
		sp.notes = append(sp.notes, "the workload has no rate, so it may be over before the faults begin")
	}
	if sp.length == 0 {
		sp.length = defaultLength
		end = defaultLength
		sp.notes = append(sp.notes, fmt.Sprintf("the scenario does not say how long it runs, so it was given a duration of %v", defaultLength))
	}
	quiet := *cmp.Or(bounds.Quiet, new(end/4))
	sp.healed = (end - quiet).Truncate(tick)
	sp.start = roundUp(*cmp.Or(bounds.Start, new(warmUp(sp.layout)+end/20)))
	window := sp.healed - sp.start
	sp.shortest = max(tick, min(defaultShortest, window))
	sp.longest = window
	if l := bounds.Lengths; l != nil {
		sp.shortest = max(tick, roundUp(l.From))
		if l.To >= 0 {
			sp.longest = min(window, l.To.Truncate(tick))
		}
	}
	switch {
	case window < sp.shortest:
		problems.Add("hunt", "no fault of %v fits between a start at %v and the quiet last %v of %v; make the scenario longer, or change hunt.start, hunt.quiet or hunt.lengths",
			sp.shortest, sp.start, quiet, end)
	case sp.longest < sp.shortest:
		problems.Add("hunt.lengths", "must take in a multiple of %v", tick)
	}
}

func roundUp(d time.Duration) time.Duration { return (d + tick - 1).Truncate(tick) }

// lengthOf returns how long a plan runs at least, and when it takes its last look at the
// system. A last step in the second half is taken for that look.
func lengthOf(p *plan.Plan) (length, end time.Duration) {
	length = p.ScheduledEnd()
	if p.Workload != nil && p.Scenario.Workload.Paced() {
		length = max(length, p.Workload.Length)
	}
	for _, l := range p.Loads {
		length = max(length, l.End)
	}
	if len(p.Steps) > 0 {
		if last := p.Steps[len(p.Steps)-1].At; last > length/2 {
			return max(length, last), last
		}
	}
	return length, length
}

// warmUp returns the time until a workload's requests count, if that is known.
func warmUp(p *plan.Plan) time.Duration {
	if w := p.Scenario.Workload; w != nil && w.Rate > 0 {
		return time.Duration(float64(w.Warmup) / w.Rate * float64(time.Second))
	}
	return 0
}

func (sp *space) setHosts(bounds *scenario.Hunt, problems *scenario.Problems) {
	p := sp.layout
	mayHit := func(host int) bool { return !ofProgram(p, host) || !p.ProgramOf(host).Finishes }
	if t := bounds.Hosts; t != nil {
		selected, err := p.Select(*t)
		switch {
		case t.Labels != nil:
			problems.Add("hunt.hosts.label", "labels move between hosts; name the program, and its labels are used too")
		case err != nil:
			problems.Add("hunt.hosts", "%v", err)
		}
		mayHit = func(host int) bool { return slices.Contains(selected, host) }
	}
	sp.bySite = map[string][]string{}
	sp.byProgram = map[string][]string{}
	for i, h := range p.Hosts {
		if !h.HasProcess() {
			continue
		}
		sp.bySite[h.Site] = append(sp.bySite[h.Site], h.Name)
		if sp.byProgram[h.Program] == nil && h.Program != "" {
			sp.programs = append(sp.programs, h.Program)
		}
		sp.byProgram[h.Program] = append(sp.byProgram[h.Program], h.Name)
		if mayHit(i) {
			sp.hosts = append(sp.hosts, h.Name)
		}
	}
	if sp.hosts == nil && problems.Len() == 0 {
		problems.Add("hunt.hosts", "there is no host with a process that keeps running; name those that faults may hit")
	}
	sp.allowed = setOf(sp.hosts)
	sp.byLabel = map[string][]string{}
	for label, hosts := range p.PossibleRoles().Labels {
		for _, host := range hosts {
			sp.byLabel[label] = append(sp.byLabel[label], p.Hosts[host].Name)
		}
	}
	sp.labels = sp.whollyAllowed(sp.byLabel)
	if len(sp.bySite) > 1 {
		sp.sites = sp.whollyAllowed(sp.bySite)
	}
}

func (sp *space) whollyAllowed(sets map[string][]string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(sets)), func(name string) bool { return sp.allowed.count(sets[name]) < len(sets[name]) })
}

type hostSet map[string]bool

func setOf(hosts []string) hostSet {
	set := make(hostSet, len(hosts))
	for _, host := range hosts {
		set[host] = true
	}
	return set
}

// count returns how many of some hosts are in the set.
func (s hostSet) count(hosts []string) (n int) {
	for _, host := range hosts {
		if s[host] {
			n++
		}
	}
	return n
}

// setPools makes a pool of each program. Those too small to have a minority share one,
// since a cluster may well be written as three programs of one host.
func (sp *space) setPools(down scenario.Down) {
	if down.Hosts > 0 {
		sp.pools = []pool{{"all hosts", sp.allowed, down.Hosts}}
		return
	}
	add := func(name string, hosts []string) {
		most := (len(hosts) - 1) / 2
		if down.Share > 0 {
			const rounding = 1e-9 // 100 × 0.29 is just below 29
			most = int(down.Share*float64(len(hosts)) + rounding)
		}
		if sp.allowed.count(hosts) > 0 {
			sp.pools = append(sp.pools, pool{name, setOf(hosts), max(most, 1)})
		}
	}
	add("cache nodes", sp.byProgram[""])
	var small, smallNames []string
	for _, program := range sp.programs {
		if hosts := sp.byProgram[program]; len(hosts) >= 3 {
			add(program, hosts)
		} else if sp.allowed.count(hosts) > 0 {
			small = append(small, hosts...)
			smallNames = append(smallNames, program)
		}
	}
	add(strings.Join(smallNames, ", "), small)
}

// host returns a host of the plan by a name that came from it.
func (sp *space) host(name string) plan.Host {
	i, _ := sp.layout.Lookup(name)
	return sp.layout.Hosts[i]
}

// suiting returns the hosts that a kind may hit.
func (sp *space) suiting(k *kind) []string {
	if k.suits == nil {
		return sp.hosts
	}
	return slices.DeleteFunc(slices.Clone(sp.hosts), func(name string) bool {
		i, _ := sp.layout.Lookup(name)
		return !k.suits(sp.layout, i)
	})
}

// hasClients reports whether some hosts only make requests.
func (sp *space) hasClients() bool {
	return slices.ContainsFunc(sp.layout.Hosts, func(h plan.Host) bool { return h.Role == faults.RoleClient || h.Role == faults.RoleBare })
}

// bounds puts the space into words.
func (sp *space) bounds() []string {
	format := units.FormatDuration
	words := []string{
		fmt.Sprintf("faults: at most %d, of %s to %s each", sp.maxFaults, format(sp.shortest), format(sp.longest)),
		fmt.Sprintf("all between %s and %s of a run of %s", format(sp.start), format(sp.healed), format(sp.length)),
	}
	for _, p := range sp.pools {
		words = append(words, fmt.Sprintf("%s: at most %d of %d down or cut off at once", p.name, min(p.maxDown, len(p.hosts)), len(p.hosts)))
	}
	return words
}
