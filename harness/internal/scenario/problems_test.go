package scenario

import (
	"fmt"
	"strings"
	"testing"
)

func expectError(t *testing.T, input string, err error, want string) {
	t.Helper()
	if got := fmt.Sprint(err); got != want {
		t.Errorf("%.200s\n got %q\nwant %q", input, got, want)
	}
}

func TestProblemsInTheFile(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{"# nothing", `s.yaml: the scenario is empty; the least that it needs is nodes, as in "nodes: 10"`},
		{"- nodes: 1", `s.yaml:1:1: want a mapping of keys, as in "nodes: 10", got a list`},
		{"seed: 2", "s.yaml:1:1: nodes: there is nothing to run; give nodes, programs or both"},
		{"format: 2\nplanets: 3", `s.yaml:1:9: format: this ringlab reads format 1, not "2"`},
		{"node: 3\nseed: x", "s.yaml:1:1: node: unknown key; did you mean \"nodes\"?\n" +
			"s.yaml:2:7: seed: want a whole number, got \"x\""},
		{"nodes: [1]", "s.yaml:1:1: nodes: want a single value, got a list"},
		{"nodes: 50001", "s.yaml:1:8: nodes: 50001 is above the limit of 50000"},
		{"nodes: 1\nnodes: 2", "s.yaml:2:1: nodes: this key is given twice, first on line 1"},
		{"nodes: 1\n---\nnodes: 2", "s.yaml:3:6: a second YAML document begins here; a file holds one scenario"},
		{"nodes: *n", "s.yaml:1:8: nodes: no anchor &n comes before this alias"},
		{"workload:\n\trate: 1", "s.yaml:2:1: not valid YAML: found character '\t' that cannot start any token; indent with spaces, not tabs"},
		{"expect:\n  hit_rate: >= 0.3\n", `s.yaml:2:13: not valid YAML: invalid header option: "= 0.3"; a value that begins with ">" needs quotes, as in ">= 0.3"`},
		{"expect: {hit_rate: >= 0.3}\n", `s.yaml:1:20: not valid YAML: invalid header option: "= 0.3}"; a value that begins with ">" needs quotes, as in ">= 0.3"`},
		{"expect:\n  hit_rate:\n", "s.yaml:2:3: expect.hit_rate: needs a value"},
		{"steps:\n- expect:\n    exit: != 0", `s.yaml:3:11: a value that begins with "!" needs quotes, as in "!= 0"`},
		{"steps:\n- run: {{.Name}}", "s.yaml:2:9: not valid YAML: could not find flow map content; a value with {{ }} in it needs quotes"},
		{"steps:\n- {on: a, run: ping {{.Name}}}", "s.yaml:2:21: not valid YAML: ',' or '}' must be specified; a value with {{ }} in it needs quotes"},
		{"steps: [{on: a}]", `s.yaml:1:9: steps.0: needs the key "run"`},
		{"steps: [{on: a, rnu: b}]", `s.yaml:1:17: steps.0.rnu: unknown key; did you mean "run"?`},
		{"steps: [{on: a, run: [], expect: {exit: 256}}]", "s.yaml:1:17: steps.0.run: must not be empty\n" +
			"s.yaml:1:41: steps.0.expect.exit: want an exit status from 0 to 255, or \"!= 0\", got \"256\""},
		{"topology: wrold", `s.yaml:1:11: topology: unknown value "wrold"; did you mean "world"?`},
		{"workload: zipf", `s.yaml:1:11: workload: want a mapping with keys such as kind, objects, alpha, got "zipf"`},
		{"workload: {size: 2MB..1MB}", "s.yaml:1:18: workload.size: the smaller size must come first"},
		{"cache: {scheme: cord}", `s.yaml:1:17: cache.scheme: unknown value "cord"; did you mean "chord"?`},
		{"network: {reorder: yep}", `s.yaml:1:20: network.reorder: want true or false, got "yep"`},
		{"faults: {crash: a}", "s.yaml:1:1: faults: want a list, got a mapping"},
		{"faults: [{crash: {count: 0}}]", "s.yaml:1:26: faults.0.crash.count: must be above 0, got 0"},
		{"faults:\n- crash:\n    count:\nexpect:", "s.yaml:3:5: faults.0.crash.count: needs a value"},
		{"faults: [{crash: []}]", "s.yaml:1:11: faults.0.crash: must not be empty"},
		{"faults: [{loss: {share: 5%}}]", `s.yaml:1:11: faults.0.loss: needs the key "rate"`},
		{"faults: [{flap: a}]", `s.yaml:1:17: faults.0.flap: want a mapping with keys such as down, up, hosts, got "a"`},
		{"phases: {a: 2s..1s}", "s.yaml:1:13: phases.a: must end after it begins"},
		{"nodes: 1\nworkload: {requests: 5, warmup: 5}", "s.yaml:2:33: workload.warmup: 5 leaves nothing to measure of workload.requests (5), which includes it"},
		{"nodes: 1\ncache: {capacity: 5, group_capacity: 6}", "s.yaml:2:38: cache.group_capacity: is a part of cache.capacity (5), and cannot be larger"},
		{"nodes: 1\ncache: {capacity: 5, group_capacity: 1B}", "s.yaml:2:38: cache.group_capacity: must be in the same unit, objects or bytes, as cache.capacity (5)"},
		{"nodes: 1\ncache: {scheme: group}\nworkload: {kind: group-zipf}", "s.yaml:2:17: cache.scheme: group needs groups, as in \"groups: {size: 5, share: 25%}\"\n" +
			"s.yaml:3:18: workload.kind: group-zipf needs groups, as in \"groups: {size: 5, share: 25%}\""},
		{"nodes: 10\ngroups: {share: 25%}", "s.yaml:2:1: groups: 25% of nodes (10) do not fill one group of 5"},
		{"nodes: 1\ntopology: {sites: [a], matrix: m.csv}", "s.yaml:2:1: topology: want lan, world, {matrix: FILE} or {sites: [...], links: [...]}"},
		{"nodes: 1\ntopology: {sites: [a, b], links: [{between: [a, c]}]}", "s.yaml:2:35: topology.links.0: needs either rtt or delay\n" +
			"s.yaml:2:49: topology.links.0.between.1: \"c\" is not among the sites; choose from a, b"},
		{"nodes: 1\nfaults:\n  - at: 1s\n    churn: {preset: kad}", "s.yaml:3:5: faults.0.for: churn needs to know how long it lasts"},
		{"nodes: 1\nfaults: [{name: a, loss: 1%}, {name: a, delay: 1s}]", `s.yaml:2:38: faults.1.name: another fault is already named "a"`},
		{"nodes: 1\nphases: {a@b: 1s..}", `s.yaml:2:15: phases.a@b: a phase's name has only letters, digits, "-" and "_"`},
		{"programs: [{name: a, cpus: 0.001}]", "s.yaml:1:28: programs.0.cpus: must be at least 0.01"},
		{"programs: [{name: a, image: b, cpus: 0.001}]", "s.yaml:1:38: programs.0.cpus: must be at least 0.01"},
		{"programs: [{name: a, image: b, memory: 64}]", "s.yaml:1:40: programs.0.memory: must be at least 6MiB, as in 64MiB"},
		{"programs: [{name: a}]\nworkload: {}", "s.yaml:2:1: workload: needs cache nodes to ask, and there are none; give nodes, or a program with cache"},
		{"programs: [{name: My App}, {name: node}]", "s.yaml:1:19: programs.0.name: \"My App\" cannot name a host; use up to 50 letters, digits, \"-\" and \"_\", with dots between the parts\n" +
			"s.yaml:1:35: programs.1.name: \"node\" has a meaning of its own; choose another name"},
		{"programs: [{name: a, command: b, ready: {tcp: 1, log: c}}]", "s.yaml:1:34: programs.0.ready: needs exactly one of tcp, http, run, log and health"},
	} {
		_, err := parse(c.text)
		expectError(t, c.text, err, c.want)
	}
}

