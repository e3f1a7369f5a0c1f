package overlay

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

// SubwayOptions are the parameters of the subway scheme.
type SubwayOptions struct {
	// Filter is the size of the proxy's Bloom filter. With none, every miss
	// there asks the stations.
	Filter Capacity `key:"filter,always" default:"1MB"`
	// Period is the least time between two summaries from a station.
	Period time.Duration `key:"period,positive" default:"1s" max:"30s"`
}

const (
	largestFilter = 1 << 30
	// maxSiting bounds what a proxy holds beyond its capacity.
	maxSiting      = 1024
	shortestPeriod = 10 * time.Millisecond
)

func (o SubwayOptions) validate() error {
	if o.Filter.Objects > 0 || o.Filter.Bytes > largestFilter {
		return errors.New("subway.filter must be 0, or a size of at most 1GiB, such as 64KB")
	}
	if o.Period < shortestPeriod {
		return fmt.Errorf("subway.period must be at least %v", shortestPeriod)
	}
	return nil
}

const (
	kindDemote  Kind = 68 // to a station: an Object that the proxy has evicted
	kindSummary Kind = 69 // to the proxy: see station.report
	kindSite    Kind = 74 // asks which station is to have Key
	kindSited   Kind = 75 // "I am"

	// The stages of a get or purge, after markDirect.
	markBackward = 2 // on its way from the proxy to a station
	markReturned = 3 // back at the proxy, because the station lacks the object
)

var subwayKinds = map[Kind]traits{
	kindDemote:  {formRouted, ClassStoreRing, true},
	kindSite:    {formRouted, ClassStoreRing, false},
	kindSited:   {formReply, ClassStoreRing, false},
	kindSummary: {formDirect, ClassMaintenance, false},
}

// subwayProxy is the central cache of Kim and Park. What it evicts goes
// to the other nodes, the stations, and what it lacks it seeks there first, by
// a lookup that the paper calls Backward-ICP.
//
// It is on the ring only to reach them: its own arc falls to its successor.
type subwayProxy struct {
	central
	bystander
	filter filter
	// siting counts the evicted objects whose stations are being sought.
	siting int
}

func startSubway(n *Node, c Config) policy {
	base := newCentral(n, c)
	if !base.isProxy {
		return newStation(base, c.Options.Subway)
	}
	p := &subwayProxy{central: base, filter: newFilter(c.Options.Subway.Filter.Bytes)}
	n.store.curator = p
	return p
}

func (p *subwayProxy) visit(m *Message) bool {
	n := p.node
	switch {
	case m.Kind == kindDemote || m.Kind == kindSite || m.Note.Mark == markBackward || m.Note.Mark == markDirect:
		p.toStations(m)
		return true
	case m.Kind == kindPurge:
		n.store.remove(m.Key)
		n.bar(m.Key)
		m.Note.Mark, m.Final = markBackward, false
		p.toStations(m)
		return true
	case m.Kind != kindGet:
		return p.central.visit(m)
	}
	returned := m.Note.Mark == markReturned
	if returned {
		n.counters[SubwayFalsePositives].Add(1)
	}
	m.Note.Mark = 0
	if p.central.visit(m) {
		n.counters[SubwayProxyHits].Add(1)
		return true
	}
	switch {
	case returned || m.Waited || n.leases.held(n.now, m.Key):
		return false
	case !p.filter.mayHave(m.Key.Place) || len(n.rings[Outer].successors) == 0:
		n.counters[SubwayFiltered].Add(1)
		return false
	}
	m.Note.Mark, m.Final = markBackward, false
	p.toStations(m)
	return true
}

// toStations takes a message one step toward the station of its key.
func (p *subwayProxy) toStations(m *Message) {
	n, r := p.node, p.node.rings[Outer]
	own := m.Final || r.owns(m.Key.Place)
	next, final := r.nextHop(m)
	if i := slices.IndexFunc(r.successors, func(s Peer) bool { return !n.suspected(s) }); own && i >= 0 {
		next, final = r.successors[i], true
	}
	switch {
	case !next.IsZero() && m.Hops < math.MaxUint8:
		r.forward(m, next, final)
	case !m.Kind.ofScheme():
		r.serve(m)
	}
}

// victim hands what LRU evicts to the stations. A small object rides on the
// lookup; a large one waits for it, and then crosses the network only once.
func (p *subwayProxy) victim(lru *entry) *entry {
	n := p.node
	m := &Message{Kind: kindDemote, Key: lru.key, Origin: n.self, Object: lru.object}
	p.filter.add(m.Key.Place)
	switch {
	case m.Object.Size() <= InlineSize:
		p.toStations(m)
	case p.siting < maxSiting:
		p.siting++
		n.rings[Outer].ask(query{kind: kindSite, key: m.Key, done: func(reply *Message) {
			if p.siting--; reply != nil {
				n.rings[Outer].putAt(reply.From, m)
			}
		}})
	}
	return lru
}

func (p *subwayProxy) offer(a Answer, object Object) (atHome bool) { return p.promote(a, object) }

// promote brings to the proxy what it lacked, be it from a station.
func (c *central) promote(a Answer, object Object) (atHome bool) {
	if !a.Hit() || a.note.Mark == markBackward {
		c.putAtProxy(a, object)
	}
	return !a.Hit()
}

func (p *subwayProxy) receive(m *Message) {
	if m.Kind == kindSummary {
		p.filter.rewrite(ID(m.Note.Value), m.Key.Place, m.Note.Words)
	}
}
