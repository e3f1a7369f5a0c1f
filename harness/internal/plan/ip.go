package plan

import (
	"errors"
	"fmt"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
)

func (p *Plan) stack() wan.Stack {
	ip := p.Scenario.Network.IP
	return wan.Stack{IPv6: ip.IPv6, NoIPv4: !ip.HasIPv4(), MTU: ip.MTU}
}

var errNoIPv6 = errors.New(`hosts have no IPv6 address without "network: {ipv6: true}"`)

// Address6 is a method so that a template which asks for it in vain is an error.
func (p peer) Address6() (string, error) {
	if !p.address6.IsValid() {
		return "", errNoIPv6
	}
	return p.address6.String(), nil
}

// checkMTU refuses a fault that could not affect any packet.
func (p *Plan) checkMTU(f faults.Fault) error {
	if mtu := p.stack().PacketSize(); f.MTU != nil && f.MTU.Limit >= mtu {
		return fmt.Errorf("must be below the network's MTU of %d", mtu)
	}
	return nil
}

func (p planner) checkMTUs() {
	for i, f := range p.Scenario.Faults {
		if err := p.checkMTU(f); err != nil {
			p.problems.Add(fmt.Sprint("faults.", i, ".mtu.limit"), "%v", err)
		}
	}
}

// CheckByHand refuses a fault that the testbed, as it was started, would not feel.
func (p *Plan) CheckByHand(f faults.Fault) error {
	if err := p.checkMTU(f); err != nil {
		return fmt.Errorf("mtu.limit: %w", err)
	}
	if f.DNS != nil && p.Scenario.HasHostsFile() && p.Scenario.Network.IP.HostsFile == nil {
		return errors.New(`dns: hosts find each other in /etc/hosts, and would not notice; start the testbed with "network: {hosts_file: false}"`)
	}
	return nil
}
