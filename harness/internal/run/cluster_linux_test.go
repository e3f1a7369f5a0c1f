package run

import (
	"encoding/json"
	"errors"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/ringlab/ringlab/harness/internal/caching/ringnode"
	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/harness/internal/runtime/cluster"
	"github.com/ringlab/ringlab/harness/internal/runtime/docker/engine"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns"
)

// twoMachines are agents in this process, named alpha and beta.
type twoMachines struct {
	dir             string
	harness, theirs []net.Conn
	serving         sync.WaitGroup
}

func (m *twoMachines) Agents() []net.Conn { return m.harness }
func (m *twoMachines) Dir() string        { return m.dir }

func (*twoMachines) Engine() *engine.Run { return nil }

func (m *twoMachines) Close() error {
	m.serving.Wait()
	return nil
}

func newTwoMachines(t *testing.T) *twoMachines {
	if err := netns.Fits(netns.Size{Hosts: 10}); err != nil {
		t.Skip(err)
	}
	m := &twoMachines{dir: t.TempDir()}
	loopback := netip.AddrFrom4([4]byte{127, 0, 0, 1})
	for _, name := range []string{"alpha", "beta"} {
		ours, file, err := ipc.Pair()
		if err != nil {
			t.Fatal(err)
		}
		theirs, err := ipc.FileConn(file)
		if err != nil {
			t.Fatal(err)
		}
		m.harness = append(m.harness, ours)
		m.theirs = append(m.theirs, theirs)
		m.serving.Go(func() {
			_ = cluster.Serve(theirs, cluster.AgentConfig{Name: name, Address: loopback, Dir: m.dir, ServeNodes: ringnode.Serve})
		})
	}
	return m
}

// run runs a scenario, beside which lie some files. Its sites are east, which
// is on alpha, and west.
func (m *twoMachines) run(t *testing.T, yaml string, files map[string]string, show func(progress.Status)) (*Record, error) {
	t.Helper()
	dir := t.TempDir()
	path := filepath.Join(dir, "scenario.yaml")
	err := os.WriteFile(path, []byte("topology: {sites: [east, west], links: [{between: [east, west], rtt: 4ms}]}\n"+yaml), 0o666)
	for name, text := range files {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o777))
	}
	p, loadErr := Load(path, nil)
	if err = errors.Join(err, loadErr); err != nil {
		t.Fatal(err)
	}
	return Run(t.Context(), p, Options{Runtime: Swarm, Out: filepath.Join(dir, "out"), Progress: show, deployment: m})
}

func TestClusterRunsProgramsAndBringsTheirFilesBack(t *testing.T) {
	t.Parallel()
	m := newTwoMachines(t)
	r, err := m.run(t, `
programs:
  - {name: app, count: 2, command: [./app], ready: {log: started}, labels: {first: "test {{.Index}} = 0"}}
faults:
  - {when: {program: app, log: again}, for: 10ms, crash: {label: first}}
steps:
  - {on: app-1, run: "seq 100000", expect: {output: "100000"}}
  - {on: app-1, run: "test ! -e {{.ScenarioDir}}/.key && test ! -e {{.ScenarioDir}}/out"}
  - {on: app-1, run: "truncate -s 17M large; touch go; until test -e went; do sleep 0.01; done"}
`, map[string]string{
		".key": "secret",
		"app":  "#!/bin/sh\necho $(hostname) > name; echo started; until test -e go; do sleep 0.01; done; echo again; sleep 0.1; touch went; exec sleep 100",
	}, nil)
	if err != nil || r.Verdict != expect.Pass || r.Metrics["faults.restarts"] != 1 {
		t.Fatalf("%v: %s", err, describe(r))
	}
	for name, want := range map[string]string{
		"logs/placement.log":    "app-0\teast\talpha\napp-1\twest\tbeta\n",
		"logs/app-0.log":        "started\nstarted\n",
		"hosts/app-1/name":      "app-1\n",
		"logs/left-on.beta.log": "Too large to fetch:\nhosts/app-1/large\n",
	} {
		if got, err := os.ReadFile(filepath.Join(r.Dir, name)); string(got) != want {
			t.Errorf("%s: got %q and %v, want %q", name, got, err, want)
		}
	}
}

