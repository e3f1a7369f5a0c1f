package overlay

// group is section 3 of Iwamaru et al. (2009). A member's miss is stored only
// in its group, and anyone else's on the outer ring.
type group struct{ chord }

func startGroup(n *Node, _ Config) policy {
	n.keeps = !n.member()
	return &group{chord{n}}
}

// visit hands an object over to the outer field once the outer ring has asked
// for it: it is no longer of interest to the group alone.
func (g *group) visit(m *Message) bool {
	if m.Kind != kindGet {
		return false
	}
	n := g.node
	object, ok := n.store.use(m.Key)
	if !ok {
		return false
	}
	if m.Ring == Outer {
		n.store.put(Outer, m.Key, object)
	}
	n.answer(m, Message{Kind: kindFound, Object: object})
	return true
}

func (g *group) offer(a Answer, object Object) (atHome bool) {
	if !g.node.member() {
		return g.chord.offer(a, object)
	}
	if !a.Hit() {
		g.node.put(Group, a, object)
	}
	return false
}

// groupCopy is the scheme of Iwamaru et al. (2008). Every miss is stored on the
// outer ring, and a member copies into its group whatever the group lacked.
type groupCopy struct{ chord }

func startGroupCopy(n *Node, _ Config) policy { return &groupCopy{chord{n}} }

func (g *groupCopy) offer(a Answer, object Object) (atHome bool) {
	if g.node.member() && (!a.Hit() || a.Ring == Outer) {
		g.node.put(Group, a, object)
	}
	return g.chord.offer(a, object)
}
