package overlay

// groupCopyPolicy is the scheme of Iwamaru et al. (2008). Every miss is stored
// on the outer ring, and a member copies into its group whatever the group
// lacked.
type groupCopyPolicy struct{}

func (groupCopyPolicy) usesGroups() bool { return true }

func (groupCopyPolicy) read(s *store, _ Level, key Key) (Object, bool) { return s.use(key) }

func (groupCopyPolicy) copies(a Answer, member bool) (outer, group bool) {
	return !a.Hit(), member && (!a.Hit() || a.Ring == Outer)
}
