// Package faults describes what breaks in a testbed, and when.
//
// A [Fault] is plain data, the same in a Go test as under `faults` in a
// scenario file; the key tags of its fields give their names there. [Timeline]
// turns faults into the events that a runtime plays. All that is left to
// chance follows from a seed.
//
// Shares and rates run from 0 to 1. Fields and constants may be added, so write
// literals with keys.
package faults

import "time"

// A Fault is one thing that goes wrong. Exactly one of its pointers is set,
// and gives its kind.
type Fault struct {
	// Name labels the fault in reports. It is optional.
	Name string `key:"name"`
	// At is when the fault begins.
	At time.Duration `key:"at" default:"0s"`
	// For is how long it lasts. Zero means for good, except where a kind says
	// otherwise.
	For time.Duration `key:"for,positive"`

	// Crash kills the targets' processes, and starts them again at the end.
	Crash *Targets `key:"crash"`
	// Leave is like Crash, but asks the processes to stop.
	Leave *Targets `key:"leave"`
	// Restart stops the targets and starts them again after For, or at once.
	Restart *Restart `key:"restart"`
	// RollingRestart restarts the targets in turn, spread over For, which it
	// needs.
	RollingRestart *RollingRestart `key:"rolling_restart"`
	// Pause freezes the targets' processes, which wake with their old state.
	Pause *Targets `key:"pause"`
	// Join keeps the targets from starting with the others. They start at At,
	// all at once or spread over For.
	Join *Targets `key:"join"`
	// Churn makes the targets come and go at random. It needs For, and all of
	// them are back at the end.
	Churn *Churn `key:"churn"`

	// Partition splits the network.
	Partition *Partition `key:"partition"`
	// Outage cuts the targets off from every host, each other included.
	Outage *Targets `key:"outage"`
	// Flap blocks and frees traffic by turns. It needs For.
	Flap *Flap `key:"flap"`
	// Delay makes packets late.
	Delay *Delay `key:"delay"`
	// Loss drops packets.
	Loss *Loss `key:"loss"`
	// Duplicate delivers packets twice.
	Duplicate *Chance `key:"duplicate"`
	// Reorder holds packets back while later ones pass.
	Reorder *Reorder `key:"reorder"`
	// Corrupt flips a bit in packets.
	Corrupt *Chance `key:"corrupt"`
	// Bandwidth sends traffic through a bottleneck.
	Bandwidth *Bandwidth `key:"bandwidth"`
	// Origin makes the origin server slow, or takes it down.
	Origin *Origin `key:"origin"`
}

// Restart describes a restart of all its targets at once.
type Restart struct {
	Targets Targets `key:",inline"`
	// Graceful asks a process to stop instead of killing it.
	Graceful bool `key:"graceful"`
}

// RollingRestart describes a restart of its targets in turn.
type RollingRestart struct {
	Targets Targets `key:",inline"`
	// Batch is how many hosts share a turn. Zero means one.
	Batch int `key:"batch,positive"`
	// Downtime is how long each stays down, at most its turn. Zero means half
	// of its turn.
	Downtime time.Duration `key:"downtime,positive"`
	// Graceful asks a process to stop instead of killing it.
	Graceful bool `key:"graceful"`
}

// Churn describes hosts that are up and down by turns, each for a random time.
// It takes either Session and Downtime or a Preset.
type Churn struct {
	// Session and Downtime are the mean times that a host stays up and down.
	Session  time.Duration `key:"session,positive"`
	Downtime time.Duration `key:"downtime,positive"`
	// Distribution is that of both times: "exponential" (the default),
	// "weibull" or "pareto".
	Distribution string `key:"distribution" oneof:"exponential weibull pareto"`
	// Shape is from 0.1 to 100 for weibull, where zero means 0.5, and above 1
	// for pareto, where zero means 2. The lower it is, the heavier the tail.
	Shape float64 `key:"shape,positive"`
	// Preset names measured times. "kad" is the Weibull fit of Steiner,
	// En-Najjary and Biersack to the KAD network.
	Preset string `key:"preset" oneof:"kad"`
	// Compress divides all times, so that 60 plays an hour in a minute. Zero
	// means 1.
	Compress float64 `key:"compress,positive"`
	// Graceful asks a process to stop instead of killing it.
	Graceful bool    `key:"graceful"`
	Targets  Targets `key:",inline"`
}

// Partition describes sides that cannot reach each other. A host that is on no
// side reaches everyone.
type Partition struct {
	// Sides are two or more sets of hosts. Each is picked from the hosts that
	// the bridge and the sides before it have left. One may be [Rest].
	Sides []Targets `key:"sides,required"`
	// OneWay blocks only the packets from a side to the sides after it.
	OneWay bool `key:"one_way"`
	// Bridge keeps hosts off all sides.
	Bridge *Targets `key:"bridge"`
}

// Traffic selects packets, in one of three ways. The zero value selects all.
type Traffic struct {
	// Of selects what these hosts send and receive.
	Of Targets `key:",inline"`
	// Between selects what two sets of hosts send to each other.
	Between []Targets `key:"between"`
	// From and To select one direction. The one left out is every host.
	From *Targets `key:"from"`
	To   *Targets `key:"to"`
}

// Flap describes a link that is down and up by turns, down first.
type Flap struct {
	Down    time.Duration `key:"down,required,positive"`
	Up      time.Duration `key:"up,required,positive"`
	Traffic Traffic       `key:",inline"`
}

// Delay describes time added to each packet's way: By, give or take Jitter.
type Delay struct {
	By      time.Duration `key:"by,required,short"`
	Jitter  time.Duration `key:"jitter"`
	Traffic Traffic       `key:",inline"`
}

// Loss describes packets that are dropped.
type Loss struct {
	// Rate is the share of packets dropped.
	Rate float64 `key:"rate,required,short" unit:"share"`
	// Burst is the mean number dropped in a row, at least 1. Zero means that
	// each packet is dropped independently.
	Burst   float64 `key:"burst,positive"`
	Traffic Traffic `key:",inline"`
}

// Chance describes something that befalls each packet independently.
type Chance struct {
	// Rate is the share of packets that it befalls.
	Rate    float64 `key:"rate,required,short" unit:"share"`
	Traffic Traffic `key:",inline"`
}

// Reorder describes packets that are overtaken.
type Reorder struct {
	// Rate is the share of packets held back.
	Rate float64 `key:"rate,required,short" unit:"share"`
	// By is how long they are held. Zero means 10 ms.
	By      time.Duration `key:"by,positive"`
	Traffic Traffic       `key:",inline"`
}

// Bandwidth describes a bottleneck, which all the selected traffic of one
// direction shares.
type Bandwidth struct {
	BitsPerSecond int64   `key:"limit,required,short,positive" unit:"bitrate"`
	Traffic       Traffic `key:",inline"`
}

// Origin describes trouble at the origin server. One of its fields is set.
type Origin struct {
	// Delay is added to each answer.
	Delay time.Duration `key:"delay,positive"`
	// Down resets every request.
	Down bool `key:"down"`
}
