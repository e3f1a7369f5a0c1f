package remote

import (
	"net/netip"

	"github.com/ringlab/ringlab/harness/internal/plan"
)

// A Port is one that a testbed has published.
type Port struct {
	Host string
	// Port is the host's, as in 80/tcp.
	Port    string
	Address netip.AddrPort
}

// PortsOf lists those of a plan that is being run.
func PortsOf(p *plan.Plan) (ports []Port) {
	for _, port := range p.Ports {
		ports = append(ports, Port{Host: p.Hosts[port.Host].Name, Port: port.Name(), Address: port.Published})
	}
	return ports
}
