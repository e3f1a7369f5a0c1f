package plan

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ringlab/ringlab/faults"
)

func TestWhoReachesWhom(t *testing.T) {
	p := mustPlan(t, `
nodes: 1
programs: [{name: plain}, {name: db, command: x, networks: back, ports: 80}, {name: app, networks: [default, back]}]
load: [{name: kv, driver: redis, target: db, clients: 1}]`)
	for from, want := range map[string]string{
		"node-0": "node-0 plain app origin kv-0 outside",
		"db":     "db app origin kv-0 outside",
	} {
		reached := slices.DeleteFunc(p.Names(), func(to string) bool { return !p.WAN.Reaches(p.byName[from], p.byName[to]) })
		expectEqual(t, from, strings.Join(reached, " "), want)
	}
	expectEqual(t, "divided without the key", mustPlan(t, "programs: [{name: a}, {name: b, networks: default}]").WAN.Divided(), false)
	_, err := p.Resolve(faults.Fault{Partition: &faults.Partition{Sides: []faults.Targets{{Hosts: []string{"db"}}, {Hosts: []string{"plain"}}}}}, 0)
	expectEqual(t, "a fault by hand", err, errNoTraffic)
}

func TestOutsideIsInTheRestButNeverPicked(t *testing.T) {
	for seed := range 10 {
		p := mustPlan(t, `
programs: [{name: web, ports: 80}]
faults: [{partition: {sides: [{count: 1}, rest]}}]
steps: [{on: {}, run: x}]`, fmt.Sprint("seed=", seed))
		expectEqual(t, "sides", p.Timeline[0].Impairment.Sides, [][]int{{0}, {1}})
		expectEqual(t, "the step's hosts", p.Steps[0].Hosts, []int{0})
	}
}

func TestRangesOfPorts(t *testing.T) {
	var got []string
	for _, port := range mustPlan(t, `programs: [{name: a, ports: ["90-91:80-81/udp"]}, {name: b, count: 2, ports: ["90-95:80"]}]`).Ports {
		got = append(got, fmt.Sprint(port.Host, " ", port.Choices, ":", port.Name()))
	}
	expectEqual(t, "ports", got, []string{"0 90:80/udp", "0 91:81/udp", "1 90-95:80/tcp", "2 90-95:80/tcp"})
}

func TestProblemsOfServices(t *testing.T) {
	for programs, want := range map[string]string{
		`{name: a, networks: x}, {name: b}], faults: [{loss: {rate: 1, between: [a, b]}}`: "faults.0.loss: selects only traffic between hosts that share no network",
		`{name: a, networks: {default: {aliases: B}}}, {name: b}`:                         `networks.default.aliases.0: "B" is already the name`,
		`{name: a, networks: ["a b"]}`:                                                    "cannot name a network",
		`{name: a}, {name: A}`:                                                            `another program is already named "A"`,
		`{name: a, hostname: "a b"}`:                                                      "is no domain name",
		`{name: a, extra_hosts: {x: host-gateway}}`:                                       "no host can reach the machine",
		`{name: a, extra_hosts: {x: y}}`:                                                  "extra_hosts.x: want an IP address",
		`{name: a, ports: "80:80"}, {name: b, ports: "79-80:1-2"}`:                        "programs.1.ports.0: the machine's port 80/tcp is already published for a",
		`{name: a, count: 2, ports: "80:80"}`:                                             "2 hosts cannot share the machine's 80",
		`{name: a, ports: "10.1.1.1:80:80"}`:                                              "only on the machine's loopback",
		`{name: a, ports: "80-82:80-81"}`:                                                 "equally long",
		`{name: a, ports: 80/sctp}`:                                                       "only tcp and udp",
		`{name: a, ports: 70000}`:                                                         "want a port from 1 to 65535",
		`{name: a, ports: 1-65535}`:                                                       "more than the limit of 2000",
		`{name: a, ports: 80, nat: symmetric}`:                                            "behind a NAT",
		`{name: outside, ports: 80}`:                                                      "choose another name",
		`{name: a, ports: 80, init: 'x {{published "a" 81}}'}`:                            "a does not publish 81; its ports are: 80/tcp",
		`{name: a, restart: always}`:                                                      "no command to restart",
		`{name: a, command: x, restart: "always:3"}`:                                      "only on-failure has",
		`{name: a, command: x, restart: always, finishes: true}`:                          "never finishes",
		`{name: a, command: x}, {name: b, after: {a: finished}}`:                          "after.a: a is not meant to end",
		`{name: a, after: {b: ready}}`:                                                    `after.b: there is no program "b"`,
	} {
		if _, err := tryPlan("{programs: [" + programs + "]}"); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", programs, err, want)
		}
	}
}
