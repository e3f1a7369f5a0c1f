package scenario

import (
	"bytes"
	"strings"
	"testing"
)

func parseProgram(keys string) (*Scenario, error) {
	return Parse(Source{Name: "s.yaml", Data: []byte("programs: [{name: p, " + keys + "}]")}, nil)
}

func TestContainerKeysAreReadBack(t *testing.T) {
	s, err := parseProgram(`build: {context: ., args: {A: b}}, args: [x], stop: {signal: quit, grace: 0s}, ready: {health: {}},
  volumes: {/a: named, /b: {}, /c: {tmpfs: true, mode: 1777}}, files: {/d: {text: e, mode: 0o440}},
  ulimits: {nofile: "1:unlimited", core: -1}, labels: {plain: "true", inner: {run: [ok], inside: true}}`)
	if err != nil {
		t.Fatal(err)
	}
	p := s.Programs[0]
	if p.Files[0].Source.Mode.Bits != 0o440 || p.Container.Ulimits[0].Limit != (Rlimit{1, -1}) || p.Stop.Number() != 3 || len(s.Files()) != 0 {
		t.Errorf("got %s", s.YAML())
	}
	again, err := Parse(Source{Name: "s.yaml", Data: s.YAML()}, nil)
	if err != nil || !bytes.Equal(again.YAML(), s.YAML()) {
		t.Errorf("%v, from %s", err, s.YAML())
	}
}

func TestMistakesInContainerKeys(t *testing.T) {
	for keys, want := range map[string]string{
		"command: a, read_only: true":                     "s.yaml:1:45: programs.0.read_only: only a container has this",
		"command: a, ready: {health: ok}":                 "ready.health: only a container has this",
		"command: a, files: {f: {text: t, owner: u}}":     "owner: only a container has this",
		"command: a, labels: {l: {run: a, inside: true}}": "inside: only a container has this",
		"command: a, stop: SIGNONE":                       `unknown signal "SIGNONE"`,
		"image: i, build: .":                              "give image or build, not both",
		"build: {context: ., dockerfile: a, inline: b}":   "give dockerfile or inline",
		"image: i, command: a, args: b":                   "give one of them",
		"image: i, volumes: {data: v}":                    "want an absolute path",
		"image: i, volumes: {/a: ./here}":                 "is written as {from: ./here}",
		"image: i, volumes: {/a: {name: v, tmpfs: true}}": "only one of",
		"image: i, volumes: {/a: {size: 1MB}}":            "are for a tmpfs",
		"image: i, volumes: {/a/: v}, files: {/a: t}":     "is at /a already",
		"image: i, files: {/a: {text: t, mode: 999}}":     "in octal",
		"image: i, cap_add: NET_ADMN":                     `did you mean "NET_ADMIN"?`,
		"image: i, ulimits: {nofiles: 1}":                 `did you mean "nofile"?`,
		`image: i, ulimits: {nofile: "unlimited:5"}`:      "soft limit is above the hard one",
		"image: i, sysctls: {vm.swappiness: 1}":           "no value of its own",
		"image: i, ready: {tcp: 1, inside: true}":         "no ready.run",
		"image: i, ready: {health: ok, timeout: 1m}":      "ends with its retries",
	} {
		if _, err := parseProgram(keys); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", keys, err, want)
		}
	}
}

func FuzzRlimit(f *testing.F) {
	for _, seed := range []string{"1", "1:2", "unlimited", "-1:-1", "-11"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var read, again Rlimit
		if read.UnmarshalText([]byte(text)) != nil {
			return
		}
		if written, _ := read.MarshalText(); again.UnmarshalText(written) != nil || again != read {
			t.Errorf("%v is written as %s", read, written)
		}
	})
}
