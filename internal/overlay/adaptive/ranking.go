package adaptive

import (
	"cmp"
	"container/heap"
	"maps"
	"math"
	"slices"
	"time"
	"unsafe"

	"github.com/ringlab/ringlab/internal/overlay"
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
	// establishedAge is how long an object must have been stored to count as established,
	// in gets for each object in the store.
	establishedAge = 2

	// minCopyDemand is how many recent requests a copy needs to displace anything.
	minCopyDemand = 4
)

// A score is the binary logarithm of a key's requests, each weighted by how
// late it came. New requests weigh ever more, so that old ones need no aging.
type score float64

// plus returns log2(2^m + 2^other), without overflow.
func (m score) plus(other score) score {
	return max(m, other) + score(math.Log2(1+math.Exp2(-math.Abs(float64(m-other)))))
}

// A ranking orders a store by frequency that fades (LRFU; Lee et al., 2001).
// As in TinyLFU (Einziger et al., 2017), it also counts keys that are not
// stored, and a newcomer has to beat the object that it would displace.
//
// A long half-life makes that LFU, and a short one LRU. The node finds its own
// by running LRU on the side, without the objects: so it forgets quickly where
// requests come in bursts. After a shift of popularity, it all but starts anew.
type ranking struct {
	store    *overlay.Store
	capacity overlay.Capacity
	// now is the score of one request at the home, and copyWeight what is added
	// to that for any other.
	now, copyWeight score
	halfLife        float64
	// gets counts those at the home.
	gets   int
	shifts shiftDetector
	// sinceShift are the gets since the evidence for a shift began to mount, and
	// halfLifeBefore is what the half-life was then.
	sinceShift     []overlay.Key
	halfLifeBefore float64

	// history holds the keys that are not stored.
	history   map[overlay.ID]score
	residents map[overlay.Key]*resident
	order     residentHeap
	lru       *overlay.Store
}

type resident struct {
	entry *overlay.Entry
	score score
	index int
	// since is the ranking's count of gets when the object came.
	since int
	// vouchedUntil is a copy's life after this node last stored or served the object
	// as its home. Later, it may have missed an invalidation.
	vouchedUntil time.Duration
}

func newRanking(s *overlay.Store, capacity overlay.Capacity, copyWorth float64) *ranking {
	return &ranking{
		store: s, capacity: capacity, copyWeight: score(math.Log2(copyWorth)), halfLife: longestHalfLife,
		history: map[overlay.ID]score{}, residents: map[overlay.Key]*resident{}, lru: overlay.NewStore(capacity, overlay.Capacity{}),
	}
}

// countAtHome counts a get at the key's home.
func (r *ranking) countAtHome(key overlay.Key) {
	in, stored := r.residents[key]
	r.gets++
	r.watchForShift(key, stored && r.gets-in.since > establishedAge*len(r.order))
	switch _, inLRU := r.lru.Use(key); {
	case inLRU && !stored:
		r.halfLife = max(r.halfLife*whenBehind, shortestHalfLife)
	case stored && !inLRU:
		r.halfLife = min(r.halfLife*whenAhead, longestHalfLife)
		r.lru.Put(overlay.Outer, key, overlay.Placeholder(in.entry.Weight))
	}
	r.count(key, 0)
}

// watchForShift takes a get that has yet to be counted. The gets that prove a shift
// are the first of the new popularity, so they are not aged with the rest. Nor do
// they speak for a shorter half-life.
func (r *ranking) watchForShift(key overlay.Key, established bool) {
	if r.shifts.evidence == 0 {
		r.sinceShift = r.sinceShift[:0]
		r.halfLifeBefore = r.halfLife
	}
	switch {
	case r.shifts.shifted(established, len(r.order)):
		r.now += afterShift
		r.halfLife = r.halfLifeBefore
		for _, earlier := range r.sinceShift {
			r.count(earlier, 0)
		}
	case len(r.sinceShift) < max(len(r.order), leastHistory):
		r.sinceShift = append(r.sinceShift, key)
	}
}

// countForCopy counts a get that a copy here serves, or would. It reports
// whether the key was known.
func (r *ranking) countForCopy(key overlay.Key) bool { return r.count(key, r.copyWeight) }

