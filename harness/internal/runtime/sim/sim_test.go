package sim

import (
	"context"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/caching"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

func configOf(t *testing.T, yaml string, sets ...string) Config {
	t.Helper()
	s, err := scenario.Parse(scenario.Source{Name: "test", Data: []byte(yaml)}, sets)
	if err != nil {
		t.Fatal(err)
	}
	p, err := plan.New(s)
	if err != nil {
		t.Fatal(err)
	}
	return Config{Plan: caching.NewPlan(p), Journal: func(result.Entry) {}, Progress: func(progress.Status) {}}
}

func simulate(t *testing.T, yaml string, sets ...string) *result.Result {
	t.Helper()
	r, err := Run(t.Context(), configOf(t, yaml, sets...))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

const stormy = `
nodes: 40
topology: world
network: {jitter: 5ms, up: 20Mbit, down: 50Mbit}
groups: {size: 5, share: 50%}
cache: {scheme: group, capacity: 20}
workload: {kind: group-zipf, requests: 3000, warmup: 500, rate: 100/s, size: 0..100KB}
faults:
  - {at: 6s, for: 15s, churn: {session: 20s, downtime: 2s}}
  - {at: 7s, for: 5s, pause: {count: 4}}
  - {at: 8s, for: 5s, leave: {count: 3}}
  - {at: 9s, for: 6s, partition: {sides: [{share: 30%}, rest]}}
  - {at: 10s, for: 5s, loss: 3%}
  - {at: 11s, for: 5s, duplicate: 10%}
  - {at: 12s, for: 5s, corrupt: 2%}
  - {at: 13s, for: 5s, origin: {delay: 500ms}}
`

func TestTheSeedFixesEverything(t *testing.T) {
	first := simulate(t, stormy)
	again := simulate(t, stormy)
	other := simulate(t, stormy, "seed=2")
	if !reflect.DeepEqual(first, again) {
		t.Errorf("two runs differ:\n%v\n%v", first.Metrics, again.Metrics)
	}
	if first.Metrics["latency.mean"] == other.Metrics["latency.mean"] {
		t.Error("another seed gave the same run")
	}
}

func TestEveryRequestEndsAndEveryFaultActs(t *testing.T) {
	r := simulate(t, stormy)
	if m := r.Metrics; m["requests"] != 2500 || m["errors"] != 0 || m["interrupted"] == 0 || m["requests.moved"] == 0 {
		t.Errorf("got %v", m)
	}
	if _, repaired := r.Metrics["ring.repair"]; !repaired {
		t.Errorf("the ring did not heal: %v", r.Warnings)
	}
	for _, f := range r.Faults {
		if f.Effects.None() {
			t.Errorf("%s had no effect", f.Name)
		}
	}
}

func TestAnOriginOutOfReachCostsErrors(t *testing.T) {
	for _, fault := range []string{"origin: {down: true}", "outage: origin", "origin: {delay: 1m}"} {
		m := simulate(t, "nodes: 3\nworkload: {requests: 20}\nfaults: [{"+fault+"}]").Metrics
		if m["errors"] != 20 {
			t.Errorf("%s: %v errors in 20 requests", fault, m["errors"])
		}
	}
}

func TestAClientGivesUpAtItsTimeout(t *testing.T) {
	r := simulate(t, `{nodes: 1, workload: {requests: 3, concurrency: 1, timeout: 1s}, faults: [{origin: {delay: 1m}}]}`)
	errors := r.Metrics["errors"]
	took := r.Metrics["duration"]
	if errors != 3 || math.Abs(took-3) > 0.01 {
		t.Errorf("%v errors in %v s, want 3 and no wait for the origin", errors, took)
	}
}

func TestAClosedLoopWaitsOutAnOutage(t *testing.T) {
	m := simulate(t, "nodes: 2\nworkload: {requests: 5000, concurrency: 2}\nfaults: [{at: 10ms, for: 1s, crash: {share: 100%}}]").Metrics
	if m["interrupted"] > 2 || m["requests@after"] == 0 {
		t.Errorf("%v requests were interrupted, and %v came after the outage", m["interrupted"], m["requests@after"])
	}
}

func TestALastingPartitionIsNeverRepaired(t *testing.T) {
	m := simulate(t, "nodes: 5\nfaults: [{at: 1s, partition: {sides: [{count: 2}, rest]}}]\nexpect: {ring.repair: '< 1h'}").Metrics
	if took, repaired := m["ring.repair"]; repaired {
		t.Errorf("the ring counts as repaired after %v s", took)
	}
}

func TestLateJoinersOutliveTheBootstrapNode(t *testing.T) {
	r := simulate(t, "nodes: 5\nfaults: [{at: 5s, join: [node-3, node-4]}, {at: 5s, crash: node-0}]")
	if _, repaired := r.Metrics["ring.repair"]; !repaired {
		t.Error(r.Warnings)
	}
}

func TestAConvergedStartChangesOnlyTheSetUp(t *testing.T) {
	const yaml = "nodes: 50\nworkload: {requests: 2000}"
	joined := simulate(t, yaml)
	converged := simulate(t, yaml, "start=converged")
	if a, b := joined.Metrics["hops.mean"], converged.Metrics["hops.mean"]; a < 1 || math.Abs(a-b) > 1e-9 {
		t.Errorf("%v hops after joining, but %v from a converged ring", a, b)
	}
	if _, timed := converged.Metrics["setup.converge"]; timed || len(converged.Notes) != len(joined.Notes)+1 {
		t.Errorf("the result does not say how it started: %v", converged.Notes)
	}
}

func TestARingThatCannotFormFailsACheck(t *testing.T) {
	r := simulate(t, "nodes: 2\nnetwork: {loss: 100%}")
	const want = "it was still wrong after 2m0s (timeouts.setup): node-0: its successor is nobody and should be 10.0.0.2:7400"
	if len(r.Checks) != 1 || r.Checks[0].OK || r.Checks[0].Detail != want {
		t.Errorf("got %+v", r.Checks)
	}
}

func TestAFaultThatStandsInNoFileIsRefusedToo(t *testing.T) {
	s := configOf(t, "nodes: 2").Plan.Scenario
	s.Faults = []faults.Fault{{Reject: &faults.Traffic{}}}
	if s.Within(Limits()) == nil {
		t.Error("the simulator takes a reject, which it cannot carry out")
	}
}

func TestAnInterruptedRunKeepsWhatItMeasured(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	c := configOf(t, "nodes: 5\nworkload: {requests: 1000000000}")
	c.Progress = func(s progress.Status) {
		if s.Done > 1000 {
			cancel()
		}
	}
	if r, err := Run(ctx, c); err != nil || r.Metrics["requests"] < 1000 || r.Metrics["messages.lookup"] == 0 {
		t.Errorf("got %v, %v", r.Metrics, err)
	}
}

func TestATransferOutlivesAShortLoss(t *testing.T) {
	const lossy = `
nodes: 1
workload: {kind: zipf, objects: 1000, requests: 100, warmup: 0, rate: 50/s}
faults: [{at: 0s, for: 1s, loss: 90%}]
`
	if m := simulate(t, lossy).Metrics; m["errors"] != 0 || m["latency.p99"] < 0.2 {
		t.Errorf("%v errors, and a p99 of %v s", m["errors"], m["latency.p99"])
	}
	if m := simulate(t, lossy, "faults.0.for=1m").Metrics; m["errors"] == 0 {
		t.Error("no request timed out while the loss lasted")
	}
}

func TestTransferTime(t *testing.T) {
	const oneWay = 50 * time.Millisecond
	for _, test := range []struct {
		name       string
		size, rate int64
		want       time.Duration
	}{
		{"a first window goes at once", 14_000, 0, oneWay},
		{"slow start doubles it", 100_000, 0, 5 * oneWay},
		{"a slow link sets the pace", 1000*segment - objectOverhead, 1e6, oneWay + 12*time.Second},
	} {
		p := path{forward: wan.Route{Delay: oneWay}, back: wan.Route{Delay: oneWay, BitsPerSecond: test.rate}}
		if got := p.transferTime(test.size); got != test.want {
			t.Errorf("%s: %d bytes take %v, want %v", test.name, test.size, got, test.want)
		}
	}
}
