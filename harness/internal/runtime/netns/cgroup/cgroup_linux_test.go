package cgroup

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/moby/sys/mountinfo"
)

func TestLocate(t *testing.T) {
	top := t.TempDir()
	for dir, handsDown := range map[string]string{"v2": "cpu memory", "v2/slice": "memory", "v2/slice/shell": "", "both/job": "", "memory": ""} {
		dir = filepath.Join(top, dir)
		if err := errors.Join(
			os.MkdirAll(dir, 0o755),
			os.WriteFile(dir+"/cgroup.procs", nil, 0o644),
			os.WriteFile(dir+"/cgroup.subtree_control", []byte(handsDown), 0o644),
		); err != nil {
			t.Fatal(err)
		}
	}
	mounts := []*mountinfo.Info{
		{FSType: "cgroup2", Root: "/", Mountpoint: top + "/v2", VFSOptions: "rw"},
		{FSType: "cgroup", Root: "/", Mountpoint: top + "/both", VFSOptions: "rw,cpu,cpuacct"},
		{FSType: "cgroup", Root: "/container", Mountpoint: top + "/memory", VFSOptions: "rw,memory"},
	}
	for _, test := range []struct {
		membership  string
		controllers []Controller
		want        string
	}{
		{"0::/slice/shell\n", []Controller{Memory}, "/v2/slice [memory]"},
		{"0::/slice/shell\n", []Controller{CPU, Memory}, "/v2 [cpu memory]"},
		{"2:cpu,cpuacct:/job\n1:memory:/container\n", []Controller{CPU, Memory}, "/both/job [cpu] /memory [memory]"},
		{"2:cpu,cpuacct:/job\n0::/slice/shell\n", []Controller{CPU, Memory}, "/both/job [cpu] /v2/slice [memory]"},
		{"2:cpu,cpuacct:/closed\n", []Controller{CPU}, "this user may not make a cgroup in /both/closed"},
		{"0::/../outside\n", []Controller{CPU}, "no cgroup that this user may write to has the controllers [cpu]"},
	} {
		trees, err := locate(test.membership, mounts, test.controllers)
		var found []string
		for _, tree := range trees {
			found = append(found, fmt.Sprint(filepath.Dir(tree.Dir), " ", tree.Controllers))
		}
		if err != nil {
			found = []string{err.Error()}
		}
		if got := strings.ReplaceAll(strings.Join(found, " "), top, ""); got != test.want {
			t.Errorf("%q: got %q, want %q", test.membership, got, test.want)
		}
	}
}

func TestUnifiedSettings(t *testing.T) {
	got := fmt.Sprint(Tree{Unified: true, Controllers: []Controller{CPU, Memory}}.settings(0.29, 1<<20))
	if want := "[{cpu.max 29000 100000 false} {memory.max 1048576 false} {memory.swap.max 0 true}]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestCreateRemovesOnlyWhatDeadRunsLeft(t *testing.T) {
	parent := t.TempDir()
	name := func(letter string) string { return filepath.Join(parent, prefix+strings.Repeat(letter, nameLength)) }
	if err := errors.Join(
		Trees{{Dir: name("a")}}.Create(),
		os.MkdirAll(name("b")+"/host-web", 0o755),
		os.Mkdir(parent+"/ringlab-theirs", 0o755),
		Trees{{Dir: name("c")}}.Create(),
	); err != nil {
		t.Fatal(err)
	}
	left, _ := filepath.Glob(parent + "/*")
	if got, want := fmt.Sprint(left), fmt.Sprint([]string{name("a"), name("c"), parent + "/ringlab-theirs"}); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestJoinKeepsOneTreeInAHierarchy(t *testing.T) {
	parent := t.TempDir()
	memory := Trees{{Dir: parent + "/run", Unified: true, Controllers: []Controller{Memory}, Home: "/v2/shell"}}
	for _, test := range []struct{ handsDown, home, want string }{
		{"memory", "/v1/cpu", "[memory][cpu]"},
		{"cpu memory", "/v2/shell", "[memory cpu]"},
		{"memory", "/v2/shell", "the cgroup " + parent + " does not hand down the controllers [cpu]"},
	} {
		if err := os.WriteFile(parent+"/cgroup.subtree_control", []byte(test.handsDown), 0o644); err != nil {
			t.Fatal(err)
		}
		trees, err := memory.join(Tree{Unified: test.home == "/v2/shell", Controllers: []Controller{CPU}, Home: test.home})
		var got string
		for _, tree := range trees {
			got += fmt.Sprint(tree.Controllers)
		}
		if err != nil {
			got = err.Error()
		}
		if got != test.want {
			t.Errorf("got %q, want %q", got, test.want)
		}
	}
}

func TestUnifiedThrottleGivesBackTheHostsLimit(t *testing.T) {
	trees := Trees{{Dir: t.TempDir(), Unified: true, Controllers: []Controller{CPU}}}
	own := trees[0].ofHost("db")
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	write := func(file, text string) { must(os.WriteFile(filepath.Join(own.Dir, file), []byte(text), 0o644)) }
	expect := func(_ Group, err error) func(want string) {
		must(err)
		return func(want string) {
			if got, _ := os.ReadFile(own.Dir + "/cpu.max"); string(got) != want {
				t.Errorf("cpu.max is %q, want %q", got, want)
			}
			write("cpu.max", "")
		}
	}
	must(os.Mkdir(own.Dir, 0o755))
	write("cpu.max", "")
	write("cpu.stat", "nr_periods 20\nnr_throttled 7\n")
	throttle, err := trees.NewThrottle("db", Group{own}, 0.5)
	must(err)
	expect(throttle.Set(0.01, nil))("1000 100000")
	expect(throttle.Set(0.03, nil))("1000 33334")
	expect(throttle.Set(0.25, nil))("2500 10000")
	expect(throttle.Lift())("50000 100000")
	write("cpu.stat", "nr_periods 30\nnr_throttled 10\n")
	if periods, err := throttle.Periods(); periods != 3 || err != nil {
		t.Errorf("got %d periods and %v, want 3", periods, err)
	}
}