func (r *ranking) count(key overlay.Key, worth score) (known bool) {
	r.now += score(1 / (r.halfLife * float64(len(r.order)+1)))
	if in := r.residents[key]; in != nil {
		in.score = in.score.plus(r.now + worth)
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
func (r *ranking) remember(key overlay.Key, m score) {
	if len(r.history) >= min(max(historyPerObject*len(r.order), leastHistory), mostHistory) {
		least := slices.Sorted(maps.Values(r.history))[len(r.history)/4]
		maps.DeleteFunc(r.history, func(_ overlay.ID, m score) bool { return m <= least })
	}
	r.history[key.Place] = m
}

// typicalWeight stands in for that of an object which has not been seen yet.
func (r *ranking) typicalWeight() int64 {
	return r.store.Used() / int64(max(len(r.order), 1))
}

func (r *ranking) hasRoom() bool {
	return len(r.order) == 0 || r.capacity.Holds(r.store.Used()+r.typicalWeight())
}

// admits reports whether an object that has just been counted is worth a put.
func (r *ranking) admits(key overlay.Key) bool {
	return r.hasRoom() || r.history[key.Place] > r.weakest().score
}

// refuse puts a refused object in the LRU that runs on the side, which would have
// taken it.
func (r *ranking) refuse(key overlay.Key) {
	if r.lru.Peek(key) == nil {
		r.lru.Put(overlay.Outer, key, overlay.Placeholder(r.typicalWeight()))
	}
}

// worthCopying reports whether a copy of an object that has just been counted is
// worth its room. A short half-life would let in anything new, hence
// minCopyDemand.
func (r *ranking) worthCopying(key overlay.Key) bool {
	if r.hasRoom() || r.residents[key] != nil {
		return true
	}
	m := r.history[key.Place]
	return m > r.weakest().score && m >= r.now+r.copyWeight+score(math.Log2(minCopyDemand))
}

// credit counts so many requests that another node has seen.
func (r *ranking) credit(key overlay.Key, requests float64) { r.count(key, score(math.Log2(requests))) }

// requests returns an object's faded count.
func (r *ranking) requests(in *resident) float64 { return math.Exp2(float64(in.score - r.now)) }

// strongest returns at most so many of the wanted objects, the most requested first.
func (r *ranking) strongest(most int, wanted func(*resident) bool) (found []*resident) {
	for _, in := range r.order {
		if wanted(in) {
			found = append(found, in)
		}
	}
	slices.SortStableFunc(found, func(a, b *resident) int { return cmp.Compare(b.score, a.score) })
	return found[:min(len(found), most)]
}

func (r *ranking) weakest() *resident { return r.order[0] }

func (r *ranking) add(e *overlay.Entry, isCopy bool) *resident {
	if _, known := r.history[e.Key.Place]; !known {
		r.count(e.Key, 0)
	}
	in := &resident{entry: e, score: r.history[e.Key.Place], since: r.gets}
	delete(r.history, e.Key.Place)
	r.residents[e.Key] = in
	heap.Push(&r.order, in)
	if !isCopy {
		r.lru.Put(overlay.Outer, e.Key, overlay.Placeholder(e.Weight))
	}
	return in
}

func (r *ranking) remove(e *overlay.Entry) {
	in := heap.Remove(&r.order, r.residents[e.Key].index).(*resident)
	delete(r.residents, e.Key)
	r.remember(e.Key, in.score)
}

func (r *ranking) bytes() int {
	const pointer = int(unsafe.Sizeof(r))
	return mapBytes(r.history) + len(r.sinceShift)*overlay.KeyLen +
		mapBytes(r.residents) + len(r.order)*(int(unsafe.Sizeof(resident{}))+pointer) +
		slotBytes[overlay.Key, *overlay.Entry](r.lru.Len()) + r.lru.Len()*int(unsafe.Sizeof(overlay.Entry{}))
}

// mapBytes estimates the size of a map, whose slots are two thirds full on average.
func mapBytes[K comparable, V any](m map[K]V) int { return slotBytes[K, V](len(m)) }

func slotBytes[K comparable, V any](entries int) int {
	var slot struct {
		key   K
		value V
	}
	return entries * (int(unsafe.Sizeof(slot)) + 1) * 3 / 2
}

// residentHeap has the least score first.
type residentHeap []*resident

func (h residentHeap) Len() int           { return len(h) }
func (h residentHeap) Less(i, j int) bool { return h[i].score < h[j].score }

func (h residentHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index = i
	h[j].index = j
}

func (h *residentHeap) Push(in any) {
	in.(*resident).index = len(*h)
	*h = append(*h, in.(*resident))
}

func (h *residentHeap) Pop() any {
	last := len(*h) - 1
	in := (*h)[last]
	(*h)[last] = nil
	*h = (*h)[:last]
	return in
}
