package ringnode

import (
	"time"

	"github.com/ringlab/ringlab/harness/internal/caching/drive"
	"github.com/ringlab/ringlab/harness/internal/caching/origin"
	"github.com/ringlab/ringlab/harness/internal/caching/recorder"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/internal/nodeapi"
	"github.com/ringlab/ringlab/internal/overlay"
)

// A roundTrip is one that a node measured.
type roundTrip struct {
	From, To int
	Took     time.Duration
}

// A logQuery asks what Node has sent, since a time, for Asker's lookups of a place.
type logQuery struct {
	Node, Asker int
	Since       time.Duration
	Place       overlay.ID
}

// A logExcerpt answers a logQuery. It is not Whole if some messages may be missing.
type logExcerpt struct {
	Messages []recorder.Message
	Whole    bool
}

// retrace reads the message log of the request's node, and of each node that was asked
// for its key. That log outlasts its process, so a node that has died still tells.
func (s *System) retrace(a drive.Answer) recorder.LookupLog {
	log := recorder.LookupLog{Place: s.Plan.KeyOf(origin.Object{Number: a.Object, Size: a.Bytes}).Place}
	seen := map[int]bool{a.Node: true}
	for next := []int{a.Node}; len(next) > 0; next = next[1:] {
		excerpt := s.nodes.readLog(logQuery{Node: next[0], Asker: a.Node, Since: a.Due, Place: log.Place})
		log.Partial = log.Partial || !excerpt.Whole
		log.Messages = append(log.Messages, excerpt.Messages...)
		for _, sent := range excerpt.Messages {
			if to := int(sent.To); !seen[to] {
				seen[to] = true
				next = append(next, to)
			}
		}
	}
	return log
}

func (l *localNodes) readLog(q logQuery) (t logExcerpt) {
	since := l.tb.Zero().Add(l.tb.Slowdown.Real(q.Since))
	var sent []nodeapi.SentLeg
	_ = l.withCounters(func() {
		sent, t.Whole = l.nodes[q.Node].counters.MessageLog.SentFor(l.plan.Hosts[q.Asker].Address, since)
	})
	for _, s := range sent {
		if to, ok := wan.HostOf(s.To); ok && to < l.plan.Nodes && (s.Kind != overlay.LegGet || s.Place == q.Place) {
			t.Messages = append(t.Messages, recorder.MessageOf(s.Leg, l.tb.TimeOf(s.At), q.Node, to))
		}
	}
	return t
}

func (l *localNodes) roundTrips() (trips []roundTrip) {
	_ = l.withCounters(func() {
		for from, n := range l.nodes {
			for address, took := range n.counters.MessageLog.RoundTrips(&n.tripsRead) {
				if to, ok := wan.HostOf(address); ok && to < l.plan.Nodes {
					trips = append(trips, roundTrip{from, to, took})
				}
			}
		}
	})
	return trips
}
