package compose

import (
	"strings"
	"testing"
)

// mistakes are files named compose.yaml, each with how its error goes on after that name.
var mistakes = []struct{ text, want string }{
	{"", ": the file is empty"},
	{web + "   user: a\n", ":4:4: not valid YAML: did not find expected key"},
	{web + "\tuser: a\n", ":4:1: not valid YAML: found a tab character that violates indentation; indent with spaces"},
	{web + "    image: v\n", `:4:1: not valid YAML: mapping key "image" already defined at line 3`},
	{web + "    environmnt: {A: b}\n", `:4:5: services.web.environmnt: unknown key; did you mean "environment"?`},
	{web + "    healthcheck: {intervall: 1s}\n", `:4:19: services.web.healthcheck.intervall: unknown key; did you mean "interval"?`},
	{"service:\n  web: {image: w}\n", `:1:1: service: unknown key; did you mean "services"?`},
	{"services:\n  a.b:\n    user: x\n", ":2:3: services.a.b: has neither an image nor a build"},
	{"services:\n  a.b:\n    image: i\n    healthcheck:\n      interval: soon\n", `:5:7: services.a.b.healthcheck.interval: invalid duration "soon"`},
	{"services:\n  web: {image: w, profiles: [a]}\n", ":1:1: services: each has a profile, and none is active"},
	{web + "    user: 1000\n", ":4:5: services.web.user: must be a string; put the number in quotes"},
	{web + "    healthcheck: {interval: 10}\n", ":4:19: services.web.healthcheck.interval: needs a unit, as in 10s"},
	{web + "    ports: 80\n", ":4:5: services.web.ports: must be a list"},
	{web + "    ports:\n      - 80:80\n      - 81:eighty\n", ":6:9: services.web.ports.1: invalid containerPort: eighty"},
	{web + "    ports: [{published: 80}]\n", ":4:13: services.web.ports.0: is missing a target port"},
	{web + "    volumes:\n      - /a:/b\n      - dat:/x\nvolumes:\n  data:\n", `:6:9: services.web.volumes.1: the project's volumes have no "dat"; did you mean "data"?`},
	{web + "    volumes:\n      - {type: bind, target: /a}\n", ":5:9: services.web.volumes.0: a bind mount needs a source"},
	{web + "    depends_on: [bd]\n  db: {image: d}\n", `:4:18: services.web.depends_on.0: there is no service "bd"; did you mean "db"?`},
	{web + "    depends_on: [db]\n  db: {image: d, depends_on: [web]}\n", ":5:31: services.db.depends_on.0: these would wait for each other: db -> web -> db"},
	{web + "    depends_on: [db]\n  db: {image: d, profiles: [x]}\n", ":4:18: services.web.depends_on.0: needs db, but no profile of that is active"},
	{web + "    healthcheck:\n      test: [curl, x]\n", ":5:14: services.web.healthcheck.test.0: a health check's test must start"},
	{web + "    environment:\n      1: a\n", ":5:7: services.web.environment.1: this key needs quotes"},
	{web + "    user: ${NOT_SET:?give one}\n", ":4:5: services.web.user: required variable NOT_SET is missing a value: give one"},
	{web + "    user: ${\n", ":4:5: services.web.user: a $ begins no valid variable here"},
	{web + "    scale: ${NOT_SET:-x}\n", `:4:5: services.web.scale: want a whole number, got "x"`},
	{web + "    scale: 2\n    container_name: one\n", ":5:5: services.web.container_name: cannot go with scale"},
	{web + "    extends: nope\n", `:4:5: services.web.extends: service "nope" not found`},
	{web + "    extends: web\n", ":4:5: services.web.extends: the service extends itself"},
	{web + "    extends: {file: no.yaml, service: x}\n", ":4:15: services.web.extends.file: there is no file no.yaml"},
	{"include: [compose.yaml]\n" + web, ":1:1: include: the file includes itself"},
	{"include: [oci://example.invalid/y]\n" + web, ":1:11: include.0: ringlab fetches no Compose files"},
	{web + "    env_file: no.env\n", ":4:5: services.web.env_file: there is no file no.env"},
	{web + "    secrets: [s]\nsecrets:\n  s: {file: no.txt}\n", ":6:7: secrets.s.file: there is no file no.txt"},
	{web + "    secrets: [s]\nsecrets:\n  s: {environment: NOT_SET}\n", ":6:7: secrets.s.environment: the variable NOT_SET is not set"},
	{"x-a: &a [*a]\n" + web, ":"},

	// Valid under Compose.
	{web + "    privileged: true\n", ":4:5: services.web.privileged: cannot be honoured: "},
	{web + "    network_mode: host\n", ":4:5: services.web.network_mode: cannot be honoured: "},
	{web + "    entrypoint: []\n", ":4:5: services.web.entrypoint: an empty one needs a command"},
	{web + "    security_opt: [seccomp=unconfined]\n", ":4:20: services.web.security_opt.0: cannot be honoured: "},
	{web + "    volumes: [/a:/a, /b:/b:rshared]\n", ":4:22: services.web.volumes.1: its propagation cannot be honoured: "},
	{web + "    networks:\n      default: {ipv4_address: 10.0.0.9}\n", ":5:17: services.web.networks.default.ipv4_address: cannot be honoured: "},
	{web + "    secrets: [s]\nsecrets:\n  s: {external: true}\n", ":6:7: secrets.s.external: cannot be honoured: "},

	// Found in the scenario, or in its plan.
	{web + "    mem_limit: 1k\n", ":4:5: services.web.mem_limit: must be at least 6MiB"},
	{web + "    deploy:\n      resources:\n        limits: {cpus: '0.001'}\n", ":6:18: services.web.deploy.resources.limits.cpus: must be at least 0.01"},
	{web + "    stop_signal: SIGFOO\n", ":4:5: services.web.stop_signal: unknown signal"},
	{web + "    cap_add: [CHOWN, NETADMIN]\n", ":4:22: services.web.cap_add.1: unknown capability"},
	{web + "    scale: 2\n    ports: ['80:80']\n", ":5:13: services.web.ports.0: 2 hosts cannot share"},
	{web + "    x-ringlab:\n      site: mars\n", `:5:7: services.web.x-ringlab.site: the topology has no site "mars"`},
	{web + "    x-ringlab: {name: other}\n", ":4:17: services.web.x-ringlab.name: cannot be given here"},
	{web + "    x-ringlabs: {}\n", `:4:5: services.web.x-ringlabs: unknown key; did you mean "x-ringlab"?`},
	{web + "    deploy:\n      x-ringlab: {}\n", ":5:7: services.web.deploy.x-ringlab: belongs at the top"},
	{web + "x-ringlab:\n  faults:\n    - {at: 1s, crash: wb}\n", `:6:16: x-ringlab.faults.0.crash: there is no host "wb"; did you mean "web"?`},
	{web + "x-ringlab:\n  faults:\n    - {at: 1s, crash: {count: }}\n", ":6:24: x-ringlab.faults.0.crash.count: needs a value"},
	{web + "x-ringlab: {seed: 20.000}\n", ":4:13: x-ringlab.seed: "},
}

