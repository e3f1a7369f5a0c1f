package scenario

import "time"

// Recovery is what simulated cache nodes must achieve during and after faults.
type Recovery struct {
	// Close is how long the rings may take to close around a few nodes that are down.
	Close time.Duration `key:"close,positive" default:"30s" max:"24h"`
	// Tables is how long successor lists and fingers may stay wrong after the last fault.
	Tables time.Duration `key:"tables,positive" default:"2m" max:"24h"`
	// Stable is how long all must then stay right. The default lets every
	// periodic task of a node run.
	Stable time.Duration `key:"stable,positive" default:"40s" max:"24h"`
	// IdleMessages is the most that an idle node may send a second, on average.
	IdleMessages float64 `key:"idle_messages,positive" unit:"rate" default:"5/s"`
}

func (c checker) recovery() {
	if c.s.Recovery != nil && c.s.Nodes == 0 {
		c.Add("recovery", "it is checked on cache nodes, and the scenario has none")
	}
}
