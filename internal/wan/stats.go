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
}

// Drops counts dropped packets, each under one Reason.
type Drops struct {
	Loss, Queue, Fault, NoHost int64
}

// Total returns the number of packets dropped for any reason.
func (d Drops) Total() int64 { return d.Loss + d.Queue + d.Fault + d.NoHost }

// Effects counts the packets that an impairment really mistreated. A packet
// that two impairments drop counts for both.
type Effects struct {
	Dropped, Delayed, Duplicated, Reordered, Corrupted int64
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