func wantError(t *testing.T, files folder, want string, sets ...string) {
	t.Helper()
	files.enter(t)
	main := "compose.yaml"
	if _, ok := files["test.yaml"]; ok {
		main = "test.yaml"
	}
	if _, err := tryPlan(main, sets...); err == nil || !strings.HasPrefix(err.Error(), want) {
		t.Errorf("%q:\ngot  %v\nwant %s...", files, err, want)
	}
}

func TestMistakesHaveTheirPlace(t *testing.T) {
	for _, c := range mistakes {
		wantError(t, folder{"compose.yaml": c.text}, "compose.yaml"+c.want)
	}
}

func TestAMistakeIsPlacedInTheFileThatHasIt(t *testing.T) {
	for _, c := range []struct{ keys, want string }{
		{"cap_add: [NETADMIN]", "cap_add.0: unknown capability"},
		{"mem_limit: lots", "mem_limit: invalid size"},
		{"usr: a", "usr: unknown key"},
		{"user: ${", "user: a $ begins"},
		{"pid: host", "pid: cannot be honoured"},
		{"x-ringlab: {site: mars}", "x-ringlab.site: the topology has no site"},
	} {
		bad := "\nservices:\n  web:\n    " + c.keys + "\n"
		for name, main := range map[string]string{
			"compose.override.yaml": web,
			"base/web.yaml":         web + "    extends: {file: base/web.yaml, service: web}\n",
			"parts/web.yaml":        "include: [parts/web.yaml]\n" + web,
		} {
			files := folder{"compose.yaml": main, name: bad}
			files.enter(t)
			if _, err := tryPlan("compose.yaml"); err == nil || !strings.HasPrefix(err.Error(), name+":4:") || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%s in %s: got %v", c.keys, name, err)
			}
		}
	}
	wantError(t, folder{"compose.yaml": web + "    cap_add: [CHOWN]\n", "compose.override.yaml": "services: {web: {cap_add: [X]}}"}, "compose.override.yaml:1:28: ")
	wantError(t, folder{"compose.yaml": "x-a: &a\n  pid: host\n" + web + "    <<: [*a]\n"}, "compose.yaml:2:3: services.web.pid: ")
	wantError(t, folder{"compose.yaml": web, ".env": "A=b\nC D=e\n"}, ".env:2:1: key cannot contain a space")
}

func TestMistakesAroundAProject(t *testing.T) {
	project := func(scenario string) folder { return folder{"compose.yaml": web, "test.yaml": scenario} }
	wantError(t, project("compose: none.yaml"), "test.yaml:1:10: compose.files.0: there is no file ")
	wantError(t, project("compose: compose.yaml\nprograms: [{name: web, site: mars}]"), "test.yaml:2:30: programs.0.site: ")
	wantError(t, project("compose: {files: compose.yaml, profiles: debug}"), `compose.yaml:1:1: services: none has the profile "debug"`)
	wantError(t, project("compose: compose.yaml"), "--set: programs: web comes from a Compose file", "programs.0=null")
}
