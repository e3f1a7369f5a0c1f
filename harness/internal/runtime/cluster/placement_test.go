package cluster

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/topologies"
)

func TestSplit(t *testing.T) {
	// The sites lie on a line: a and c are close, and so are b and d.
	var links [][]topologies.Link
	places := []time.Duration{0, 100, 1, 101}
	for _, from := range places {
		var row []topologies.Link
		for _, to := range places {
			row = append(row, topologies.Link{Delay: (from - to).Abs()})
		}
		links = append(links, row)
	}
	for _, test := range []struct {
		name, sites string
		cores       []int
		want        string
	}{
		{"near sites stay together", "abcdabcd", []int{2, 2}, "01010101"},
		{"a site is not cut for a small gain", "aaaaaaaaabbbbbbb", []int{2, 2}, "0000000001111111"},
		{"it is for a large one", "aaaaaaaaaaaaaabb", []int{2, 2}, "0000000011111111"},
		{"shares follow the cores", "aaaaaaaa", []int{6, 2}, "00000011"},
		{"a machine may stay idle", "ab", []int{1, 1, 1}, "12"},
		{"one machine has all", "abc", []int{4}, "000"},
	} {
		network := wan.Config{Links: links}
		for _, site := range test.sites {
			network.Hosts = append(network.Hosts, wan.Host{Site: int(site - 'a')})
		}
		var got strings.Builder
		for _, machine := range split(network, test.cores) {
			fmt.Fprint(&got, machine)
		}
		if got.String() != test.want {
			t.Errorf("%s: got %s, want %s", test.name, &got, test.want)
		}
	}
}

func TestHostsThatShareAVolumeShareAMachine(t *testing.T) {
	var hosts []proc.Host
	for _, volumes := range [][]string{{"a"}, {""}, {"b"}, {"a", "b"}, {"", "c"}} {
		var h proc.Host
		for _, name := range volumes {
			h.Settings.Volumes = append(h.Settings.Volumes, proc.Volume{Name: name})
		}
		hosts = append(hosts, h)
	}
	machineOf := []int{2, 1, 0, 1, 2}
	if joinAtVolumes(machineOf, hosts); fmt.Sprint(machineOf) != "[0 1 0 0 2]" {
		t.Errorf("got %v", machineOf)
	}
}
