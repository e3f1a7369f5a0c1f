package overlay

// chord is the home-store scheme of Squirrel (Iyer et al., 2002): an object
// lives at its home and nowhere else.
type chord struct{ node *Node }

func startChord(n *Node, _ Config) policy { return &chord{n} }

func (c *chord) lookup(a *Answer, done func(Answer)) {
	first := Outer
	if c.node.member() {
		first = Group
	}
	c.node.seek(a, first, done)
}

func (c *chord) visit(m *Message) bool {
	if m.Kind != kindGet {
		return false
	}
	object, ok := c.node.store.use(m.Key)
	if ok {
		c.node.answer(m, Message{Kind: kindFound, Object: object})
	}
	return ok
}

func (c *chord) nextHop(m *Message) (next Peer, final bool) { return c.node.rings[m.Ring].nextHop(m) }

func (c *chord) offer(a Answer, object Object) (atHome bool) {
	if !a.Hit() {
		c.node.put(Outer, a, object)
	}
	return !a.Hit()
}

func (*chord) directions(uint8, Object) (Peer, []Peer) { return Peer{}, nil }

func (*chord) retry(*Message)         {}
func (*chord) heed(*Answer, *Message) {}
func (*chord) receive(*Message)       {}
func (*chord) learn(*Message)         {}
func (*chord) lose(Peer)              {}
