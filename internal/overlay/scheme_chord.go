package overlay

// chordPolicy is the home-store scheme of Squirrel (Iyer et al., 2002): an
// object lives at its home and nowhere else.
type chordPolicy struct{}

func (chordPolicy) usesGroups() bool { return false }

func (chordPolicy) read(s *store, _ Level, key Key) (Object, bool) { return s.use(key) }

func (chordPolicy) copies(a Answer, _ bool) (outer, group bool) { return !a.Hit(), false }
