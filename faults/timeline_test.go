package faults

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

const second = time.Second

// testbed returns n nodes, by turns at sites a and b and the first two in a
// group, then db, a bare client and the origin, all at a.
func testbed(n int) []Host {
	var hosts []Host
	for i := range n {
		h := Host{Name: fmt.Sprint("node-", i), Site: []string{"a", "b"}[i%2], Role: RoleNode, RingID: uint64(i * 7 % n)}
		if i < 2 {
			h.Group = "group-0"
		}
		hosts = append(hosts, h)
	}
	return append(hosts,
		Host{Name: "db", Site: "a", Program: "db", Role: RoleProgram},
		Host{Name: "client", Site: "a", Program: "client", Role: RoleBare},
		Host{Name: "origin", Site: "a", Role: RoleOrigin})
}

func named(names ...string) Targets { return Targets{Hosts: names} }
func at(sites ...string) Targets    { return Targets{Sites: sites} }

func timeline(t *testing.T, seed uint64, hosts []Host, faults ...Fault) []Event {
	t.Helper()
	events, err := Timeline(seed, hosts, faults...)
	if err != nil {
		t.Fatal(err)
	}
	return events
}

func tell(events []Event) string {
	var lines []string
	for _, e := range events {
		line := fmt.Sprint(e.At, " +", e.Effect)
		if e.End {
			line = fmt.Sprint(e.At, " -", e.Effect)
		}
		switch {
		case e.Impairment != nil:
			line += fmt.Sprint(" ", e.Impairment.Paths)
		case e.Delay > 0:
			line += fmt.Sprint(" ", e.Delay)
		case e.Effect != EffectImpair && !strings.HasSuffix(string(e.Effect), "origin"):
			line += fmt.Sprint(" ", e.Host)
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, ", ")
}

func TestKinds(t *testing.T) {
	for _, c := range []struct {
		fault Fault
		want  string
	}{
		{Fault{At: second, Crash: new(at("a"))}, "1s +crash 0, 1s +crash 2, 1s +crash 4"},
		{Fault{For: second, Leave: &Targets{Programs: []string{"db"}}}, "0s +leave 4, 1s -leave 4"},
		{Fault{For: second, Pause: &Targets{Groups: []string{"group-0"}, Sites: []string{"b"}}}, "0s +pause 1, 1s -pause 1"},
		{Fault{At: second, Restart: &Restart{Targets: named("db"), Graceful: true}}, "1s +leave 4, 1s -leave 4"},
		{
			Fault{For: 4 * second, RollingRestart: &RollingRestart{Targets: at("a"), Batch: 2}},
			"0s +crash 0, 0s +crash 2, 1s -crash 0, 1s -crash 2, 2s +crash 4, 3s -crash 4",
		},
		{
			Fault{For: 2 * second, RollingRestart: &RollingRestart{Targets: at("b"), Downtime: second}},
			"0s +crash 1, 1s -crash 1, 1s +crash 3, 2s -crash 3",
		},
		{Fault{At: 5 * second, For: 2 * second, Join: new(at("b"))}, "0s +absent 1, 0s +absent 3, 5s -absent 1, 6s -absent 3"},
		{Fault{Partition: &Partition{Sides: []Targets{Rest(), at("b")}}}, "0s +impair [{[0 2 4 5] [1 3]} {[1 3] [0 2 4 5]}]"},
		{Fault{Partition: &Partition{Sides: []Targets{at("a"), Rest()}, Bridge: new(named("db")), OneWay: true}}, "0s +impair [{[0 2 5] [1 3]}]"},
		{Fault{Partition: &Partition{Sides: []Targets{named("origin"), named("db"), at("b")}}}, "0s +impair [{[6] [1 3 4]} {[4] [1 3 6]} {[1 3] [4 6]}]"},
		{Fault{For: second, Outage: new(at("b"))}, "0s +impair [{[1 3] []} {[] [1 3]}], 1s -impair"},
		{Fault{For: 4 * second, Flap: &Flap{Down: 2 * second, Up: second}}, "0s +impair [{[] []}], 2s -impair, 3s +impair [{[] []}], 4s -impair"},
		{Fault{Loss: &Loss{Traffic: Traffic{Of: named("db")}}}, "0s +impair [{[4] []} {[] [4]}]"},
		{Fault{Loss: &Loss{Traffic: Traffic{Between: []Targets{named("db"), at("b")}}}}, "0s +impair [{[4] [1 3]} {[1 3] [4]}]"},
		{Fault{Loss: &Loss{Traffic: Traffic{From: new(Rest()), To: new(at("a"))}}}, "0s +impair [{[1 3] [0 2 4 5]}]"},
		{Fault{Loss: &Loss{Traffic: Traffic{To: new(named("origin"))}}}, "0s +impair [{[] [6]}]"},
		{Fault{For: second, Origin: &Origin{Down: true}}, "0s +down-origin, 1s -down-origin"},
		{Fault{Origin: &Origin{Delay: 2 * second}}, "0s +slow-origin 2s"},
	} {
		if got := tell(timeline(t, 1, testbed(4), c.fault)); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.fault.Kind(), got, c.want)
		}
	}
}

