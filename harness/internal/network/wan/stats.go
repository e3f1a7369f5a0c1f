package wan

import "slices"

// Stats is what a network has done since it was made.
type Stats struct {
	// Offered is what hosts sent. Delivered is what their downlinks accepted,
	// duplicates included.
	Offered, Delivered Traffic
	// Hosts splits the same two totals by host.
	Hosts []HostStats
	Drops Drops
	// Impairments has an entry for each id that was ever given to Impair.
	Impairments map[int]Effects
}

// Traffic is an amount of packets and their size, headers included.
type Traffic struct {
	Packets, Bytes int64
}

func (t *Traffic) add(packets, bytes int64) {
	t.Packets += packets
	t.Bytes += bytes
}

// HostStats is one host's part of the traffic.
type HostStats struct {
	Sent, Received Traffic
	// OffsiteBytes is the part of Sent that was for hosts at other sites.
	OffsiteBytes int64
}

// Effects counts the packets that an impairment really affected. A packet
// that two impairments drop counts for both.
type Effects struct {
	Dropped, Delayed, Duplicated, Reordered, Corrupted int64
	Fragmented, FailedLookups, Rejected                int64
}

// Stats returns a copy of the counts.
func (m *Model) Stats() Stats {
	s := Stats{
		Hosts:       slices.Clone(m.traffic),
		Drops:       m.drops,
		Impairments: make(map[int]Effects, len(m.effects)),
	}
	for _, h := range s.Hosts {
		s.Offered.add(h.Sent.Packets, h.Sent.Bytes)
		s.Delivered.add(h.Received.Packets, h.Received.Bytes)
	}
	for id, effects := range m.effects {
		s.Impairments[id] = *effects
	}
	return s
}

// Add adds the counts of another model of the same network, which was given
// other packets. The zero Stats can be added to.
func (s *Stats) Add(other Stats) {
	if s.Hosts == nil {
		s.Hosts = make([]HostStats, len(other.Hosts))
		s.Impairments = map[int]Effects{}
	}
	s.Offered.add(other.Offered.Packets, other.Offered.Bytes)
	s.Delivered.add(other.Delivered.Packets, other.Delivered.Bytes)
	for i, h := range other.Hosts {
		s.Hosts[i].Sent.add(h.Sent.Packets, h.Sent.Bytes)
		s.Hosts[i].Received.add(h.Received.Packets, h.Received.Bytes)
		s.Hosts[i].OffsiteBytes += h.OffsiteBytes
	}
	for why, n := range other.Drops {
		s.Drops[why] += n
	}
	for id, b := range other.Impairments {
		a := s.Impairments[id]
		s.Impairments[id] = Effects{
			a.Dropped + b.Dropped, a.Delayed + b.Delayed, a.Duplicated + b.Duplicated, a.Reordered + b.Reordered, a.Corrupted + b.Corrupted,
			a.Fragmented + b.Fragmented, a.FailedLookups + b.FailedLookups, a.Rejected + b.Rejected,
		}
	}
}
