package topologies

import (
	"fmt"
	"math"
	"testing"
	"time"
)

func errorText(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}

func roundTrip(t *Topology, a, b int) time.Duration {
	return t.Link(a, b).Delay + t.Link(b, a).Delay
}

func TestLAN(t *testing.T) {
	lan := LAN()
	if sites, rtt := lan.Sites(), roundTrip(lan, 0, 0); len(sites) != 1 || rtt != 200*time.Microsecond {
		t.Errorf("got %q with a round trip of %v", sites, rtt)
	}
}

func ExampleNew() {
	t, err := New([]string{"home", "cloud"}, map[Pair]Link{
		{From: "home", To: "cloud"}: {Delay: 30 * time.Millisecond, Loss: 0.01},
		{From: "cloud", To: "home"}: {Delay: 20 * time.Millisecond},
	})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(t.Link(0, 1), t.Link(1, 0), t.Link(0, 0))
	// Output: {30ms 0s 0.01} {20ms 0s 0} {100µs 0s 0}
}

func TestNewRefuses(t *testing.T) {
	a := []string{"a"}
	for _, tt := range []struct {
		sites []string
		links map[Pair]Link
		want  string
	}{
		{nil, nil, "a topology needs at least one site"},
		{make([]string, 1001), nil, "1001 sites are more than the limit of 1000"},
		{[]string{"a", ""}, nil, "site 2 of 2 has no name"},
		{[]string{"a", "a"}, nil, `the site "a" is listed twice`},
		{[]string{"a", "b"}, map[Pair]Link{{"a", "b"}: {}}, `there is no link from "b" to "a"`},
		{a, map[Pair]Link{{"a", "c"}: {}}, `a link names "c", which is not among the sites`},
		{a, map[Pair]Link{{"a", "a"}: {Delay: -1}}, `the link from "a" to "a": a delay of -1ns is not between 0 and a minute`},
		{a, map[Pair]Link{{"a", "a"}: {Jitter: time.Hour}}, `the link from "a" to "a": a jitter of 1h0m0s is not between 0 and a minute`},
		{a, map[Pair]Link{{"a", "a"}: {Loss: math.NaN()}}, `the link from "a" to "a": a loss of NaN is not between 0 and 1`},
	} {
		if _, err := New(tt.sites, tt.links); errorText(err) != tt.want {
			t.Errorf("got  %v\nwant %s", err, tt.want)
		}
	}
}
