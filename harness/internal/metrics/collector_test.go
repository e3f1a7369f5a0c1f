package metrics

import (
	"maps"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/ringlab/ringlab/harness/internal/network/wan"
)

func TestTrafficIsCountedByPhaseAndPlace(t *testing.T) {
	want := Values{
		"wan.packets": 66 * 18, "wan.packets@during": 66 * 9, "wan.packets@after": 66 * 9,
		"wan.bytes": 6600 * 18, "wan.bytes@during": 6600 * 9, "wan.bytes@after": 6600 * 9,
		"wan.bytes@program:etcd": 500 * 18, "wan.packets@during@site:tokyo": 45 * 9, "wan.packets@host:origin": 18,
		"wan.offsite.members": 2 * 600 * 18, "wan.offsite.members@site:tokyo": 600 * 18,
	}
	watching := layout
	for text := range want {
		if strings.Contains(text, ":") {
			s, _ := layout.Parse(text)
			watching.Watched = append(watching.Watched, s, s) // as by two expectations
		}
	}
	c := NewCollector(watching)
	// Measurement begins in the second phase, and its end is sampled a second late.
	network := wan.Stats{Hosts: make([]wan.HostStats, len(layout.Hosts))}
	for _, second := range []int64{12, 15, 21, 30} {
		for host, rate := range []int64{20, 20, 20, 5, 1} {
			network.Hosts[host].Sent = wan.Traffic{Packets: rate * second, Bytes: 100 * rate * second}
			network.Hosts[host].OffsiteBytes = 30 * rate * second
		}
		c.SampleTraffic(time.Duration(second)*time.Second, network)
	}
	if got := c.Values(); !maps.Equal(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

func TestSet(t *testing.T) {
	c := NewCollector(layout)
	c.Set(FaultsCrashes, 0)
	c.Set(CPUBusy, math.NaN())
	if got, want := c.Values(), (Values{"faults.crashes": 0}); !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
