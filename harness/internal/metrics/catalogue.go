package metrics

import "slices"

// The metrics of any run. A Collector derives the first two from the network's
// counters, and is given the rest.
const (
	WANPackets          Name = "wan.packets"
	WANBytes            Name = "wan.bytes"
	WANOffsiteMembers   Name = "wan.offsite.members"
	WANDropped          Name = "wan.dropped"
	WANDroppedLoss      Name = "wan.dropped.loss"
	WANDroppedQueue     Name = "wan.dropped.queue"
	WANDroppedFault     Name = "wan.dropped.fault"
	WANDroppedNoHost    Name = "wan.dropped.no_host"
	WANDroppedNAT       Name = "wan.dropped.nat"
	WANDroppedUnasked   Name = "wan.dropped.unasked"
	WANDroppedOutside   Name = "wan.dropped.outside"
	WANDroppedTooBig    Name = "wan.dropped.too_big"
	WANDroppedMalformed Name = "wan.dropped.malformed"
	WANLateP99          Name = "wan.late.p99"
	DriverLateP99       Name = "driver.late.p99"
	CPUBusy             Name = "cpu.busy"
	HostCPU             Name = "host.cpu"
	HostMemoryPeak      Name = "host.memory.peak"
	FaultsCrashes       Name = "faults.crashes"
	FaultsLeaves        Name = "faults.leaves"
	FaultsRestarts      Name = "faults.restarts"
	FaultsPauses        Name = "faults.pauses"
	SetupStart          Name = "setup.start"
	Duration            Name = "duration"
)

var general = []Metric{
	{Name: WANPackets, Unit: Count, Better: Down, Scopes: AllScopes, PerPhase: true, Meaning: "Packets that hosts sent into the WAN."},
	{Name: WANBytes, Unit: Bytes, Better: Down, Scopes: AllScopes, PerPhase: true, Meaning: "Bytes of those packets, with IP headers."},
	{Name: WANOffsiteMembers, Unit: Bytes, Better: Down, Scopes: AllScopes, Meaning: "Bytes that hosts in groups sent to hosts at other sites, for whoever's sake."},
	{Name: WANDropped, Unit: Count, Better: Down, Meaning: "Packets that the WAN dropped, for any reason."},
	{Name: WANDroppedLoss, Unit: Count, Better: Down, Meaning: "Packets dropped by the loss of a link."},
	{Name: WANDroppedQueue, Unit: Count, Better: Down, Meaning: "Packets dropped because the queue before a bandwidth limit was full."},
	{Name: WANDroppedFault, Unit: Count, Better: Down, Meaning: "Packets dropped by a fault."},
	{Name: WANDroppedNoHost, Unit: Count, Better: Down, Meaning: "Packets for an address that no host on the sender's networks has."},
	{Name: WANDroppedNAT, Unit: Count, Better: Down, Meaning: "Packets that a NAT did not let pass."},
	{Name: WANDroppedUnasked, Unit: Count, Better: Down, Meaning: "Packets lost because the machine could not keep up."},
	{Name: WANDroppedOutside, Unit: Count, Better: Down, Meaning: "Packets for an address outside the testbed."},
	{Name: WANDroppedTooBig, Unit: Count, Better: Down, Meaning: "Packets above the network's MTU that may not be fragmented."},
	{Name: WANDroppedMalformed, Unit: Count, Better: Down, Meaning: "Packets without a valid IP header."},
	{Name: WANLateP99, Unit: Seconds, Better: Down, Meaning: "99th percentile of how long after its due time the WAN delivered a packet."},
	{Name: DriverLateP99, Unit: Seconds, Better: Down, Meaning: "99th percentile of how long after its due time a request was sent."},
	{Name: CPUBusy, Unit: Share, Better: Down, Meaning: "Share of the machine's processor time in use."},
	{Name: HostCPU, Yields: true, Unit: Seconds, Better: Down, Scopes: AllScopes, Meaning: "Processor time that hosts used, in sum. Without a phase, it includes their start."},
	{Name: HostMemoryPeak, Yields: true, Unit: Bytes, Better: Down, Scopes: AllScopes, Meaning: "The most memory that any one host had in use. Without a phase, it includes their start."},
	{Name: HostRestarts, Yields: true, Failures: true, Unit: Count, Better: Down, Scopes: AllScopes, Meaning: "Times that programs ended by themselves and were restarted. Without a phase, it includes their start."},
	{Name: FaultsCrashes, Unit: Count, Meaning: "Processes that faults killed."},
	{Name: FaultsLeaves, Unit: Count, Meaning: "Processes that faults asked to stop."},
	{Name: FaultsRestarts, Unit: Count, Meaning: "Processes started again after a fault."},
	{Name: FaultsPauses, Unit: Count, Meaning: "Processes that faults froze."},
	{Name: SetupStart, Unit: Seconds, Better: Down, Timing: true, OfSetUp: true, Meaning: "Time until every process is ready."},
	{Name: Duration, Unit: Seconds, Timing: true, Meaning: "Time from the end of the warm-up until the workload, faults and steps are over."},
}

// catalogue has the metrics of the systems under test, and then the general ones.
var catalogue = general

// Register adds the metrics of a system under test. It is for init functions.
func Register(own ...Metric) {
	for _, m := range own {
		if _, taken := Lookup(m.Name); taken {
			panic("metrics: " + m.Name + " is registered twice")
		}
		catalogue = slices.Insert(catalogue, len(catalogue)-len(general), m)
	}
}

// Catalogue lists the built-in metrics.
func Catalogue() []Metric { return slices.Clone(catalogue) }

// Lookup finds a built-in metric.
func Lookup(name Name) (Metric, bool) {
	i := slices.IndexFunc(catalogue, func(m Metric) bool { return m.Name == name })
	if i < 0 {
		return Metric{}, false
	}
	return catalogue[i], true
}
