package faults

import "time"

// An Event is the beginning or the end of one effect of a fault.
//
// Effects overlap: a host that two faults hold down comes back when the second
// lets go. Whoever plays a timeline keeps that count.
type Event struct {
	At time.Duration
	// Fault is the index of the fault that this event belongs to. A fault has
	// at most one Impair effect in force at a time.
	Fault  int
	Effect Effect
	// End is true when the effect stops.
	End bool
	// Host is the index of the host, for an effect on one.
	Host int
	// Impairment is set when an Impair or a Reset effect begins.
	Impairment *Impairment
	// PowerCut and DiskTrouble are set when a PowerLoss or a Disk effect begins.
	PowerCut    *PowerCut
	DiskTrouble *DiskTrouble
	// Delay is what a SlowOrigin effect adds to each answer.
	Delay time.Duration
	// Offset is set when a Clock effect begins, and CPUs when a Throttle effect does.
	Offset time.Duration
	CPUs   float64
}

// An Effect is one of the few things that all faults are made of.
type Effect string

// The effects of a timeline.
const (
	EffectCrash      Effect = "crash"       // the host's process is killed, and started again at the end
	EffectLeave      Effect = "leave"       // the same, but it is asked to stop
	EffectAbsent     Effect = "absent"      // it is not started with the others, only at the end
	EffectPause      Effect = "pause"       // it is frozen, and keeps its state
	EffectImpair     Effect = "impair"      // the network mistreats some packets
	EffectSlowOrigin Effect = "slow-origin" // the origin answers late
	EffectDownOrigin Effect = "down-origin" // the origin resets every request
)

// An Impairment says which packets the network mistreats, and how. It comes on
// top of the links' own behaviour and of other impairments. Shares run from 0
// to 1.
type Impairment struct {
	// Paths selects the packets. One that matches several is impaired once.
	Paths []Path
	// Sides are those of a partition, for reports. Paths already follows from them.
	Sides [][]int
	// Only narrows the packets of Paths.
	Only Filter
	// Block drops every packet.
	Block bool
	// Reject drops every packet, and answers it as a closed port does.
	Reject bool
	// Delay is added to each packet, give or take Jitter.
	Delay, Jitter time.Duration
	// Loss is the share of packets dropped. With Burst above 1, they are
	// dropped in runs of that mean length.
	Loss, Burst float64
	// MTU, unless zero, is the size of the largest packet that passes whole.
	// Silent says that the sender of one which is dropped for it is not told.
	MTU    int
	Silent bool
	// Lookups, unless empty, is what the name server answers the paths' senders.
	// Such an impairment does nothing else.
	Lookups DNSAnswer
	// Duplicate is the share of packets that arrive twice.
	Duplicate float64
	// Reorder is the share of packets held back for ReorderBy while later
	// ones pass.
	Reorder   float64
	ReorderBy time.Duration
	// Corrupt is the share of packets that have one bit flipped.
	Corrupt float64
	// BitsPerSecond, unless zero, is the capacity of each path. All the
	// traffic of a path shares it.
	BitsPerSecond int64
	// Queue and Discipline describe the queue before it, as in [Bandwidth].
	Queue      time.Duration
	Discipline Discipline
}

// A Path is the traffic from any host of From to any host of To, in that
// direction only. A nil list stands for every host.
type Path struct {
	From, To []int
}