func TestClusterTalksToAClientOfTheUsers(t *testing.T) {
	t.Parallel()
	r, err := newTwoMachines(t).run(t, `
programs: [{name: db}]
load: [{name: kv, driver: exec, target: db, port: 1, command: [./client], mix: [write], clients: 2, sites: [east, west], rate: 100/s, for: 100ms, timeout: 1m}]
expect: {ops.ok: 10}
`, map[string]string{"client": `#!/bin/sh
echo hello >&2
while read request; do echo "${request%%,*}, \"outcome\": \"ok\"}"; done`}, nil)
	if err != nil || r.Verdict != expect.Pass || r.Trust.Relay <= 0 {
		t.Fatalf("%v: %s", err, describe(r))
	}
	if log, _ := os.ReadFile(filepath.Join(r.Dir, "logs", "kv-1.log")); string(log) != "hello\n" {
		t.Errorf("the client's log has %q", log)
	}
}

func TestClusterNamesTheMachineThatLacksAProgram(t *testing.T) {
	t.Parallel()
	m := newTwoMachines(t)
	_, err := m.run(t, `
programs:
  - {name: a, site: east, command: "for i in 1; do sleep 9; done", init: [./absent]}
  - {name: b, site: west, command: exec no-such-server --now}
`, nil, nil)
	for _, want := range []string{"program a: the machine alpha has no ./absent", "program b: the machine beta has no no-such-server"} {
		if err == nil || !strings.Contains(err.Error(), want) || strings.Count(err.Error(), "has no") != 2 {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestClusterEndsWhenAMachineIsLost(t *testing.T) {
	t.Parallel()
	m := newTwoMachines(t)
	r, err := m.run(t, `
programs: [{name: app, count: 2, command: "echo up; exec sleep 100", ready: {log: up}}]
steps: [{on: app-1, run: sleep 100}]
`, nil, func(s progress.Status) {
		if s.Stage == "running" {
			m.theirs[1].Close()
		}
	})
	if err == nil || !strings.HasPrefix(err.Error(), "the machine beta is lost") || r.Verdict == expect.Pass || r.Steps[0].Verdict != expect.Inconclusive {
		t.Fatalf("%v: %s", err, describe(r))
	}
	if log, _ := os.ReadFile(filepath.Join(r.Dir, "logs", "app-1.log")); string(log) != "up\n" {
		t.Errorf("the lost host's log has %q", log)
	}
}

func TestClusterRefusesKeysThatItDoesNotList(t *testing.T) {
	for yaml, want := range map[string]string{
		"{nodes: 2, workload: {ttl: 1s}}":                                     "workload.ttl: the swarm runtime has no objects that expire",
		"{programs: [{name: a, command: x, cache: 80}], workload: {ttl: 1s}}": "",
		"{programs: [{name: a, nat: {kind: symmetric, name: home}}]}":         "programs.0.nat.name: the swarm runtime cannot share",
		"{programs: [{name: a, ports: [80]}]}":                                "programs.0.ports: the swarm runtime cannot publish",
		"{nodes: 2, slowdown: 2}":                                             "slowdown: the swarm runtime cannot carry out slowdown",
		"{programs: [{name: a, image: i, volumes: {/a.b: {from: /tmp}}}]}":    "programs.0.volumes./a.b: the swarm runtime gives each machine a copy",
	} {
		path := filepath.Join(t.TempDir(), "s.yaml")
		err := os.WriteFile(path, []byte(yaml), 0o666)
		p, loadErr := Load(path, nil)
		if err = errors.Join(err, loadErr); err != nil {
			t.Fatal(err)
		}
		if err := (Options{Runtime: Swarm}).Check(p); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", yaml, err, want)
		}
	}
}

func describe(r *Record) []byte {
	text, _ := json.Marshal(r)
	return text
}
