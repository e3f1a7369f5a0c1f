package overlay

import (
	"cmp"
	"maps"
	"math/bits"
	"slices"
	"strings"
	"time"
)

const (
	kindProbe Kind = 66 // "these are my communities", in the note's Words
	// kindProbed answers with the sender's communities, and with those of its
	// acquaintances who share one with the asker in Peers.
	kindProbed Kind = 67

	// maxCommunities bounds those of one node.
	maxCommunities = 16
	// probePeriod is the least time between two rounds of probes.
	probePeriod = time.Second
)

func communityKinds() map[Kind]traits {
	kinds := maps.Clone(copyKinds)
	kinds[kindProbe] = traits{formDirect, ClassMaintenance, false}
	kinds[kindProbed] = traits{formReply, ClassMaintenance, false}
	return kinds
}

// fellows is a node's part of the sub-overlays of its communities: for each
// power of two, the first member found at that distance or up to twice as far.
// It finds them by probing its fingers and successors, each of which tells of
// the members among its own.
type fellows struct {
	node        *Node
	communities []uint64
	// links are in the order of their distance.
	links []Peer
	// acquaintances are the fingers, successors and links that have answered.
	acquaintances []acquaintance
	// probing holds the peers with a probe under way.
	probing []Peer
	chore   *chore
}

type acquaintance struct {
	Peer
	communities []uint64
}

// start takes the names of the node's communities, with commas between them.
func (f *fellows) start(n *Node, names string) {
	f.node = n
	for name := range strings.SplitSeq(names, ",") {
		if name = strings.TrimSpace(name); name != "" {
			f.communities = append(f.communities, uint64(KeyOf(name).Place))
		}
	}
	f.chore = n.every(probePeriod, relaxedPeriod, f.survey)
}

func share(a, b []uint64) bool {
	return slices.ContainsFunc(a, func(community uint64) bool { return slices.Contains(b, community) })
}

// survey probes the fingers and links, and the successors that are new. A node
// of no community does so too, since others learn through it.
func (f *fellows) survey() {
	r := f.node.rings[Outer]
	far := slices.Concat(r.fingers, f.links)
	f.acquaintances = slices.DeleteFunc(f.acquaintances, func(a acquaintance) bool {
		return !slices.Contains(r.successors, a.Peer) && !slices.Contains(far, a.Peer)
	})
	for _, p := range far {
		if !p.IsZero() {
			f.probe(p)
		}
	}
	for _, p := range r.successors {
		if f.find(p) < 0 {
			f.probe(p)
		}
	}
}

func (f *fellows) find(p Peer) int {
	return slices.IndexFunc(f.acquaintances, func(a acquaintance) bool { return a.Peer == p })
}

// probe links to p only once p itself has answered, so hearsay about a node
// that has died does no harm.
func (f *fellows) probe(p Peer) {
	if slices.Contains(f.probing, p) || len(f.probing) == 2*idBits {
		return
	}
	f.probing = append(f.probing, p)
	f.node.rings[Outer].callWith(p, kindProbe, Note{Words: f.communities}, func(reply *Message) {
		f.probing = without(f.probing, p)
		if reply == nil {
			return
		}
		f.meet(acquaintance{p, reply.Note.Words})
		level := -1
		for _, member := range reply.Peers {
			if _, better := f.slot(member); better && f.level(member.ID) != level {
				level = f.level(member.ID)
				f.probe(member)
			}
		}
	})
}

func (f *fellows) meet(a acquaintance) {
	if i := f.find(a.Peer); i >= 0 {
		f.acquaintances[i] = a
	} else {
		f.acquaintances = append(f.acquaintances, a)
	}
	switch i, better := f.slot(a.Peer); {
	case !share(f.communities, a.communities):
		f.links = without(f.links, a.Peer)
	case !better:
	case i < len(f.links) && f.level(f.links[i].ID) == f.level(a.ID):
		f.links[i] = a.Peer
	default:
		f.links = slices.Insert(f.links, i, a.Peer)
	}
	f.node.counters[CommunityLinks].Store(int64(len(f.links)))
}

// level is the number of bits in the distance to id.
func (f *fellows) level(id ID) int { return bits.Len64(uint64(id - f.node.self.ID)) }

// slot returns where p belongs among the links, and whether it would be the
// first of its level.
func (f *fellows) slot(p Peer) (index int, better bool) {
	self := f.node.self.ID
	i, found := slices.BinarySearchFunc(f.links, p, func(a, b Peer) int { return cmp.Compare(a.ID-self, b.ID-self) })
	return i, !found && p.ID != self && (i == 0 || f.level(f.links[i-1].ID) < f.level(p.ID))
}

// introduce returns the answer to a probe.
func (f *fellows) introduce(probe *Message) Message {
	var members []Peer
	for _, a := range f.acquaintances {
		if a.Peer != probe.From && share(a.communities, probe.Note.Words) {
			members = append(members, a.Peer)
		}
	}
	asker := probe.From.ID
	slices.SortFunc(members, func(a, b Peer) int { return cmp.Compare(a.ID-asker, b.ID-asker) })
	members = slices.CompactFunc(members, func(a, b Peer) bool {
		return bits.Len64(uint64(a.ID-asker)) == bits.Len64(uint64(b.ID-asker))
	})
	return Message{Kind: kindProbed, Peers: members[:min(len(members), successorCount)], Note: Note{Words: f.communities}}
}

// prefer returns the member to send a lookup to in place of a finger, or else
// the finger. The member is of the finger's level or a higher one, so the step
// still halves the distance and a lookup takes O(log N) of them.
func (f *fellows) prefer(finger Peer, target ID) Peer {
	for _, p := range slices.Backward(f.links) {
		if f.level(p.ID) < f.level(finger.ID) {
			break
		}
		if p.ID.inside(f.node.self.ID, target) && !f.node.suspected(p) {
			return p
		}
	}
	return finger
}

func (f *fellows) lose(p Peer) {
	if i := f.find(p); i >= 0 {
		f.acquaintances = slices.Delete(f.acquaintances, i, i+1)
	}
	if slices.Contains(f.links, p) {
		f.links = without(f.links, p)
		f.node.counters[CommunityLinks].Store(int64(len(f.links)))
		f.chore.quicken()
	}
}
