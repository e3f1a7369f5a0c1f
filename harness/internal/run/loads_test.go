package run

import (
	"fmt"
	"strings"
	"testing"

	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

func planLoad(keys, more string) (*plan.Plan, error) {
	const text = `{topology: world, programs: [{name: db, count: 2, sites: [tokyo, paris], command: x}, {name: one}], load: [{name: kv, %s}], %s}`
	s, err := scenario.Parse(scenario.Source{Name: "s", Data: fmt.Appendf(nil, text, keys, more)}, nil)
	if err != nil {
		return nil, err
	}
	return plan.New(s)
}

func TestBadLoadsAreRefused(t *testing.T) {
	const etcd = "driver: etcd, target: db"
	for _, tt := range []struct {
		keys, more string
		runtime    Runtime
		want       string
	}{
		{keys: "driver: etdc, target: db", want: `load.0.driver: unknown driver "etdc"; did you mean "etcd"?`},
		{keys: "driver: etcd, target: bd", want: `there is no program "bd"`},
		{keys: "driver: exec, target: db, port: 1", want: `needs the key "command"`},
		{keys: "driver: exec, target: db, command: x", want: `needs the key "port"`},
		{keys: "driver: exec, target: db, port: 1, command: '{{.Nam}}'", want: "load.0.command: in the template"},
		{keys: "driver: redis, target: db, options: {sentinel: db}", want: "sentinel and master go together"},
		{keys: "driver: redis, target: db, options: {sentinel: x, master: m}", want: `there is no program "x"`},
		{keys: "driver: http, target: db, keys: 2, options: {path: /a}", want: "needs {key}"},
		{keys: "driver: http, target: db, options: {path: 'http://db/{key}'}", want: "want a path"},
		{keys: "driver: etcd, target: one, check: converges", want: "there is only one"},
		{keys: etcd + ", options: {serialisable: true}", want: `did you mean "serializable"?`},
		{keys: etcd + ", options: {serializable: maybe}", want: "want true or false"},
		{keys: etcd + ", check: [linear]", want: `unknown check "linear"`},
		{keys: etcd + ", model: set, check: linearizable", want: "is for the model register"},
		{keys: etcd + ", mix: read, check: durable", want: "there is nothing to check"},
		{keys: etcd + ", mix: [read, cas]", want: "cas needs write"},
		{keys: etcd + ", sites: mars", want: `no site "mars"`},
		{keys: etcd + ", rate: 100000/s, for: 1m", want: "the limit is 2000000"},
		{keys: etcd, more: "faults: [{crash: kv}]", want: "kv-0 has no process that a fault can stop"},
		{keys: etcd, runtime: Sim, want: "load: the sim runtime"},
	} {
		p, err := planLoad(tt.keys, tt.more)
		if err == nil {
			err = Options{Runtime: tt.runtime}.Check(p)
		}
		if !strings.Contains(fmt.Sprint(err), tt.want) {
			t.Errorf("%s %s:\ngot  %v\nwant %s", tt.keys, tt.more, err, tt.want)
		}
	}
}

func TestClientsComeLastAndTurnToTheNearestServer(t *testing.T) {
	p, err := planLoad("driver: etcd, target: db, clients: 4, sites: [paris, sydney]", "nodes: 1")
	if err != nil {
		t.Fatal(err)
	}
	if got, want := strings.Join(p.Names(), " "), "node-0 db-0 db-1 one origin kv-0 kv-1 kv-2 kv-3"; got != want {
		t.Errorf("the hosts are %s, want %s", got, want)
	}
	var pairs []string
	for _, c := range p.Loads[0].Clients {
		pairs = append(pairs, p.Hosts[c.Host].Site+":"+p.Hosts[c.Server].Name)
	}
	if got, want := strings.Join(pairs, " "), "paris:db-1 sydney:db-0 paris:db-1 sydney:db-1"; got != want {
		t.Errorf("the clients are %s, want %s", got, want)
	}
}
