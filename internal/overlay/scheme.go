package overlay

import (
	"maps"
	"slices"
)

// A Scheme is a way to decide where objects are sought and kept.
type Scheme string

// The schemes that a node can run.
const (
	SchemeChord     Scheme = "chord"
	SchemeGroup     Scheme = "group"
	SchemeGroupCopy Scheme = "group-copy"
	SchemeCentral   Scheme = "central"
	SchemeSubway    Scheme = "subway"
	SchemePoPCache  Scheme = "popcache"
	SchemeCommunity Scheme = "community"
	SchemeAdaptive  Scheme = "adaptive"
)

// A definition is what the core knows of a scheme. The rest is in the scheme's
// own files, but for its section of [Options] and its entries of [Counter].
type definition struct {
	// groupRings says that the members of a group form a ring of their own.
	groupRings bool
	// kinds are the messages that the scheme adds.
	kinds map[Kind]traits
	// start makes the policy of a node that is otherwise complete. It may set
	// up chores with n.every, and give n.store a curator.
	start func(n *Node, c Config) policy
}

var schemes = map[Scheme]definition{
	SchemeChord:     {start: startChord},
	SchemeGroup:     {start: startGroup, groupRings: true},
	SchemeGroupCopy: {start: startGroupCopy, groupRings: true},
	SchemeCentral:   {start: startCentral},
	SchemeSubway:    {start: startSubway, kinds: subwayKinds},
	SchemePoPCache:  {start: startPoPCache, kinds: popcacheKinds()},
	SchemeCommunity: {start: startCommunity, kinds: communityKinds()},
	SchemeAdaptive:  {start: startAdaptive, kinds: adaptiveKinds},
}

// A policy is one node's part in a scheme. Each embeds [chord], and replaces
// what it does differently.
type policy interface {
	// lookup begins a client's lookup, which must end in n.conclude.
	lookup(a *Answer, done func(Answer))
	// visit sees a routed message at every node that it touches, the first and
	// the last included. It may change m. It reports whether it has dealt with
	// m, by answering it or by sending it somewhere.
	visit(m *Message) bool
	// nextHop says where a routed message goes from a node that is not its
	// home, and whether that is the last step.
	nextHop(m *Message) (next Peer, final bool)
	// receive handles the scheme's own kinds: a direct one where it arrives,
	// and a routed one at its home.
	receive(m *Message)
	// learn sees each answer from a peer, before whoever awaits it.
	learn(reply *Message)
	// retry sees a query that went unanswered, before it is sent again.
	retry(m *Message)
	// directions returns the Peer and Peers for the answer to a get that took
	// so many steps. The object is nil unless it was found.
	directions(hops uint8, object Object) (Peer, []Peer)
	// heed sees the reply that ends a lookup on one ring.
	heed(a *Answer, reply *Message)
	// offer stores an object after the lookup that ended in a. It reports
	// whether it has put it at the home that said "missing".
	offer(a Answer, object Object) (atHome bool)
	// lose forgets a peer that has died or left.
	lose(p Peer)
}

// Schemes lists every scheme, in alphabetical order.
func Schemes() []Scheme { return slices.Sorted(maps.Keys(schemes)) }

// UsesGroups reports whether the members of a group form a ring under s.
func (s Scheme) UsesGroups() bool { return schemes[s].groupRings }
