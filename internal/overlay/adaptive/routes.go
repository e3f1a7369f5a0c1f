package adaptive

import (
	"cmp"
	"encoding/binary"
	"math"
	"net/netip"
	"slices"
	"time"
	"unsafe"

	"github.com/ringlab/ringlab/internal/overlay"
)

// A route is a peer that an answer has told of. It is packed into 32 bytes,
// since a simulation holds millions.
type route struct {
	id   overlay.ID
	ip   [16]byte
	port uint16
	// roundTrip is in ticks, and zero until the peer has answered a direct get.
	roundTrip uint16
	// arc is the upper half of the distance from the peer's predecessor, and
	// zero if that is not known.
	arc uint32
}

const (
	roundTripTick = 100 * time.Microsecond
	arcShift      = overlay.IDBits / 2
)

func (r *route) peer() overlay.Peer {
	return overlay.Peer{ID: r.id, Addr: netip.AddrPortFrom(netip.AddrFrom16(r.ip).Unmap(), r.port)}
}

// routeWords is how many words a route takes in a note.
const routeWords = 4

// appendWords leaves out the round trip, which is this node's own.
func (r *route) appendWords(words []uint64) []uint64 {
	be := binary.BigEndian
	return append(words, uint64(r.id), be.Uint64(r.ip[:8]), be.Uint64(r.ip[8:]), uint64(r.port)<<32|uint64(r.arc))
}

func routeOf(words [routeWords]uint64) route {
	r := route{id: overlay.ID(words[0]), port: uint16(words[3] >> 32), arc: uint32(words[3])}
	binary.BigEndian.PutUint64(r.ip[:8], words[1])
	binary.BigEndian.PutUint64(r.ip[8:], words[2])
	return r
}

// slowness ranks a peer that was never timed after all that were.
func (r *route) slowness() uint16 { return r.roundTrip - 1 }

// routes is what a node has learned of the ring from the answers to its gets.
// Nothing keeps it up to date: a route is corrected or forgotten when it fails.
type routes struct {
	self  overlay.Peer
	limit int
	// table is in the order of the identifiers.
	table []route
}

// find returns the index of the first route at or after id, or len(t.table).
func (t *routes) find(id overlay.ID) (index int, exact bool) {
	return slices.BinarySearchFunc(t.table, id, func(r route, id overlay.ID) int { return cmp.Compare(r.id, id) })
}

// at takes any index, and wraps as the ring does.
func (t *routes) at(i int) *route { return &t.table[t.wrap(i)] }

func (t *routes) wrap(i int) int { return (i + len(t.table)) % len(t.table) }

// home returns the peer whose arc holds id.
func (t *routes) home(id overlay.ID) (overlay.Peer, bool) {
	if len(t.table) == 0 {
		return overlay.Peer{}, false
	}
	i, _ := t.find(id)
	r := t.at(i)
	return r.peer(), uint32((r.id-id)>>arcShift) < r.arc
}

// closestBefore returns a peer between finger and id, or else finger. Any within
// reach of id should have its home for a successor, so of those it takes the
// nearest on the network.
func (t *routes) closestBefore(id overlay.ID, finger overlay.Peer, reach overlay.ID) overlay.Peer {
	var best *route
	i, _ := t.find(id)
	for back := 1; back <= min(len(t.table), overlay.SuccessorCount/2); back++ {
		r := t.at(i - back)
		if !r.id.Between(finger.ID, id) || best != nil && id-r.id > reach {
			break
		}
		if best == nil || r.slowness() < best.slowness() {
			best = r
		}
	}
	if best == nil {
		return finger
	}
	return best.peer()
}

// learn records that p follows predecessor, which may be nobody.
func (t *routes) learn(predecessor, p overlay.Peer) {
	var arc uint32
	if !predecessor.IsZero() {
		arc = uint32((p.ID - predecessor.ID) >> arcShift)
		t.clear(predecessor.ID, p.ID)
	}
	if p.ID == t.self.ID || p.Addr == t.self.Addr || t.limit == 0 {
		return
	}
	fresh := route{id: p.ID, ip: p.Addr.Addr().As16(), port: p.Addr.Port(), arc: arc}
	i, known := t.find(p.ID)
	switch {
	case known && t.table[i].peer() == p:
		t.table[i].arc = cmp.Or(arc, t.table[i].arc)
	case known:
		t.table[i] = fresh
	case len(t.table) < t.limit:
		t.table = slices.Insert(t.table, i, fresh)
	default:
		t.displace(i, fresh)
	}
}

// learnRun records peers that follow each other on the ring. It only fills free
// room: a full table serves best if it is spread all round.
func (t *routes) learnRun(first overlay.Peer, following []overlay.Peer) {
	for _, p := range following {
		if _, known := t.find(p.ID); known || len(t.table) < t.limit {
			t.learn(first, p)
		}
		first = p
	}
}

// adopt takes another node's route, if it is new and there is room.
func (t *routes) adopt(r route) {
	i, known := t.find(r.id)
	if !known && len(t.table) < t.limit && r.id != t.self.ID && r.peer().Addr != t.self.Addr {
		t.table = slices.Insert(t.table, i, r)
	}
}

// sample returns at most so many routes, spread evenly over the table.
func (t *routes) sample(most int) []route {
	picked := make([]route, min(most, len(t.table)))
	for i := range picked {
		picked[i] = t.table[i*len(t.table)/len(picked)]
	}
	return picked
}

// displace makes room for a route that belongs at index i. Of the two that lie
// closest together on the ring, the one that is farther on the network goes.
func (t *routes) displace(i int, fresh route) {
	crowded := 0
	least := overlay.ID(math.MaxUint64)
	for j := 1; j < len(t.table); j++ {
		if gap := t.table[j].id - t.table[j-1].id; gap < least {
			crowded = j
			least = gap
		}
	}
	if crowded > 0 && t.table[crowded-1].slowness() > t.table[crowded].slowness() {
		crowded--
	}
	if crowded < i {
		i--
	}
	t.table = slices.Insert(slices.Delete(t.table, crowded, crowded+1), i, fresh)
}

// clear forgets the peers between two neighbours.
func (t *routes) clear(from, to overlay.ID) {
	for len(t.table) > 0 {
		i, _ := t.find(to)
		if !t.at(i-1).id.Between(from, to) {
			return
		}
		t.remove(i - 1)
	}
}

func (t *routes) remove(i int) { t.table = slices.Delete(t.table, t.wrap(i), t.wrap(i)+1) }

func (t *routes) forget(p overlay.Peer) {
	if i, known := t.find(p.ID); known {
		t.remove(i)
	}
}

// forgetRouteTo forgets the route that a get for id will have taken.
func (t *routes) forgetRouteTo(id overlay.ID, finger overlay.Peer, reach overlay.ID) {
	first, known := t.home(id)
	if !known {
		first = t.closestBefore(id, finger, reach)
	}
	t.forget(first)
}

// time keeps the least round trip seen, since queues only ever add to it.
func (t *routes) time(p overlay.Peer, took time.Duration) {
	if i, known := t.find(p.ID); known && took >= 0 {
		r := &t.table[i]
		r.roundTrip = min(r.slowness(), uint16(min(took/roundTripTick, math.MaxUint16-1))) + 1
	}
}

// roundTrip returns zero for a peer that was never timed.
func (t *routes) roundTrip(p overlay.Peer) time.Duration {
	if i, known := t.find(p.ID); known {
		return time.Duration(t.table[i].roundTrip) * roundTripTick
	}
	return 0
}

func (t *routes) bytes() int { return cap(t.table) * int(unsafe.Sizeof(route{})) }
