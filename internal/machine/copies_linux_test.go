package machine

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

func TestHundredsOfHostsRunSeparateCopies(t *testing.T) {
	c := lan(257, 0)
	c.Common = filepath.Join(t.TempDir(), "whoami")
	build := exec.CommandContext(t.Context(), "go", "build", "-o", c.Common, "./testdata/whoami")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	must(build.Output())(t)
	m := start(t, c)
	ok(t, os.Remove(c.Common))

	for host, file := range map[int]string{0: "/0/whoami", 255: "/0/whoami", 256: "/256/whoami"} {
		r, w := pipe(t)
		must(m.Spawn(t.Context(), host, Command{Path: c.Common, Stdout: w}))(t)
		equal(t, fmt.Sprint("host ", host), must(bufio.NewReader(r).ReadString('\n'))(t), fmt.Sprintln(c.Common, file))
	}
}

func TestTheOriginalRunsIfItsCopyCannot(t *testing.T) {
	c := lan(1, 0)
	c.Common = filepath.Join(t.TempDir(), "program")
	ok(t, os.WriteFile(c.Common, []byte("no program"), 0o700))
	m := start(t, c)
	ok(t, os.Remove(c.Common))
	ok(t, os.Symlink("/bin/sh", c.Common))
	p := must(m.Spawn(t.Context(), 0, Command{Path: c.Common, Args: []string{"-c", "exit 7"}}))(t)
	equal(t, "exit", p.Exit(), Exit{Code: 7})
}