func TestImpairments(t *testing.T) {
	for _, c := range []struct {
		fault Fault
		want  Impairment
	}{
		{Fault{Outage: &Targets{}}, Impairment{Block: true}},
		{Fault{Partition: &Partition{Sides: []Targets{at("b"), Rest()}}}, Impairment{Block: true, Sides: [][]int{{1, 3}, {0, 2, 4, 5}}}},
		{Fault{For: second, Flap: &Flap{Down: second, Up: second}}, Impairment{Block: true}},
		{Fault{Delay: &Delay{By: 2 * second, Jitter: second}}, Impairment{Delay: 2 * second, Jitter: second}},
		{Fault{Loss: &Loss{Rate: 0.1, Burst: 4}}, Impairment{Loss: 0.1, Burst: 4}},
		{Fault{Duplicate: &Chance{Rate: 0.1}}, Impairment{Duplicate: 0.1}},
		{Fault{Corrupt: &Chance{Rate: 0.1}}, Impairment{Corrupt: 0.1}},
		{Fault{Reorder: &Reorder{Rate: 0.1}}, Impairment{Reorder: 0.1, ReorderBy: 10 * time.Millisecond}},
		{Fault{Bandwidth: &Bandwidth{BitsPerSecond: 1e6}}, Impairment{BitsPerSecond: 1e6}},
	} {
		got := *timeline(t, 1, testbed(4), c.fault)[0].Impairment
		if got.Paths = nil; !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %+v, want %+v", c.fault.Kind(), got, c.want)
		}
	}
}

func TestErrors(t *testing.T) {
	for _, c := range []struct {
		fault Fault
		want  string
	}{
		{Fault{}, "fault 0: needs a kind: one of crash, leave, restart, rolling_restart, pause, join, churn, power_loss, disk, clock, throttle, partition, outage, flap, delay, loss, duplicate, reorder, corrupt, bandwidth, mtu, dns, reject, reset, rebind, origin"},
		{Fault{Crash: &Targets{}, Pause: &Targets{}}, "fault 0: pause: a fault has one kind, and this one is already crash; make it two faults"},
		{Fault{At: -1, Loss: &Loss{Rate: math.NaN(), Burst: 0.5}}, "fault 0: at: must be from 0 to a year\n" +
			"fault 0: loss.rate: must be from 0 to 1\n" +
			"fault 0: loss.burst: must be from 1 to 1000000"},
		{Fault{Crash: new(named("node-9"))}, `fault 0: crash.hosts: there is no host "node-9"; did you mean "node-0"?`},
		{Fault{Crash: new(named("origin"))}, "fault 0: crash.hosts: origin has no process that a fault can stop"},
		{Fault{Crash: new(Rest())}, `fault 0: crash.hosts: "rest" can only be a whole side of a partition, or one end of traffic`},
		{Fault{Crash: &Targets{Hosts: []string{}}}, "fault 0: crash.hosts: is empty, and so selects nothing"},
		{Fault{Crash: &Targets{Count: 6}}, "fault 0: crash.count: 6 is more than the 5 to choose from"},
		{Fault{Crash: &Targets{Count: 1, Share: 0.5}}, "fault 0: crash.share: give count or share, not both"},
		{Fault{Crash: &Targets{Neighbours: true}}, "fault 0: crash.neighbours: needs count or share"},
		{Fault{Crash: &Targets{Programs: []string{"db"}, Sites: []string{"b"}}}, "fault 0: crash: selects no host"},
		{Fault{Churn: &Churn{}}, "fault 0: for: churn needs to know how long it lasts\n" +
			"fault 0: churn: needs session and downtime, or a preset"},
		{Fault{For: second, Churn: &Churn{Preset: "kad", Session: second}}, "fault 0: churn.preset: a preset leaves no room for session, downtime, distribution or shape"},
		{Fault{For: second, Churn: &Churn{Session: second, Downtime: second, Distribution: "pareto", Shape: 1}}, "fault 0: churn.shape: must be above 1 for pareto to have a mean, and at most 100"},
		{Fault{For: 2 * second, RollingRestart: &RollingRestart{Downtime: second}}, "fault 0: rolling_restart.downtime: 1s is longer than a turn: 5 turns in 2s leave 400ms each"},
		{Fault{Partition: &Partition{Sides: []Targets{at("a")}}}, "fault 0: partition.sides: needs two or more sides; one may be the rest"},
		{Fault{Partition: &Partition{Sides: []Targets{at("a"), named("db")}}}, "fault 0: partition.sides.1.hosts: db is already on a side or the bridge"},
		{Fault{Partition: &Partition{Sides: []Targets{at("a", "b"), Rest()}}}, "fault 0: partition.sides.1: no host is left for the rest"},
		{Fault{Loss: &Loss{Traffic: Traffic{From: new(Rest())}}}, "fault 0: loss.from: the rest needs hosts at the other end"},
		{Fault{Loss: &Loss{Traffic: Traffic{Of: at("a"), To: new(at("b"))}}}, "fault 0: loss: select traffic by its hosts, by between, or by from and to, not in two ways"},
		{Fault{For: time.Hour, Flap: &Flap{Down: 1, Up: 1}}, "fault 0: flap: makes the timeline longer than the limit of 1000000 events"},
		{Fault{Origin: &Origin{}}, "fault 0: origin: needs either delay or down"},
	} {
		if _, err := Timeline(1, testbed(4), c.fault); fmt.Sprint(err) != c.want {
			t.Errorf("\n got %q\nwant %q", fmt.Sprint(err), c.want)
		}
	}
}

