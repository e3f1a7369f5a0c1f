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

import (
	"reflect"
	"slices"
	"time"
)

// A Fault is one thing that goes wrong. Exactly one of its pointers is set,
// and gives its kind.
type Fault struct {
	// Name labels the fault in reports. It is optional.
	Name string `key:"name"`
	// At is when the fault begins or, with When, begins to wait.
	At time.Duration `key:"at" default:"0s"`
	// When makes it wait for a line in a log, or for a label.
	When *When `key:"when"`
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
	// PowerLoss is a crash that the targets' peers are not told of, and in which their
	// disks lose what was not synced.
	PowerLoss *PowerLoss `key:"power_loss"`
	// Disk makes the targets' disks slow, failing or full.
	Disk *Disk `key:"disk"`
	// Clock makes the targets' wall clocks jump.
	Clock *Clock `key:"clock"`
	// Throttle leaves the targets only so much CPU time.
	Throttle *Throttle `key:"throttle"`

	// Partition splits the network.
	Partition *Partition `key:"partition"`
	// Outage cuts the targets off from every host, each other included.
	Outage *Targets `key:"outage"`
	// OutageOnly narrows an Outage. In a scenario its keys stand beside the targets'.
	OutageOnly *Filter `key:"outage,extends"`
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
	// MTU lowers the size of the packets that get through.
	MTU *MTU `key:"mtu"`
	// DNS makes look-ups fail.
	DNS *DNS `key:"dns"`
	// Reject drops packets and answers them as a closed port does: TCP with a
	// reset, and anything else with "port unreachable".
	Reject *Traffic `key:"reject"`
	// Reset breaks the TCP connections that are open at At. It takes no For.
	Reset *Traffic `key:"reset"`
	// Rebind has the targets' NATs forget their mappings. It takes no For.
	Rebind *Targets `key:"rebind"`
	// Origin makes the origin server slow, or takes it down.
	Origin *Origin `key:"origin"`
}

// A kind is one of the things that a Fault can be. Each has a file of its own.
type kind interface {
	// check reports what is wrong with the description on any testbed.
	check(c *checker, key string)
	// build makes its events.
	build(b *builder, key string)
}

type namedKind struct {
	name string
	kind
}

// kinds lists every kind, with f's description of it. Most are nil.
func (f Fault) kinds() []namedKind {
	return []namedKind{
		{"crash", (*crash)(f.Crash)},
		{"leave", (*leave)(f.Leave)},
		{"restart", f.Restart},
		{"rolling_restart", f.RollingRestart},
		{"pause", (*pause)(f.Pause)},
		{"join", (*join)(f.Join)},
		{"churn", f.Churn},
		{"power_loss", f.PowerLoss},
		{"disk", f.Disk},
		{"clock", f.Clock},
		{"throttle", f.Throttle},
		{"partition", f.Partition},
		{"outage", (*outage)(f.Outage)},
		{"flap", f.Flap},
		{"delay", f.Delay},
		{"loss", f.Loss},
		{"duplicate", (*duplicate)(f.Duplicate)},
		{"reorder", f.Reorder},
		{"corrupt", (*corrupt)(f.Corrupt)},
		{"bandwidth", f.Bandwidth},
		{"mtu", f.MTU},
		{"dns", f.DNS},
		{"reject", (*reject)(f.Reject)},
		{"reset", (*reset)(f.Reset)},
		{"rebind", (*rebind)(f.Rebind)},
		{"origin", f.Origin},
	}
}

// given returns the kinds that f describes. A valid fault has one.
func (f Fault) given() []namedKind {
	return slices.DeleteFunc(f.kinds(), func(k namedKind) bool { return reflect.ValueOf(k.kind).IsNil() })
}

// Kind returns the fault's kind as a scenario spells it, such as
// "rolling_restart", or "" if it has none.
func (f Fault) Kind() string {
	if given := f.given(); len(given) > 0 {
		return given[0].name
	}
	return ""
}
