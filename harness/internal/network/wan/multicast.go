package wan

import (
	"iter"
	"time"
)

// SendToSite is Send for a broadcast or multicast packet. It passes the sender's
// uplink once, and then each other host of the site that shares a network with it has a
// copy with an outcome of its own. Only those that are not dropped are yielded.
func (m *Model) SendToSite(now time.Duration, from, size int, flow Flow) iter.Seq2[int, Outcome] {
	return func(yield func(int, Outcome) bool) { m.sendToSite(now, from, size, flow, yield) }
}

func (m *Model) sendToSite(now time.Duration, from, size int, flow Flow, yield func(int, Outcome) bool) {
	sender := &m.hosts[from]
	neighbours := m.bySite[sender.site]
	if len(neighbours) == 1 {
		m.Refuse(from, size, DropNoHost)
		return
	}
	departure, ok := sender.up.admit(now, size)
	if !ok {
		m.Refuse(from, size, DropQueue)
		return
	}
	sent := &m.traffic[from].Sent
	sent.add(1, int64(size))
	random := sender.random.derive(uint64(sent.Packets))
	for _, to := range neighbours {
		if to == from || !m.exists(from, to) {
			continue
		}
		o := m.cross(now, departure, false, from, to, size, flow, random.derive(uint64(to)))
		if o.Drop == NotDropped && !yield(to, o) {
			return
		}
	}
}

// SameSite reports whether a host stands at the site of another, which need not exist.
func (m *Model) SameSite(host, other int) bool {
	return other < len(m.hosts) && m.hosts[host].site == m.hosts[other].site
}
