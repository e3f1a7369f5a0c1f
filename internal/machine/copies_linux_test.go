package machine

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// commonProgram starts a machine with a common program, and returns what the
// first line of its output is on a host.
func commonProgram(t *testing.T, path string, hosts int) func(host int) string {
	c := lan(hosts, 0)
	c.Common = path
	m := start(t, c)
	return func(host int) string {
		r, w := pipe(t)
		must(m.Spawn(t.Context(), host, Command{Path: path, Stdout: w}))(t)
		return must(bufio.NewReader(r).ReadString('\n'))(t)
	}
}

func TestHundredsOfHostsRunSeparateCopies(t *testing.T) {
	path := filepath.Join(t.TempDir(), "whoami")
	build := exec.CommandContext(t.Context(), "go", "build", "-o", path, "./testdata/whoami")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	must(build.Output())(t)
	outputOn := commonProgram(t, path, 257)
	ok(t, os.Remove(path))

	for host, want := range map[int]string{0: "/0/whoami", 255: "/0/whoami", 256: "/256/whoami"} {
		equal(t, fmt.Sprint("host ", host), outputOn(host), fmt.Sprintln(path, want))
	}
}

func TestAScriptRunsWhereItLies(t *testing.T) {
	path := filepath.Join(t.TempDir(), "script")
	ok(t, os.WriteFile(path, []byte("#!/bin/sh\necho $0\n"), 0o700))
	equal(t, "its path", commonProgram(t, path, 1)(0), path+"\n")
}
