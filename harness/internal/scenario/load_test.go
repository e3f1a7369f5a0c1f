package scenario

import (
	"encoding/json"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/caching/cacheconf"
)

func parse(text string, sets ...string) (*Scenario, error) {
	return Parse(Source{Name: "s.yaml", Data: []byte(text)}, sets)
}

func mustParse(t *testing.T, text string, sets ...string) *Scenario {
	t.Helper()
	s, err := parse(text, sets...)
	if err != nil {
		t.Fatalf("%v\nin:\n%s", err, text)
	}
	return s
}

func expectSame(t *testing.T, got, want *Scenario) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.IgnoreUnexported(Scenario{}), cmpopts.EquateComparable(netip.AddrPort{}, netip.Addr{})); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func sample(t testing.TB, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestLoad(t *testing.T) {
	got, err := Load("testdata/churn.yaml", nil)
	if err != nil {
		t.Fatal(err)
	}
	expectSame(t, got, &Scenario{
		Format: 1, Name: "churn", Seed: 1, Nodes: 300, Start: StartJoin,
		Topology: Topology{BuiltIn: "world"},
		Groups:   &Groups{Size: 5, Share: 0.25, Placement: Together},
		Cache:    cacheconf.Cache{Scheme: "group", Capacity: cacheconf.Capacity{Objects: 50}, GroupCapacity: cacheconf.Capacity{Objects: 5}, Put: cacheconf.PutDirect},
		Workload: &Workload{
			Kind: "group-zipf", Objects: 2_500_000, Alpha: new(1.0), Requests: 20_000, Warmup: 5000,
			Rate: 400, Concurrency: 32, Size: &Sizes{1000, 1000}, Timeout: 30 * time.Second,
		},
		Timeouts: Timeouts{Setup: 2 * time.Minute, Repair: time.Minute},
		Faults: []faults.Fault{
			{At: 15 * time.Second, For: 25 * time.Second, Churn: &faults.Churn{Session: 2 * time.Minute, Downtime: 5 * time.Second}},
		},
		Expect: []Expectation{{"hit_rate", ">= 0.30"}, {"hops.mean", "<= 7"}, {"messages.total", "100000..250000"}},
	})
}

func TestYAMLSpellsOutDefaults(t *testing.T) {
	const want = `format: 1
name: s
seed: 1
nodes: 3
topology: lan
cache: {scheme: chord, capacity: 1000, group_capacity: 100, put: direct}
start: join
workload:
  kind: zipf
  objects: 10000
  alpha: 1
  requests: 10000
  warmup: 0
  rate: 100/s
  concurrency: 32
  size: 1KB
  timeout: 30s
timeouts: {setup: 2m, repair: 1m}
faults: [{at: 40s, for: 1m, flap: {down: 1s, up: 1s}}]
`
	s := mustParse(t, "{nodes: 3, workload: {rate: 100}, faults: [{at: 40s, flap: {down: 1s, up: 1s}}]}")
	if got := string(s.YAML()); got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func TestWhatIsWrittenLoadsAgain(t *testing.T) {
	for _, name := range []string{"churn.yaml", "everything.yaml"} {
		s := mustParse(t, sample(t, name))
		expectSame(t, mustParse(t, string(s.YAML())), s)
		asJSON, err := json.Marshal(s)
		if err != nil {
			t.Fatal(err)
		}
		expectSame(t, mustParse(t, string(asJSON)), s)
	}
}

func TestWindowsText(t *testing.T) {
	clean := sample(t, "everything.yaml")
	expectSame(t, mustParse(t, "\ufeff"+strings.ReplaceAll(clean, "\n", "\r\n")), mustParse(t, clean))
}

func TestGroupCount(t *testing.T) {
	if got := (&Groups{Size: 1, Share: 0.29}).Count(100); got != 29 {
		t.Errorf("29%% of 100 nodes make %d groups of one", got)
	}
}

func TestSet(t *testing.T) {
	for _, c := range []struct{ before, set, after string }{
		{"", "workload.rate=10/s", "workload: {rate: 10/s}"},
		{"workload: {rate: 10/s}", "workload.rate=null", "workload: {}"},
		{"", "workload.rate=null", ""},
		{"", "cache={capacity: 1MB}", "cache: {capacity: 1MB, group_capacity: 100KB}"},
		{"expect: {errors: 0, hops.mean: 1, corrupt: 0}", "expect.hops.mean=<= 7", `expect: {errors: 0, hops.mean: "<= 7", corrupt: 0}`},
		{"", "expect.hit_rate=>= 0.3", `expect: {hit_rate: ">= 0.3"}`},
		{"", `expect.hit_rate=">= 0.3"`, `expect: {hit_rate: ">= 0.3"}`},
		{"expect: {errors: 0}", "expect=null", ""},
		{"", "description=a: b # c", `description: "a: b # c"`},
		{"topology: world", "topology.sites=[a]", "topology: {sites: [a]}"},
		{"faults: [{loss: 1%}]", "faults=[]", ""},
		{"faults: [{loss: 1%}]", "faults.0.at=5s", "faults: [{at: 5s, loss: 1%}]"},
		{"faults: [{loss: 1%}]", "faults.0.loss.burst=4", "faults: [{loss: {rate: 1%, burst: 4}}]"},
		{"faults: [{loss: 1%}]", "faults.1={delay: 1s}", "faults: [{loss: 1%}, {delay: 1s}]"},
		{"faults: [{loss: 1%}, {delay: 1s}]", "faults.0=null", "faults: [{delay: 1s}]"},
		{"faults: [&f {loss: 1%}, *f]", "faults.1.loss=2%", "faults: [{loss: 1%}, {loss: 2%}]"},
		{"programs: [{name: a, command: [x, y]}]", "programs.0.command.1={{.Name}}", `programs: [{name: a, command: [x, "{{.Name}}"]}]`},
	} {
		t.Run(c.set, func(t *testing.T) {
			expectSame(t, mustParse(t, "nodes: 5\n"+c.before, c.set), mustParse(t, "nodes: 5\n"+c.after))
		})
	}
}

func TestRelativePaths(t *testing.T) {
	dir, working := t.TempDir(), t.TempDir()
	t.Chdir(working)
	src := Source{Name: "s.yaml", Dir: dir, Data: []byte("{nodes: 1, topology: {matrix: rtt.csv}}")}
	for set, want := range map[string]string{"seed=2": dir, "topology.matrix=rtt.csv": working} {
		s, err := Parse(src, []string{set})
		if err != nil {
			t.Fatal(err)
		}
		if want := filepath.Join(want, "rtt.csv"); s.Topology.Matrix != want {
			t.Errorf("with %s the matrix is %s, want %s", set, s.Topology.Matrix, want)
		}
	}
}

func TestParseFault(t *testing.T) {
	want := faults.Fault{For: time.Second, Loss: &faults.Loss{Rate: 0.05}}
	for _, text := range []string{"for: 1s, loss: 5%", "{for: 1s, loss: {rate: 0.05}}"} {
		if got, err := ParseFault(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("ParseFault(%q) = %+v, %v", text, got, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(sample(f, "churn.yaml"), "faults.0.churn.count=3")
	f.Add(sample(f, "everything.yaml"), "expect.hops.mean=<= 7")
	f.Add("nodes: 1\ndescription: \"\\t\\u0085'\"", "name=null")
	f.Fuzz(func(t *testing.T, text, set string) {
		if s, err := parse(text, set); err == nil {
			expectSame(t, mustParse(t, string(s.YAML())), s)
		}
	})
}

func FuzzParseFault(f *testing.F) {
	f.Add("for: 1s, partition: {sides: [{share: 50%}, rest]}")
	f.Add("for: 1s, churn: {session: 1s, downtime: 1s}")
	hosts := []faults.Host{{Name: "a", Role: faults.RoleNode}, {Name: "b", Role: faults.RoleNode}}
	f.Fuzz(func(t *testing.T, text string) {
		fault, err := ParseFault(text)
		if err != nil {
			return
		}
		events, _ := faults.Timeline(1, hosts, fault)
		for _, e := range events {
			if e.At < 0 || e.At > fault.At+fault.For {
				t.Errorf("%+v lies outside its fault", e)
			}
		}
	})
}
