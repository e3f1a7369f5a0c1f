package ringnode

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/ringlab/ringlab/internal/nodeapi"
)

func TestCountersGoOnFromOneProcessToTheNext(t *testing.T) {
	c := sharedCounters{Counters: &notStarted}
	defer c.release()
	for process := range int64(3) {
		file, err := c.move()
		if err != nil {
			t.Fatal(err)
		}
		theirs, unmap, err := nodeapi.MapCounters(file)
		if err != nil {
			t.Fatal(err)
		}
		theirs.Datagrams.Add(10)
		_ = unmap()
		_ = file.Close()
		if got, want := c.Datagrams.Load(), 10*(process+1); got != want {
			t.Errorf("got %d datagrams, want %d", got, want)
		}
	}
	if got := notStarted.Datagrams.Load(); got != 0 {
		t.Errorf("nodes that never started have sent %d datagrams", got)
	}
}

func TestACopyRunsAndLeavesNothing(t *testing.T) {
	program := filepath.Join(t.TempDir(), "node")
	if err := os.WriteFile(program, []byte("#!/bin/sh\nprintf %s \"$0\"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	var c copies
	path, err := c.add(program, dir)
	if err != nil {
		t.Fatal(err)
	}
	if ran, err := exec.CommandContext(t.Context(), path).Output(); err != nil || string(ran) != filepath.Join(dir, "node") {
		t.Errorf("ran %q, %v", ran, err)
	}
	c.remove()
	if _, err := os.Stat(dir); !os.IsNotExist(err) {
		t.Errorf("the copy's folder is still there: %v", err)
	}
}
