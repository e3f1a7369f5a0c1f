package forward

import "time"

// A flight is a packet on its way.
type flight struct {
	due    time.Duration
	order  uint64        // among flights due at the same time
	unread time.Duration // how long it may have waited in the sender's device
	slot   slot
	to     uint16
	size   uint16
	landed bool // it has been through the receiver's downlink
}

func (f *flight) before(g *flight) bool {
	return f.due < g.due || f.due == g.due && f.order < g.order
}

// A schedule is a binary heap of flights. Package container/heap would
// allocate for each one.
type schedule struct {
	heap   []flight
	pushed uint64
}

// next returns when the first flight is due, or never.
func (s *schedule) next() time.Duration {
	if len(s.heap) == 0 {
		return never
	}
	return s.heap[0].due
}

func (s *schedule) push(f flight) {
	s.pushed++
	f.order = s.pushed
	i := len(s.heap)
	s.heap = append(s.heap, f)
	for ; i > 0 && f.before(&s.heap[(i-1)/2]); i = (i - 1) / 2 {
		s.heap[i] = s.heap[(i-1)/2]
	}
	s.heap[i] = f
}

func (s *schedule) pop() flight {
	n := len(s.heap) - 1
	first, last := s.heap[0], s.heap[n]
	i := 0
	for child := 1; child < n; i, child = child, 2*child+1 {
		if child+1 < n && s.heap[child+1].before(&s.heap[child]) {
			child++
		}
		if !s.heap[child].before(&last) {
			break
		}
		s.heap[i] = s.heap[child]
	}
	s.heap[i] = last
	s.heap = s.heap[:n]
	return first
}