func TestAddingAFaultChangesNoOther(t *testing.T) {
	hosts := testbed(100)
	crash := Fault{At: second, Crash: &Targets{Count: 5}}
	alone := tell(timeline(t, 1, hosts, crash))
	both := timeline(t, 1, hosts, Fault{Crash: &Targets{Count: 5}}, crash, crash)
	if got := tell(both[5:10]); got != alone {
		t.Errorf("after another fault: %s\nalone: %s", got, alone)
	}
	if tell(both[10:]) == alone {
		t.Error("two equal faults picked the same hosts")
	}
	if tell(timeline(t, 2, hosts, crash)) == alone {
		t.Error("two seeds picked the same hosts")
	}
}

func TestNeighboursFollowEachOtherOnTheRing(t *testing.T) {
	const nodes = 20
	hosts := testbed(nodes)
	for seed := range uint64(50) {
		var down [nodes]bool
		events := timeline(t, seed, hosts, Fault{Crash: &Targets{Share: 0.25, Neighbours: true}})
		for _, e := range events {
			down[hosts[e.Host].RingID] = true
		}
		stretches := 0
		for id := range nodes {
			if down[id] && !down[(id+1)%nodes] {
				stretches++
			}
		}
		if len(events) != 5 || stretches != 1 {
			t.Fatalf("seed %d: %d hosts in %d stretches, want 5 in one", seed, len(events), stretches)
		}
	}
}

func TestSidesBySharesAreEqualAndApart(t *testing.T) {
	third := Targets{Share: 1.0 / 3}
	var all []int
	for _, path := range timeline(t, 1, testbed(28), Fault{Partition: &Partition{Sides: []Targets{third, third, third}}})[0].Impairment.Paths {
		if all = append(all, path.From...); len(path.From) != 10 {
			t.Errorf("a side has %d hosts, want 10", len(path.From))
		}
	}
	if slices.Sort(all); len(slices.Compact(all)) != 30 {
		t.Errorf("the sides do not hold each host once: %v", all)
	}
}

func TestABareHostIsCrashedOnlyIfItIsAskedFor(t *testing.T) {
	hosts := []Host{{Name: "db-0", Program: "db", Role: RoleProgram}, {Name: "box-0", Program: "box", Role: RoleBare}}
	for _, tt := range []struct {
		targets Targets
		want    []int
	}{
		{Targets{}, []int{0}},
		{Targets{Programs: []string{"db", "box"}}, []int{0}},
		{Targets{Programs: []string{"box"}}, []int{1}},
		{Targets{Hosts: []string{"db", "box-0"}}, []int{0, 1}},
	} {
		events, err := Timeline(1, hosts, Fault{Crash: &tt.targets})
		var got []int
		for _, e := range events {
			got = append(got, e.Host)
		}
		if !slices.Equal(got, tt.want) {
			t.Errorf("%+v: got %v, %v; want %v", tt.targets, got, err, tt.want)
		}
	}
}
