package wan

import (
	"testing"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/topologies"
)

func TestNoImpairmentSeesOrOpensAWayBetweenNetworks(t *testing.T) {
	c := oneSite(4, topologies.Link{})
	for host, networks := range []Networks{0b01, 0b10, 0b11, 0} {
		c.Hosts[host].Networks = networks
	}
	m := build(t, c, faults.Impairment{Paths: []faults.Path{{}}, Block: true, MTU: 600})
	equal(t, "during a fault", m.Send(0, 0, 1, 100).Drop, DropNoHost)
	equal(t, "its MTU", m.Narrowest(0, 1, Flow{}).MTU, DefaultMTU)
	equal(t, "its count", m.Stats().Impairments[0], Effects{})
	m.Lift(0)
	equal(t, "after it", m.Send(0, 1, 0, 100).Drop, DropNoHost)
	equal(t, "to a host on both", m.Send(0, 0, 2, 100).Drop, NotDropped)
	equal(t, "from a host on all", m.Send(0, 3, 1, 100).Drop, NotDropped)
	var heard [4]bool
	for to := range m.SendToSite(0, 0, 100, Flow{}) {
		heard[to] = true
	}
	equal(t, "a broadcast", heard, [4]bool{2: true, 3: true})
}

func BenchmarkNetworks(b *testing.B) {
	const hosts = 15_000
	for name, networks := range map[string]Networks{"one": 0, "several": 0b11} {
		b.Run(name, func(b *testing.B) {
			c := oneSite(hosts, topologies.Link{Delay: ms})
			for host := range c.Hosts {
				c.Hosts[host].Networks = networks
			}
			m := build(b, c)
			for i := 0; b.Loop(); i++ {
				to := i * 7919 % hosts
				m.Receive(m.Send(time.Duration(i), i%hosts, to, 100).Due, to, 100)
			}
		})
	}
}
