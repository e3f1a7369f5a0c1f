package overlay

import "sync/atomic"

// An Object is a cached response. The protocol decides where objects live and
// passes them around, but only the driver knows what is in them.
type Object interface {
	// Size is the length of the body in bytes.
	Size() int64
}

// leastBytes is what an object weighs at least, so that a capacity in bytes
// also bounds the number of empty ones.
const leastBytes = 64

// A store has an outer and a group field, each in LRU order. Either may use
// room that the other leaves empty, and gives it back on demand. An object is
// in at most one of them.
type store struct {
	inBytes bool
	entries map[Key]*entry
	fields  [levels]field
	keeper  Keeper
	curator curator
	// count is kept at the number of entries.
	count *atomic.Int64
}

// A curator is a scheme's say in what its store keeps. Its methods must not
// change the store.
type curator interface {
	// added sees a new entry, before room is made for it. An object that
	// replaces another is removed and added.
	added(e *entry)
	used(e *entry)
	// victim returns the entry to evict from a store that is too full, given
	// the one that LRU would choose. To choose the newcomer is to refuse it.
	victim(lru *entry) *entry
	removed(e *entry)
	// gone follows removed, unless another object takes the place.
	gone(key Key)
}

// bystander is a curator that leaves all as it is, for others to embed.
type bystander struct{}

func (bystander) added(*entry)             {}
func (bystander) used(*entry)              {}
func (bystander) victim(lru *entry) *entry { return lru }
func (bystander) removed(*entry)           {}
func (bystander) gone(Key)                 {}

type field struct {
	share, used int64
	// list is the sentinel of a circular list: next is the most recently
	// used entry and prev the least.
	list entry
}

type entry struct {
	key    Key
	object Object
	weight int64
	level  Level
	// prev and next are nil outside the store.
	prev, next *entry
}

func newStore(total, group Capacity) *store {
	s := &store{entries: map[Key]*entry{}, curator: bystander{}, count: new(atomic.Int64)}
	s.resize(total, group)
	for i := range s.fields {
		list := &s.fields[i].list
		list.prev, list.next = list, list
	}
	return s
}

// resize is for a store that is still empty.
func (s *store) resize(total, group Capacity) {
	s.inBytes = total.inBytes()
	s.fields[Outer].share = total.amount() - group.amount()
	s.fields[Group].share = group.amount()
}

// use returns the object and makes it the most recently used of its field.
func (s *store) use(key Key) (Object, bool) {
	e, ok := s.entries[key]
	if !ok {
		return nil, false
	}
	s.unlink(e)
	s.link(e)
	s.curator.used(e)
	return e.object, true
}

// put stores the object in the given field, in place of any with its key. One
// that is in the outer field stays there.
func (s *store) put(level Level, key Key, object Object) {
	e, ok := s.entries[key]
	same := ok && s.keeper != nil && e.object == object
	if ok {
		s.unlink(e)
		s.curator.removed(e)
		level = min(level, e.level)
		if s.keeper != nil && !same {
			s.keeper.Dropped(key, e.object)
		}
	} else {
		e = &entry{key: key}
	}
	e.object, e.level, e.weight = object, level, 1
	if s.inBytes {
		e.weight = max(object.Size(), leastBytes)
	}
	own, other := &s.fields[level], &s.fields[level.other()]
	if e.weight > own.share+max(other.share-other.used, 0) {
		delete(s.entries, key)
		s.curator.gone(key)
	} else {
		if !ok {
			s.entries[key] = e
		}
		s.link(e)
		s.curator.added(e)
		s.makeRoom(e)
	}
	if !ok || e.prev == nil {
		s.count.Store(int64(len(s.entries)))
	}
	switch {
	case s.keeper == nil:
	case e.prev != nil:
		s.keeper.Kept(key, level, object)
	case same:
		s.keeper.Dropped(key, object)
	}
}

// makeRoom evicts until the store fits, perhaps the newcomer itself.
func (s *store) makeRoom(newcomer *entry) {
	own, other := &s.fields[newcomer.level], &s.fields[newcomer.level.other()]
	for own.used+other.used > own.share+other.share {
		borrower := own
		if other.used > other.share {
			borrower = other
		}
		if victim := s.curator.victim(borrower.list.prev); victim == newcomer {
			s.discard(victim) // the keeper has not heard of it
		} else {
			s.evict(victim)
		}
	}
}

func (s *store) remove(key Key) {
	if e, ok := s.entries[key]; ok {
		s.evict(e)
	}
}

func (s *store) discard(e *entry) {
	s.unlink(e)
	delete(s.entries, e.key)
	s.count.Store(int64(len(s.entries)))
	s.curator.removed(e)
	s.curator.gone(e.key)
}

func (s *store) evict(e *entry) {
	s.discard(e)
	if s.keeper != nil {
		s.keeper.Dropped(e.key, e.object)
	}
}

func (s *store) link(e *entry) {
	f := &s.fields[e.level]
	e.prev, e.next = &f.list, f.list.next
	e.prev.next, e.next.prev = e, e
	f.used += e.weight
}

func (s *store) unlink(e *entry) {
	e.prev.next, e.next.prev = e.next, e.prev
	e.prev, e.next = nil, nil
	s.fields[e.level].used -= e.weight
}
