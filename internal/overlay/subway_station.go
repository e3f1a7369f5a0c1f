package overlay

import (
	"slices"
	"time"
)

// summaryRefresh is how often a station reports all that it has, which makes up
// for lost summaries and for a proxy that restarted unnoticed.
const summaryRefresh = 30 * time.Second

// A station is a client's node under the subway scheme. It sends its clients to
// the proxy, and keeps what the proxy has evicted. While the proxy is down, the
// stations carry on as plain Chord.
type station struct {
	central
	bystander
	// The station has last reported on the arc that begins after from.
	from ID
	// changed holds the places at which objects have since come or gone, and
	// stale says that the whole arc is due.
	changed []ID
	stale   bool
}

func newStation(c central, o SubwayOptions) *station {
	s, n := &station{central: c}, c.node
	n.counters[SubwayStation].Store(1)
	if o.Filter.Bytes > 0 {
		n.store.curator = s
		s.revived = func() { s.stale = true }
		n.every(summaryRefresh, summaryRefresh, s.revived)
		n.every(o.Period, o.Period, s.report)
	}
	return s
}

func (s *station) visit(m *Message) bool {
	n := s.node
	if fresh := m.Origin == n.self && m.Hops == 0 && !m.Waited; fresh && (m.Kind == kindGet || m.Kind == kindPurge) {
		if !s.down {
			s.toProxy(m)
			return true
		}
		m.Note.Mark = markDirect
	}
	if m.Kind != kindGet || m.Note.Mark != markBackward {
		return s.chord.visit(m)
	}
	object, ok := n.store.use(m.Key)
	switch {
	case ok:
		n.counters[SubwayStationHits].Add(1)
		n.counters[SubwayStationBytes].Add(object.Size())
		n.answer(m, Message{Kind: kindFound, Object: object})
	case m.Final || n.rings[Outer].owns(m.Key.Place):
		// The proxy collapses the misses, so it has the last word.
		back := *m
		back.Note.Mark, back.Final, back.Ack = markReturned, true, 0
		back.Hops++
		n.send(s.proxy, &back)
	default:
		return false
	}
	return true
}

func (s *station) offer(a Answer, object Object) (atHome bool) {
	if home := a.homes[Outer]; a.Hit() || home.IsZero() || home.Addr == s.proxy {
		return s.promote(a, object)
	}
	return s.chord.offer(a, object)
}

func (s *station) receive(m *Message) {
	switch n := s.node; {
	case m.Kind == kindSite:
		n.answer(m, Message{Kind: kindSited})
	case m.Kind == kindDemote && !n.leases.barred(n.now, m.Key):
		n.store.put(Outer, m.Key, m.Object)
	}
}

func (s *station) added(e *entry) { s.removed(e) }

func (s *station) removed(e *entry) {
	if s.stale = s.stale || len(s.changed) == maxWords; !s.stale {
		s.changed = append(s.changed, e.key.Place)
	}
}

// report keeps the proxy's filter true. A summary says: after Note.Value and up
// to Key.Place, the objects are at Note.Words and nowhere else. So it takes out
// what the station has evicted, and when a station dies, its successor's next
// summary of the longer arc takes out what died with it.
func (s *station) report() {
	n := s.node
	before := n.rings[Outer].predecessor
	switch {
	case before.IsZero() || s.down:
	case before.Addr != s.proxy:
		s.summarize(before.ID)
	default:
		// The proxy's arc is this station's too, and a pong says where it begins.
		n.rings[Outer].call(before, kindPing, func(pong *Message) {
			if pong != nil && !pong.Peer.IsZero() {
				s.summarize(pong.Peer.ID)
			}
		})
	}
}

// summarize reports on the arc that begins after from.
func (s *station) summarize(from ID) {
	n := s.node
	s.stale = s.stale || from != s.from
	if !s.stale && len(s.changed) == 0 {
		return
	}
	// Counting from the start of the arc puts its places in order.
	var offsets []ID
	for key := range n.store.entries {
		if key.Place.within(from, n.self.ID) {
			offsets = append(offsets, key.Place-from)
		}
	}
	slices.Sort(offsets)
	for start, more := from, true; more; {
		page := offsets[:min(len(offsets), maxWords)]
		offsets = offsets[len(page):]
		end := n.self.ID
		if more = len(offsets) > 0; more {
			end = from + page[len(page)-1]
		}
		if s.stale || slices.ContainsFunc(s.changed, func(place ID) bool { return place.within(start, end) }) {
			note := Note{Value: uint64(start)}
			for _, offset := range page {
				note.Words = append(note.Words, uint64(from+offset))
			}
			n.send(s.proxy, &Message{Kind: kindSummary, Key: Key{Place: end}, Note: note})
		}
		start = end
	}
	s.from, s.changed, s.stale = from, s.changed[:0], false
}
