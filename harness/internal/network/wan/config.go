package wan

import (
	"fmt"
	"time"

	"github.com/ringlab/ringlab/internal/slowdown"
	"github.com/ringlab/ringlab/topologies"
)

// DefaultQueue is the longest that a packet waits for a link of limited
// bandwidth, unless its host says otherwise.
const DefaultQueue = 100 * time.Millisecond

// A Config describes a network.
type Config struct {
	// Seed fixes every random choice.
	Seed uint64
	// Links is a square matrix, indexed [from site][to site].
	Links [][]topologies.Link
	// Hosts has at most MaxHosts entries.
	Hosts []Host
	// Uplinks, unless nil, has for each site the link that its hosts share to all other sites.
	Uplinks []Access
	// Traces are those that the hosts and uplinks name.
	Traces map[string]Trace
	// Reorder lets jitter change the order of a pair's packets.
	Reorder bool
	Stack   Stack
	Naming  Naming
	// Slowdown is for whoever drives the model, which knows only the scenario's time.
	Slowdown slowdown.Factor
}

// A Host is one machine's place in the network and its access to it.
type Host struct {
	// Site is an index into Config.Links.
	Site     int
	Networks Networks
	Access
}

// Validate reports the first thing that makes c unusable.
func (c Config) Validate() error {
	if len(c.Hosts) > MaxHosts {
		return fmt.Errorf("%d hosts are too many: the network has addresses for %d", len(c.Hosts), MaxHosts)
	}
	if err := c.Stack.validate(); err != nil {
		return err
	}
	for from, row := range c.Links {
		if len(row) != len(c.Links) {
			return fmt.Errorf("site %d has links to %d of %d sites", from, len(row), len(c.Links))
		}
		for to, link := range row {
			if link.Delay < 0 || link.Jitter < 0 || !isShare(link.Loss) {
				return fmt.Errorf("the link from site %d to site %d is impossible: %+v", from, to, link)
			}
		}
	}
	for i, host := range c.Hosts {
		if host.Site < 0 || host.Site >= len(c.Links) {
			return fmt.Errorf("host %d stands at site %d, but there are %d sites", i, host.Site, len(c.Links))
		}
		if err := host.validate(c.Traces); err != nil {
			return fmt.Errorf("host %d %w", i, err)
		}
	}
	for name, trace := range c.Traces {
		if err := trace.validate(); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return c.validateUplinks()
}

func (c Config) validateUplinks() error {
	if c.Uplinks != nil && len(c.Uplinks) != len(c.Links) {
		return fmt.Errorf("there are %d uplinks for %d sites", len(c.Uplinks), len(c.Links))
	}
	for site, uplink := range c.Uplinks {
		if err := uplink.validate(c.Traces); err != nil {
			return fmt.Errorf("the uplink of site %d %w", site, err)
		}
	}
	return nil
}

func isShare(x float64) bool { return x >= 0 && x <= 1 }
