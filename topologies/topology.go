// Package topologies says where hosts can stand and what the link between two
// such sites is like.
package topologies

import "time"

// A Link is one direction of the way between two sites.
type Link struct {
	// Delay is the one-way travel time.
	Delay time.Duration
	// Jitter is the most by which a packet's delay differs from Delay.
	Jitter time.Duration
	// Loss is the share of packets lost, from 0 to 1.
	Loss float64
}
