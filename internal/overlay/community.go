package overlay

import (
	"fmt"
	"math"
	"slices"
)

// CommunityOptions are the parameters of the community scheme.
type CommunityOptions struct {
	// Keys is how many copies a node keeps at most, within its capacity.
	Keys int `key:"keys" default:"50" max:"1000"`
	// Demand is the rule by which a query raises the demand for its key.
	Demand DemandRule `key:"demand" default:"additive" oneof:"additive multiplicative"`
	// Alpha is the weight of one query.
	Alpha float64 `key:"alpha,positive" default:"0.002" max:"0.5"`
	// DCache is the demand above which a node asks for a copy, and DRemove
	// that below which it forgets a key.
	DCache  float64 `key:"d_cache" default:"0.0024" max:"1"`
	DRemove float64 `key:"d_remove,positive" default:"0.0004" max:"1"`
	// SubOverlay makes nodes seek fellow members, and route through them.
	SubOverlay bool `key:"sub_overlay" default:"true"`
}

func (o CommunityOptions) validate() error {
	if o.DRemove >= o.Alpha {
		return fmt.Errorf("community.d_remove (%g) must be below community.alpha (%g), at which a key's demand starts", o.DRemove, o.Alpha)
	}
	return nil
}

// markWanted, on a get and its answer, says that the requester wants a copy.
const markWanted = 1

// community is the scheme of Bandara and Jayasumana. Lookups go through
// members of the sender's communities, so that each node comes to see what its
// own kind asks for, and it keeps copies of what it sees most.
type community struct {
	chord
	bystander
	options CommunityOptions
	fellows fellows
	demand  demand
	heirs   heirs
	copies  []Key
	// least is a score below that of every copy, or equal.
	least score
}

func startCommunity(n *Node, config Config) policy {
	o := config.Options.Community
	c := &community{chord: chord{n}, options: o, demand: newDemand(o), least: noScore}
	n.store.curator = c
	if o.SubOverlay {
		c.fellows.start(n, config.Group)
	}
	return c
}

// visit adds this node to a get's Peers if it wants a copy, and sends one to
// each of them if it has the object.
func (c *community) visit(m *Message) bool {
	n := c.node
	if m.Kind == kindPurge {
		c.heirs.revoke(n, m.Key)
	}
	if m.Kind != kindGet {
		return false
	}
	demand := c.demand.count(m.Key)
	n.counters[CommunityTracked].Store(int64(len(c.demand.scores)))
	object, ok := n.store.use(m.Key)
	if !ok {
		if len(m.Peers) < successorCount && c.wants(demand) && !slices.Contains(m.Peers, n.self) {
			m.Peers = append(slices.Clip(m.Peers), n.self)
			if m.Origin == n.self {
				m.Note.Mark = markWanted
			}
		}
		return false
	}
	for _, p := range m.Peers {
		switch p {
		case n.self:
		case m.Origin:
			c.heirs.add(m.Key, p) // the answer is its copy
		default:
			c.heirs.give(n, p, m.Key, object, Note{})
		}
	}
	n.answer(m, Message{Kind: kindFound, Object: object})
	return true
}

func (c *community) wants(s score) bool {
	switch {
	case c.options.Keys == 0 || s <= c.demand.cacheAbove():
		return false
	case len(c.copies) < c.options.Keys:
		return true
	case s <= c.least:
		return false
	}
	c.weakest()
	return s > c.least
}

// weakest returns the index of the copy that is least in demand.
func (c *community) weakest() (index int) {
	c.least = math.MaxFloat64
	for i, key := range c.copies {
		if s := c.demand.of(key); s < c.least {
			index, c.least = i, s
		}
	}
	return index
}

// keep stores a copy if it is still wanted. The slides evict when they ask; to
// wait until now loses nothing if no copy comes.
func (c *community) keep(key Key, object Object) {
	n := c.node
	if _, stored := n.store.entries[key]; stored || !c.wants(c.demand.of(key)) {
		return
	}
	if len(c.copies) == c.options.Keys {
		n.store.remove(c.copies[c.weakest()])
		n.counters[CommunityEvictions].Add(1)
	}
	n.store.put(Outer, key, object)
	if _, stored := n.store.entries[key]; stored {
		c.copies, c.least = append(c.copies, key), noScore
		n.counters[CommunityCopies].Store(int64(len(c.copies)))
	}
}

func (c *community) gone(key Key) {
	if i := slices.Index(c.copies, key); i >= 0 {
		c.copies = slices.Delete(c.copies, i, i+1)
		c.node.counters[CommunityCopies].Store(int64(len(c.copies)))
	}
}

func (c *community) offer(a Answer, object Object) (atHome bool) {
	if a.Hit() && a.note.Mark == markWanted {
		c.keep(a.Key, object)
	}
	return c.chord.offer(a, object)
}

func (c *community) nextHop(m *Message) (next Peer, final bool) {
	next, final = c.chord.nextHop(m)
	if m.Kind == kindGet && !final && !next.IsZero() {
		next = c.fellows.prefer(next, m.Key.Place)
	}
	return next, final
}

func (c *community) receive(m *Message) {
	switch m.Kind {
	case kindCopy:
		c.keep(m.Key, m.Object)
	case kindRevoke:
		c.heirs.revoke(c.node, m.Key)
	case kindProbe:
		c.node.answer(m, c.fellows.introduce(m))
	default:
	}
}

func (c *community) lose(p Peer) { c.fellows.lose(p) }
