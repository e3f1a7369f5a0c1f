package overlay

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
}

type field struct {
	share, used int64
	// list is the sentinel of a circular list: next is the most recently
	// used entry and prev the least.
	list entry
}

type entry struct {
	key        Key
	object     Object
	weight     int64
	level      Level
	prev, next *entry
}

func newStore(total, group Capacity) *store {
	s := &store{inBytes: total.inBytes(), entries: map[Key]*entry{}}
	s.fields[Outer].share = total.amount() - group.amount()
	s.fields[Group].share = group.amount()
	for i := range s.fields {
		list := &s.fields[i].list
		list.prev, list.next = list, list
	}
	return s
}

// use returns the object and makes it the most recently used of its field.
func (s *store) use(key Key) (Object, bool) {
	e, ok := s.entries[key]
	if !ok {
		return nil, false
	}
	s.unlink(e)
	s.link(e)
	return e.object, true
}

// put stores the object in the given field, in place of any with its key. One
// that is in the outer field stays there.
func (s *store) put(level Level, key Key, object Object) {
	e, ok := s.entries[key]
	same := ok && s.keeper != nil && e.object == object
	if ok {
		s.unlink(e)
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
		if same {
			s.keeper.Dropped(key, object)
		}
		return
	}
	if !ok {
		s.entries[key] = e
	}
	s.link(e)
	for own.used+other.used > own.share+other.share {
		borrower := own
		if other.used > other.share {
			borrower = other
		}
		s.evict(borrower.list.prev)
	}
	if s.keeper != nil {
		s.keeper.Kept(key, level, object)
	}
}

func (s *store) remove(key Key) {
	if e, ok := s.entries[key]; ok {
		s.evict(e)
	}
}

func (s *store) evict(e *entry) {
	s.unlink(e)
	delete(s.entries, e.key)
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
	s.fields[e.level].used -= e.weight
}
