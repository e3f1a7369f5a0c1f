package overlay

import (
	"maps"
	"time"
)

const maxLeads = 256

// leads remembers, for keys whose homes named holders of copies, the one to ask
// next time. That is how a group shares a copy: in one step, with no ring.
type leads map[Key]lead

type lead struct {
	holder  Peer
	expires time.Duration
}

// choose takes the nearest holder that a home has named, if it saves half the
// round trip. Until it has been timed, a member of the group counts as nearest.
func (l leads) choose(now time.Duration, key Key, reply *Message, known *routes) {
	if len(reply.Note.Words) != len(reply.Peers) {
		return
	}
	best, least := -1, known.roundTrip(reply.From)/2
	for i, p := range reply.Peers {
		took := known.roundTrip(p)
		if fellow := uint64(i) < reply.Note.Value; took < least && (took > 0 || fellow) {
			best, least = i, took
		}
	}
	if best < 0 {
		return
	}
	if len(l) == maxLeads {
		maps.DeleteFunc(l, func(_ Key, old lead) bool { return old.expires <= now })
	}
	if len(l) < maxLeads {
		l[key] = lead{reply.Peers[best], now + time.Duration(reply.Note.Words[best])}
	}
}

// follow returns the holder to ask for key, if there still is one worth asking.
func (l leads) follow(now time.Duration, key Key, home Peer, known *routes) (Peer, bool) {
	next, ok := l[key]
	if ok && (next.expires <= now || known.roundTrip(next.holder) >= known.roundTrip(home)/2) {
		delete(l, key)
		return Peer{}, false
	}
	return next.holder, ok
}

func (l leads) bytes() int { return mapBytes(l) }
