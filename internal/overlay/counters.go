package overlay

import "sync/atomic"

// A Counter is one of the numbers that schemes report.
type Counter uint8

// These only rise.
const (
	firstGauge Counter = iota
)

// These say how things stand, and begin anew with each life of a node.
const (
	// StoredObjects is how many objects are in the store.
	StoredObjects = firstGauge + iota
	counterCount
)

// Counters holds a node's value of each Counter. It has no pointers, so that it
// can live in a file which an observer reads, even after the node's death.
type Counters [counterCount]atomic.Int64

// Readings are the values of Counters at one moment.
type Readings [counterCount]int64

// Read is safe while the node runs.
func (c *Counters) Read() (r Readings) {
	for i := range c {
		r[i] = c[i].Load()
	}
	return r
}

func (c *Counters) resetGauges() {
	for i := firstGauge; i < counterCount; i++ {
		c[i].Store(0)
	}
}
