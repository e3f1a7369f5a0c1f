package suggest

import (
	"strings"
	"testing"
)

func TestHint(t *testing.T) {
	valid := []string{"at", "for", "nodes", "workload", "group_capacity"}
	const all = "; choose from at, for, nodes, workload, group_capacity"
	for name, want := range map[string]string{
		"node":                       `; did you mean "nodes"?`,
		"NODES":                      `; did you mean "nodes"?`,
		"fro":                        `; did you mean "for"?`,
		"work":                       `; did you mean "workload"?`,
		"group-capacity":             `; did you mean "group_capacity"?`,
		"banana":                     all,
		"":                           all,
		strings.Repeat("nodes", 100): all,
	} {
		if got := Hint(name, valid); got != want {
			t.Errorf("Hint(%.20q) = %q, want %q", name, got, want)
		}
	}
	if got := Hint("banana", make([]string, maxListed+1)); got != "" {
		t.Errorf("a long list is spelt out: %q", got)
	}
}

func TestNearestPrefersFewerEditsThenOrder(t *testing.T) {
	if got, _ := Nearest("node-12", []string{"node-345", "node-1", "node-2"}); got != "node-1" {
		t.Errorf("got %q, want node-1", got)
	}
}
