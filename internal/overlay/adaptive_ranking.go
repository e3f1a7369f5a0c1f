package overlay

import (
	"container/heap"
	"maps"
	"math"
	"slices"
	"unsafe"
)

const (
	// A node remembers the demand for historyPerObject keys for each object in
	// its store, within these bounds.
	historyPerObject = 32
	leastHistory     = 256
	mostHistory      = 1 << 15

	// A half-life is counted in requests for each object in the store. Any
	// shorter would be LRU itself, and never get ahead of it again.
	shortestHalfLife = 0.3
	longestHalfLife  = 128
	// The half-life is multiplied by these when LRU would have had an object
	// that the store lacks, and the other way round.
	whenBehind = 0.7
	whenAhead  = 1.33

	// afterShift is how many half-lives a shift of popularity ages all counts.
	afterShift = 6
	// veteranAge is how long an object must have been stored to be a veteran,
	// in gets for each object in the store.
	veteranAge = 2

	// provenDemand is how many recent requests a copy needs to displace anything.
	provenDemand = 4
)

// A merit is the binary logarithm of a key's requests, each weighted by how
// late it came. New requests weigh ever more, so that old ones need no aging.
type merit float64

// plus adds the weights that the two stand for.
func (m merit) plus(other merit) merit {
	return max(m, other) + merit(math.Log2(1+math.Exp2(-math.Abs(float64(m-other)))))
}

// A ranking orders a store by frequency that fades (LRFU; Lee et al., 2001).
// As in TinyLFU (Einziger et al., 2017), it also counts keys that are not
// stored, and a newcomer has to beat the object that it would displace.
//
// A long half-life makes that LFU, and a short one LRU. The node finds its own
// by running LRU on the side, without the objects: so it forgets quickly where
// requests come in bursts. After a shift of popularity, it all but starts anew.
type ranking struct {
	store    *store
	capacity Capacity
	// now is the merit of one request at the home, and elsewhere what is added
	// to that for any other.
	now, elsewhere merit
	halfLife       float64
	// gets counts those at the home.
	gets  int
	watch shiftWatch

	// history holds the keys that are not stored.
	history   map[ID]merit
	residents map[Key]*resident
	order     residentHeap
	lru       *store
}

type resident struct {
	entry *entry
	merit merit
	index int
	// since is the ranking's count of gets when the object came.
	since int
}

func newRanking(s *store, capacity Capacity, copyWorth float64) *ranking {
	return &ranking{
		store: s, capacity: capacity, elsewhere: merit(math.Log2(copyWorth)), halfLife: longestHalfLife,
		history: map[ID]merit{}, residents: map[Key]*resident{}, lru: newStore(capacity, Capacity{}),
	}
}

// countAtHome takes a get that this node decides.
func (r *ranking) countAtHome(key Key) {
	in, stored := r.residents[key]
	r.gets++
	if r.watch.shifted(stored && r.gets-in.since > veteranAge*len(r.order), len(r.order)) {
		r.now += afterShift
	}
	switch _, inLRU := r.lru.use(key); {
	case inLRU && !stored:
		r.halfLife = max(r.halfLife*whenBehind, shortestHalfLife)
	case stored && !inLRU:
		r.halfLife = min(r.halfLife*whenAhead, longestHalfLife)
		r.lru.put(Outer, key, Elsewhere(in.entry.weight))
	}
	r.count(key, 0)
}

// countElsewhere takes a get that a copy here serves, or would. It reports
// whether the key was known.
func (r *ranking) countElsewhere(key Key) bool { return r.count(key, r.elsewhere) }

func (r *ranking) count(key Key, worth merit) (known bool) {
	r.now += merit(1 / (r.halfLife * float64(len(r.order)+1)))
	if in := r.residents[key]; in != nil {
		in.merit = in.merit.plus(r.now + worth)
		heap.Fix(&r.order, in.index)
		return true
	}
	m := r.now + worth
	before, known := r.history[key.Place]
	if known {
		m = m.plus(before)
	}
	r.remember(key, m)
	return known
}

// remember makes room by forgetting the weakest quarter.
func (r *ranking) remember(key Key, m merit) {
	if len(r.history) >= min(max(historyPerObject*len(r.order), leastHistory), mostHistory) {
		least := slices.Sorted(maps.Values(r.history))[len(r.history)/4]
		maps.DeleteFunc(r.history, func(_ ID, m merit) bool { return m <= least })
	}
	r.history[key.Place] = m
}

// typicalWeight stands in for that of an object which has not been seen yet.
func (r *ranking) typicalWeight() int64 {
	return r.store.fields[Outer].used / int64(max(len(r.order), 1))
}

func (r *ranking) hasRoom() bool {
	return len(r.order) == 0 || r.capacity.Holds(r.store.fields[Outer].used+r.typicalWeight())
}

// admits reports whether an object that has just been counted is worth a put.
func (r *ranking) admits(key Key) bool {
	return r.hasRoom() || r.history[key.Place] > r.weakest().merit
}

// refuse notes an object that LRU would have taken.
func (r *ranking) refuse(key Key) {
	if _, inLRU := r.lru.entries[key]; !inLRU {
		r.lru.put(Outer, key, Elsewhere(r.typicalWeight()))
	}
}

// pays reports whether a copy of an object that has just been counted is worth
// its room. A short half-life would let in anything new, hence provenDemand.
func (r *ranking) pays(key Key) bool {
	if r.hasRoom() || r.residents[key] != nil {
		return true
	}
	m := r.history[key.Place]
	return m > r.weakest().merit && m >= r.now+r.elsewhere+merit(math.Log2(provenDemand))
}

func (r *ranking) weakest() *resident { return r.order[0] }

func (r *ranking) add(e *entry, isCopy bool) {
	if _, known := r.history[e.key.Place]; !known {
		r.count(e.key, 0)
	}
	in := &resident{entry: e, merit: r.history[e.key.Place], since: r.gets}
	delete(r.history, e.key.Place)
	r.residents[e.key] = in
	heap.Push(&r.order, in)
	if !isCopy {
		r.lru.put(Outer, e.key, Elsewhere(e.weight))
	}
}

func (r *ranking) remove(e *entry) {
	in := heap.Remove(&r.order, r.residents[e.key].index).(*resident)
	delete(r.residents, e.key)
	r.remember(e.key, in.merit)
}

func (r *ranking) bytes() int {
	const pointer = int(unsafe.Sizeof(r))
	return mapBytes(r.history) +
		mapBytes(r.residents) + len(r.order)*(int(unsafe.Sizeof(resident{}))+pointer) +
		mapBytes(r.lru.entries) + len(r.lru.entries)*int(unsafe.Sizeof(entry{}))
}

// mapBytes estimates the size of a map, whose slots are two thirds full on average.
func mapBytes[K comparable, V any](m map[K]V) int {
	var slot struct {
		key   K
		value V
	}
	return len(m) * (int(unsafe.Sizeof(slot)) + 1) * 3 / 2
}

// residentHeap has the least merit first.
type residentHeap []*resident

func (h residentHeap) Len() int           { return len(h) }
func (h residentHeap) Less(i, j int) bool { return h[i].merit < h[j].merit }

func (h residentHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *residentHeap) Push(in any) {
	in.(*resident).index = len(*h)
	*h = append(*h, in.(*resident))
}

func (h *residentHeap) Pop() any {
	last := len(*h) - 1
	in := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return in
}
