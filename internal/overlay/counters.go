package overlay

import "sync/atomic"

// A Counter is one of the numbers that schemes report.
type Counter uint8

// These only rise.
const (
	// Of the gets at a subway's proxy: its hits, those that its filter kept from
	// the stations, and those that it let through in vain.
	SubwayProxyHits Counter = iota
	SubwayFiltered
	SubwayFalsePositives
	// The gets that a station answered with an object, and their bytes.
	SubwayStationHits
	SubwayStationBytes
	// The replicas pushed, those of them that shed load, and those let go.
	PoPCachePushes
	PoPCacheSheds
	PoPCacheReleases
	// CommunityEvictions counts the copies that made way for others.
	CommunityEvictions
	// The misses whose object the home would not keep, the gets that a copy
	// answered for its own node and for another, and those that were sent again.
	AdaptiveRefusals
	AdaptiveOwnHits
	AdaptiveNearHits
	AdaptiveRetries
	firstGauge
)

// These say how things stand, and begin anew with each life of a node.
const (
	// StoredObjects is how many objects are in the store.
	StoredObjects = firstGauge + iota
	// SubwayStation is 1 at a station.
	SubwayStation
	// The replicas held, and what gossip says is the ring's requests a second.
	PoPCacheReplicas
	PoPCacheRate
	// The copies held, the keys whose demand is followed, and the links to members.
	CommunityCopies
	CommunityTracked
	CommunityLinks
	// The routes learned, the copies held, and the bytes of all the scheme's tables.
	AdaptiveRoutes
	AdaptiveCopies
	AdaptiveMetadata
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
