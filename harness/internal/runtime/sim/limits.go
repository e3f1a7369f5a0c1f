package sim

import "github.com/ringlab/ringlab/harness/internal/scenario"

// Limits returns what the simulator can run of a scenario.
func Limits() scenario.Limits {
	const (
		noTraces = "times transfers by a constant bandwidth, and cannot follow a trace"
		noPorts  = "has no ports and no connections"
		noMTU    = "has no MTU to set"
	)
	return scenario.Limits{Runtime: "sim", Lacks: map[string]string{
		"programs":                   "runs only cache nodes",
		"load":                       "has no programs to put under load",
		"steps":                      "has no hosts to run commands on",
		"workload.ttl":               "has no objects that expire",
		"workload.updates":           "has no objects that change",
		"network.ipv6":               "has no IPv6",
		"network.mtu":                noMTU,
		"network.*.trace":            noTraces,
		"topology.uplinks.*.*.trace": noTraces,
		"faults.*.when":              "plays only faults with a set time",
		"faults.*.mtu":               noMTU,
		"faults.*.dns":               "has no look-ups to fail",
		"faults.*.power_loss":        "has no disks and no connections, so it has only crash",
		"faults.*.clock":             "has one clock for all nodes",
		"faults.*.throttle":          "has nodes that use no CPU time",
		"faults.*.reset":             noPorts,
		"faults.*.reject":            noPorts,
		"faults.*.*.port":            noPorts,
		"faults.*.*.protocol":        noPorts,
	}}
}
