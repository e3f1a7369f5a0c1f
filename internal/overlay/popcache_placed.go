package overlay

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"slices"
)

// A Placement is a way to choose the nodes that hold an object's replicas.
type Placement string

// With PlaceOnline the nodes choose. With the others, an observer who knows the
// ring and the popularities does so beforehand: see package replica.
const (
	PlaceOnline       Placement = "online"
	PlaceTree         Placement = "tree"         // the home's lookup tree, level by level
	PlacePath         Placement = "path"         // along lookups from random nodes, as in CFS
	PlaceRandom       Placement = "random"       // anywhere, as in PAST
	PlaceBeehive      Placement = "beehive"      // on the nodes that share the longest prefix with the key
	PlacePredecessors Placement = "predecessors" // on the nodes just before the key
)

// Places is a list of places in a form that is short on a command line.
type Places string

// PlacesOf returns the list of the places of some keys.
func PlacesOf(keys []Key) Places {
	var raw []byte
	for _, key := range keys {
		raw = binary.BigEndian.AppendUint64(raw, uint64(key.Place))
	}
	return Places(base64.RawURLEncoding.EncodeToString(raw))
}

// UnmarshalText accepts what PlacesOf returns.
func (p *Places) UnmarshalText(text []byte) error {
	if raw, err := base64.RawURLEncoding.DecodeString(string(text)); err != nil || len(raw)%8 != 0 {
		return errors.New("want places of 8 bytes each, in base64url")
	}
	*p = Places(text)
	return nil
}

// placed is PoPCache with replicas placed beforehand. A node is told which are
// its own, and keeps each from the first time that a client of its asks for it.
type placed struct {
	chord
	bystander
	assigned []ID
}

func newPlaced(n *Node, assigned Places) *placed {
	p := &placed{chord: chord{n}}
	raw, _ := base64.RawURLEncoding.DecodeString(string(assigned))
	for place := range slices.Chunk(raw, 8) {
		p.assigned = append(p.assigned, ID(binary.BigEndian.Uint64(place)))
	}
	slices.Sort(p.assigned)
	n.store.curator = p
	return p
}

func (p *placed) holds(key Key) bool {
	_, found := slices.BinarySearch(p.assigned, key.Place)
	return found
}

func (p *placed) offer(a Answer, object Object) (atHome bool) {
	if n := p.node; p.holds(a.Key) && (!a.Hit() || a.Server != n.self) {
		n.store.put(Outer, a.Key, object)
	}
	return p.chord.offer(a, object)
}

func (p *placed) added(e *entry)   { p.count(e, 1) }
func (p *placed) removed(e *entry) { p.count(e, -1) }

func (p *placed) count(e *entry, change int64) {
	if p.holds(e.key) {
		p.node.counters[PoPCacheReplicas].Add(change)
	}
}

// victim spares the replicas, which nobody would bring back, while there is
// anything else. Those that it passes count as used, so it passes few.
func (p *placed) victim(lru *entry) *entry {
	s := p.node.store
	for range s.entries {
		if !p.holds(lru.key) {
			break
		}
		s.unlink(lru)
		s.link(lru)
		lru = s.fields[Outer].list.prev
	}
	return lru
}