func TestProblemsFromSet(t *testing.T) {
	for _, c := range []struct{ set, want string }{
		{"nodes", `--set: want key=value, as in workload.rate=400/s, got "nodes"`},
		{"nodes=", "--set: nodes: needs a value; null removes the key"},
		{"nodes=many", `--set: nodes: want a whole number, got "many"`},
		{"nodes.max=3", "--set: nodes.max: nodes is a single value, with no keys below it"},
		{"workload.rat=null", `--set: workload.rat: unknown key; did you mean "rate"?`},
		{"workload={rat: 1}", `--set: workload.rat: unknown key; did you mean "rate"?`},
		{"faults=[", "--set: faults: not valid YAML: sequence end token ']' not found"},
		{"faults.2.at=1s", "--set: faults.2: faults is a list of 1; want an index from 0, or 1 to add an item"},
		{"workload.requests=100", "s.yaml:12:11: workload.warmup: 5000 leaves nothing to measure of workload.requests (100, from --set), which includes it"},
	} {
		_, err := parse(sample(t, "churn.yaml"), c.set)
		expectError(t, c.set, err, c.want)
	}
}

func TestProblemsInAFault(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{"los: 5%", `fault: los: unknown key; did you mean "loss"?`},
		{"churn: {preset: kad}", "fault: for: churn needs to know how long it lasts"},
	} {
		_, err := ParseFault(c.text)
		expectError(t, c.text, err, c.want)
	}
}

func TestLimits(t *testing.T) {
	laughs := "a0: &a0 [x, x]\n"
	for i := range 12 {
		laughs += fmt.Sprintf("a%d: &a%[1]d [%sx]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d, ", i), 9))
	}
	for _, c := range []struct{ text, want string }{
		{strings.Repeat("#", maxFileSize+1), "s.yaml: larger than the limit of 256 KiB"},
		{strings.Repeat("[", 100_000), "s.yaml:1:33: values are nested deeper than the limit of 32"},
		{strings.Repeat("- ", 100_000), "s.yaml:1:65: values are nested deeper than the limit of 32"},
		{strings.Repeat("a:\n", maxKeys+1), "s.yaml:10001:2: there are more keys than the limit of 10000"},
		{strings.Repeat("a", maxKeyLength+1) + ": 1", "s.yaml:1:1: this key is longer than the limit of 200 bytes"},
		{"a: &a [*a]", "s.yaml:1:7: values are nested deeper than the limit of 32, or an alias contains itself"},
		{laughs, "s.yaml:1:10: with its aliases expanded, this is past the limit of 100000 values or 4 MiB"},
	} {
		_, err := parse(c.text)
		expectError(t, c.text, err, c.want)
	}
}

func TestOnlyTheFirstProblemsAreListed(t *testing.T) {
	_, err := parse("faults: [" + strings.Repeat("x, ", maxProblems+4) + "x]")
	if lines := strings.Split(fmt.Sprint(err), "\n"); len(lines) != maxProblems+1 || lines[maxProblems] != "and 5 more" {
		t.Errorf("got:\n%v", err)
	}
}
