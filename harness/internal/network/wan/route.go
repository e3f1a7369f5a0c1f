package wan

import "time"

// A Route sums up the way from one host to another as it is now, impairments
// included and queues left out.
type Route struct {
	// Delay is the mean one-way travel time.
	Delay time.Duration
	// Loss is the share of packets that are lost or corrupted.
	Loss float64
	// BitsPerSecond is the narrowest bandwidth on the way. Zero is unlimited.
	BitsPerSecond int64
	// Blocked says that nothing gets through.
	Blocked bool
}

// A route is a Route that is being worked out.
type route struct {
	Route
	intact float64 // the share of packets that arrive unharmed
}

// Route describes the way between two hosts. It has no effect on packets.
func (m *Model) Route(from, to int) Route { return m.routeOf(from, to, Flow{}) }

func (m *Model) routeOf(from, to int, flow Flow) Route {
	if !m.exists(from, to) {
		return Route{Loss: 1, Blocked: true}
	}
	sender := &m.hosts[from]
	receiver := &m.hosts[to]
	link := m.links[sender.site][receiver.site]
	r := &m.route
	*r = route{Route{Delay: link.Delay, BitsPerSecond: narrower(sender.upRate, receiver.downRate)}, 1 - link.Loss}
	if m.uplinks != nil && sender.site != receiver.site {
		r.BitsPerSecond = narrower(r.BitsPerSecond, narrower(m.uplinks[sender.site].upRate, m.uplinks[receiver.site].downRate))
	}
	for _, im := range m.impairments {
		if !im.Has(from, to, flow) {
			continue
		}
		for _, e := range im.effects {
			if e.route != nil {
				e.route(r)
			}
		}
	}
	r.Loss = 1 - r.intact
	r.Blocked = r.intact == 0
	return r.Route
}

// narrower returns the lesser of two bandwidths, where zero is unlimited.
func narrower(a, b int64) int64 {
	if a == 0 || b == 0 {
		return max(a, b)
	}
	return min(a, b)
}
