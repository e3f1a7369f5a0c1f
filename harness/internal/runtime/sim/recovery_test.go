package sim

import (
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/ringlab/ringlab/harness/internal/caching/origin"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/internal/overlay/chord"
)

const recovering = `
nodes: 8
topology: world
groups: {size: 4}
cache: {scheme: group}
workload: {objects: 5, requests: 50, rate: 10/s}
faults: [{at: 1s, for: 10s, partition: {sides: [{share: 50%}, rest]}}]
recovery: {}
`

// wantLastCheck compares the start of a line with its verdict, name and detail.
func wantLastCheck(t *testing.T, r *result.Result, want string) {
	t.Helper()
	if len(r.Checks) == 0 {
		t.Fatalf("there is no check, want %s", want)
	}
	c := r.Checks[len(r.Checks)-1]
	if got := string(c.Verdict()) + ": " + c.Name + ": " + c.Detail; !strings.HasPrefix(got, want) {
		t.Errorf("got  %s\nwant %s...", got, want)
	}
}

// sabotaged simulates with a defect that begins so long after the nodes' start.
func sabotaged(t *testing.T, at time.Duration, damage func(s *simulation), sets ...string) *result.Result {
	t.Helper()
	s, err := newSimulation(t.Context(), configOf(t, recovering, append(sets, "start=converged")...))
	if err != nil {
		t.Fatal(err)
	}
	s.after(at, func() { damage(s) })
	s.playGuarded()
	return s.conclude()
}

// replacePolicy gives each node a new protocol with right tables.
func replacePolicy(t *testing.T, policy func(chord.HomeStore) overlay.Policy) func(*simulation) {
	return func(s *simulation) {
		truth := s.roster.WatchRing(overlay.Everything).Truth
		for i := range s.nodes {
			n := &s.nodes[i]
			var err error
			n.protocol, err = overlay.New(s.now, s.Plan.NodeConfig(i, nil).Config, n, func(l overlay.Local) overlay.Policy {
				return policy(chord.HomeStore{Node: l})
			})
			if err != nil {
				t.Fatal(err)
			}
			n.protocol.Assume(s.now, truth.View(s.Plan.Member(i)))
			n.rearm()
		}
	}
}

// An intercepting policy treats gets in its own way.
type intercepting struct {
	chord.HomeStore
	get func(n overlay.Local, m *overlay.Message)
}

func (p *intercepting) Intercept(m *overlay.Message) bool {
	if m.Kind == overlay.KindGet {
		p.get(p.Node, m)
	}
	return m.Kind == overlay.KindGet
}

func TestRecoveryChangesNoMetric(t *testing.T) {
	checked := simulate(t, recovering)
	wantLastCheck(t, checked, "pass: the nodes fall quiet")
	if plain := simulate(t, recovering, "recovery=null"); len(plain.Checks) > 0 || !maps.Equal(plain.Metrics, checked.Metrics) {
		t.Errorf("with the checks: %v\nwithout: %v", checked.Metrics, plain.Metrics)
	}
}

func TestRecoveryHoldsNodesToItsLimits(t *testing.T) {
	for set, want := range map[string]string{
		"timeouts.repair=1ms":        "fail: the rings heal: they were still wrong 500ms after the last fault (timeouts.repair): node-",
		"recovery.tables=1ms":        "fail: the routing tables heal: they were still wrong 500ms after the last fault (recovery.tables): node-",
		"recovery.idle_messages=1/s": "fail: the nodes fall quiet: an idle node sent ",
		"faults=[{outage: node-1}]":  "inconclusive: the rings heal",
		"faults=[{crash: node-1}]":   "pass: the nodes fall quiet",
		"faults=null":                "pass: the nodes fall quiet",
		"cache.scheme=central":       "pass: the nodes fall quiet",
	} {
		wantLastCheck(t, simulate(t, recovering, set), want)
	}
}

func TestTheRingsAreCheckedWhileNodesAreDown(t *testing.T) {
	const crash = "{at: 1s, for: 70s, crash: node-1}"
	freeze := func(s *simulation) {
		for i := range s.nodes {
			s.nodes[i].paused = true
		}
	}
	strand := func(s *simulation) {
		n := s.nodes[0].protocol
		view := n.View()
		view.Outer.Successors = []overlay.Peer{s.Plan.Member(1).Peer}
		n.Assume(s.now, view)
	}
	for _, c := range []struct {
		faults string
		damage func(*simulation)
		want   string
	}{
		{crash, func(*simulation) {}, "pass: the rings heal"},
		{crash, freeze, "fail: the rings close around nodes that are down: 30s after 1 of 8 nodes went down at 1s: node-"},
		{crash, strand, "fail: every node keeps a live successor: 500ms after 1 of 8 nodes went down at 1s: node-0: "},
		{crash + ", {at: 1s, for: 70s, outage: node-2}", strand, "pass: the rings heal"},
	} {
		r := sabotaged(t, 1499*time.Millisecond, c.damage, "faults=["+c.faults+"]", "workload=null")
		r.Checks = r.Checks[:1]
		wantLastCheck(t, r, c.want)
	}
}

func TestARingThatBreaksAgainHasNotHealed(t *testing.T) {
	r := sabotaged(t, 40*time.Second, func(s *simulation) { s.nodes[3].paused = true })
	wantLastCheck(t, r, "fail: the rings heal: they were wrong again 1m0s after the last fault")
}

func TestADefectOfTheProtocolFailsACheck(t *testing.T) {
	for want, get := range map[string]func(overlay.Local, *overlay.Message){
		"fail: no node panics: at 21s: boom": func(overlay.Local, *overlay.Message) { panic("boom") },
		"fail: no node sends without end: at 21s": func(n overlay.Local, _ *overlay.Message) {
			for {
				n.Send(n.Predecessor().Addr, &overlay.Message{Kind: overlay.KindPing})
			}
		},
		"fail: lookups end at their homes: node-0 sought ": func(n overlay.Local, m *overlay.Message) { n.Serve(m) },
	} {
		damage := replacePolicy(t, func(base chord.HomeStore) overlay.Policy { return &intercepting{base, get} })
		r := sabotaged(t, 20500*time.Millisecond, damage, "workload={requests: 30, rate: 1/s}", "faults=null")
		if c := r.Checks[len(r.Checks)-1]; c.Name == "no node panics" && !strings.Contains(c.Log, "overlay.(*ring).route (route.go:") {
			t.Errorf("the stack is:\n%s", c.Log)
		}
		wantLastCheck(t, r, want)
	}
}

type neverAnswering struct{ chord.HomeStore }

func (*neverAnswering) Lookup(*overlay.Answer, func(overlay.Answer)) {}

func TestALookupThatNeverEndsFailsACheck(t *testing.T) {
	damage := replacePolicy(t, func(base chord.HomeStore) overlay.Policy { return &neverAnswering{base} })
	wantLastCheck(t, sabotaged(t, time.Second, damage, "faults=null"), "fail: no request is left open")
	wantLastCheck(t, sabotaged(t, 20*time.Second, damage, "faults=null"), "fail: lookups end at their homes: node-0 has 1 lookups that have not ended")
}

func TestAnotherObjectsBodyIsCorrupt(t *testing.T) {
	r := sabotaged(t, time.Second, func(s *simulation) {
		for i := range s.nodes {
			for number := range uint64(5) {
				s.nodes[i].protocol.Restore(s.Plan.KeyOf(origin.Object{Number: number, Size: 1000}), overlay.Outer, body{number + 1, 1000})
			}
		}
	})
	if r.Metrics["corrupt"] == 0 {
		t.Errorf("got %v", r.Metrics)
	}
}
