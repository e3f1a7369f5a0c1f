package overlay

// groupPolicy is section 3 of Iwamaru et al. (2009). A member's miss is stored
// only in its group, and anyone else's on the outer ring.
type groupPolicy struct{}

func (groupPolicy) usesGroups() bool { return true }

// read hands an object over to the outer field once the outer ring has asked
// for it: it is no longer of interest to the group alone.
func (groupPolicy) read(s *store, on Level, key Key) (Object, bool) {
	object, ok := s.use(key)
	if ok && on == Outer {
		s.put(Outer, key, object)
	}
	return object, ok
}

func (groupPolicy) copies(a Answer, member bool) (outer, group bool) {
	return !a.Hit() && !member, !a.Hit() && member
}
