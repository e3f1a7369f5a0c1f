// Package forward carries IP packets between TUN devices, each at the time
// that a wan.Model says. Only its types are portable; the rest needs Linux.
package forward

import (
	"slices"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/ringlab/ringlab/harness/internal/network/tunnel"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/stall"
)

// Stats is what a forwarder has done since it started.
type Stats struct {
	wan.Stats
	Lateness Lateness
	Stalls   stall.List
	// Watched counts the UDP datagrams that hosts sent from the watched port,
	// whatever became of them. Those that a host sends to itself never leave
	// it, and are not counted.
	Watched int64
	// Peers has what each of Watch.Peers sent to the others, whatever became of it.
	Peers []PeerTraffic
	// Unasked counts drops that are no part of the model: packets that found
	// the forwarder's memory full, or that their receiver's device refused, or
	// that were lost between machines.
	Unasked int64
	Tunnel  tunnel.Stats
}

// Add adds what another machine of the same network has done. Tunnel.Unreachable
// means nothing in a sum, and is left as it is.
func (s *Stats) Add(other Stats) {
	s.Stats.Add(other.Stats)
	s.Stalls = stall.Merge(s.Stalls, other.Stalls)
	s.Watched += other.Watched
	if s.Peers == nil {
		s.Peers = make([]PeerTraffic, len(other.Peers))
	}
	for i, sent := range other.Peers {
		s.Peers[i].Packets += sent.Packets
		s.Peers[i].Bytes += sent.Bytes
		s.Peers[i].Messages += sent.Messages
	}
	s.Unasked += other.Unasked
	s.Tunnel.Arrived += other.Tunnel.Arrived
	s.Tunnel.Overdue += other.Tunnel.Overdue
	s.Tunnel.Lost += other.Tunnel.Lost
	if s.Lateness.Counts == nil {
		s.Lateness.Counts = make([]int64, len(other.Lateness.Counts))
	}
	for i, count := range other.Lateness.Counts {
		s.Lateness.Counts[i] += count
	}
}

// Lateness is a histogram of how much later than they should packets were
// delivered. The zero value is empty.
type Lateness struct {
	// Counts are the buckets of the histogram that newHistogram makes.
	Counts []int64
}

// maxLateness stands for anything longer too.
const maxLateness = time.Minute

// newHistogram counts microseconds to two significant digits.
func newHistogram() *hdrhistogram.Histogram {
	return hdrhistogram.New(1, maxLateness.Microseconds(), 2)
}

// Sub returns the lateness of the packets delivered since earlier.
func (l Lateness) Sub(earlier Lateness) Lateness {
	counts := slices.Clone(l.Counts)
	for i := range min(len(counts), len(earlier.Counts)) {
		counts[i] -= earlier.Counts[i]
	}
	return Lateness{counts}
}

// Count returns the number of packets.
func (l Lateness) Count() int64 {
	var total int64
	for _, n := range l.Counts {
		total += n
	}
	return total
}

// Quantile returns the lateness that the share q of the packets, from 0 to 1,
// did not exceed. It is zero if there were none.
func (l Lateness) Quantile(q float64) time.Duration {
	snapshot := newHistogram().Export()
	copy(snapshot.Counts, l.Counts)
	return time.Duration(hdrhistogram.Import(snapshot).ValueAtQuantile(100*q)) * time.Microsecond
}

// A Watch selects the datagrams of Stats.Watched: those that the first Hosts
// send from Port. It also selects the Peers of Stats.Peers.
type Watch struct {
	Hosts int
	Port  uint16
	Peers wan.Span
}

// PeerTraffic is what one host sent to its peers. A message is a UDP datagram, or all
// that one end of a TCP connection sends until the other sends data.
type PeerTraffic struct{ Packets, Bytes, Messages int64 }
