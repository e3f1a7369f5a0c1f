package overlay

import (
	"cmp"
	"errors"
	"maps"
	"math"
	"slices"
	"time"
)

// PoPCacheOptions are the parameters of the popcache scheme. With neither
// Replicas nor Hops, objects are copied only to shed load.
type PoPCacheOptions struct {
	// Replicas is the budget of the whole ring (MAX_PERF).
	Replicas int `key:"replicas" max:"5000000"`
	// Hops is the mean to stay below, with as few replicas as will do (MIN_COST).
	Hops float64 `key:"hops,positive" max:"64"`
	// Placement says who places replicas, and where.
	Placement Placement `key:"placement" default:"online" oneof:"online tree path random beehive predecessors"`
	// Threshold is the answers a second past which a node sheds load.
	Threshold float64 `key:"threshold,positive" default:"100"`
	// Fade is the half-life of interest in an object.
	Fade time.Duration `key:"fade,positive" default:"30s"`
	// Assigned are the objects that were placed on this node beforehand.
	Assigned Places `node:"assigned"`
}

func (o PoPCacheOptions) validate() error {
	if o.Replicas > 0 && o.Hops > 0 {
		return errors.New("give popcache.replicas or popcache.hops, not both")
	}
	return nil
}

const (
	// keepShare is the part of its share that a replica must go on answering.
	keepShare = 0.25
	// leastInterest is the count below which a flow or replica is forgotten.
	leastInterest = 0.1
	// maxFlows bounds the flows that a node follows.
	maxFlows = 1 << 14
	// markShed, on a copy, says that it is outside the budget.
	markShed = 1
)

// popcache is Web-PoPCache (Rao et al., 2007). The lookups for an object form a
// tree with the home at its root, and replicas move down it level by level.
//
// The paper gives an object of popularity p the number p·L of the L replicas.
// Each replica then answers the same share, 1/L, of all requests. So no node
// needs to know an object's whole popularity: it compares what each child sends
// it with the total, which it knows by gossip.
type popcache struct {
	chord
	bystander
	options PoPCacheOptions
	census  census
	heirs   heirs
	// flows counts the gets that this node has answered.
	flows    map[flow]interest
	replicas map[Key]*replica
	// answered counts the hits since the last round, which was at roundAt.
	answered int
	roundAt  time.Duration
	rounds   *chore
}

// A flow is the gets for one object that come through one child.
type flow struct {
	key   Key
	child Peer
}

type replica struct {
	interest
	// shed, unless zero, is the count that the replica was given for, to
	// relieve its parent.
	shed float64
}

// interest is a count that fades.
type interest struct {
	count float64
	at    time.Duration
}

func (i interest) faded(now, halfLife time.Duration) float64 {
	return i.count * math.Exp2(float64(i.at-now)/float64(halfLife))
}

func (i *interest) add(now, halfLife time.Duration, count float64) {
	*i = interest{i.faded(now, halfLife) + count, now}
}

func startPoPCache(n *Node, c Config) policy {
	o := c.Options.PoPCache
	if o.Placement != PlaceOnline {
		return newPlaced(n, o.Assigned)
	}
	p := &popcache{
		chord: chord{n}, options: o, census: newCensus(n, o),
		flows: map[flow]interest{}, replicas: map[Key]*replica{},
	}
	n.store.curator = p
	p.rounds = n.every(gossipPeriod, relaxedPeriod/4, p.round)
	return p
}

func (p *popcache) lookup(a *Answer, done func(Answer)) {
	p.chord.lookup(a, func(a Answer) {
		p.census.count(a.Hops[Outer])
		done(a)
	})
}

func (p *popcache) visit(m *Message) bool {
	n := p.node
	if m.Kind == kindPurge {
		p.heirs.revoke(n, m.Key)
	}
	if m.Kind != kindGet {
		return false
	}
	object, ok := n.store.use(m.Key)
	if !ok {
		return false
	}
	if p.answered++; p.answered == 1 {
		p.rounds.hurry()
	}
	if r := p.replicas[m.Key]; r != nil {
		r.add(n.now, p.options.Fade, 1)
	}
	if m.Hops > 0 && m.From != n.self {
		p.follow(flow{m.Key, m.From}, object)
	}
	n.answer(m, Message{Kind: kindFound, Object: object})
	return true
}

// follow counts a get, and pushes a replica once its flow has earned one.
func (p *popcache) follow(f flow, object Object) {
	i, known := p.flows[f]
	if !known && len(p.flows) == maxFlows {
		return
	}
	i.add(p.node.now, p.options.Fade, 1)
	p.flows[f] = i
	if i.count >= p.census.share() && p.census.affords() {
		p.push(f, object, 0)
	}
}

func (p *popcache) push(f flow, object Object, mark uint8) {
	n := p.node
	count := p.flows[f].faded(n.now, p.options.Fade)
	delete(p.flows, f)
	p.heirs.give(n, f.child, f.key, object, Note{Mark: mark, Value: uint64(math.Ceil(count))})
	n.counters[PoPCachePushes].Add(1)
}

func (p *popcache) receive(m *Message) {
	switch m.Kind {
	case kindCopy:
		p.keep(m)
	case kindRevoke:
		p.heirs.revoke(p.node, m.Key)
	case kindGossip:
		p.census.answer(m, len(p.replicas))
	default:
	}
}

func (p *popcache) keep(m *Message) {
	n := p.node
	if _, stored := n.store.entries[m.Key]; stored {
		return
	}
	n.store.put(Outer, m.Key, m.Object)
	if _, stored := n.store.entries[m.Key]; stored {
		r := &replica{interest: interest{float64(m.Note.Value), n.now}}
		if m.Note.Mark == markShed {
			r.shed = r.count
		}
		p.replicas[m.Key] = r
		n.counters[PoPCacheReplicas].Store(int64(len(p.replicas)))
	}
}

func (p *popcache) gone(key Key) {
	delete(p.replicas, key)
	p.node.counters[PoPCacheReplicas].Store(int64(len(p.replicas)))
}

func (p *popcache) round() {
	n := p.node
	if busy := p.census.gossip(len(p.replicas)); busy {
		p.rounds.hurry()
	}
	if allowed := p.options.Threshold * max(n.now-p.roundAt, gossipPeriod/2).Seconds(); float64(p.answered) > allowed {
		p.shed(1 - allowed/float64(p.answered))
	}
	p.answered, p.roundAt = 0, n.now
	maps.DeleteFunc(p.flows, func(_ flow, i interest) bool { return i.faded(n.now, p.options.Fade) < leastInterest })
	p.release()
}

// shed pushes replicas down the largest flows, until they make up a part of all.
func (p *popcache) shed(part float64) {
	n := p.node
	count := func(f flow) float64 { return p.flows[f].faded(n.now, p.options.Fade) }
	flows := slices.SortedFunc(maps.Keys(p.flows), func(a, b flow) int {
		return cmp.Or(cmp.Compare(count(b), count(a)), compareKeys(a.key, b.key), cmp.Compare(a.child.ID, b.child.ID))
	})
	var excess float64
	for _, f := range flows {
		excess += part * count(f)
	}
	for _, f := range flows {
		// A flow of a single get shows no interest that a replica could serve.
		if excess <= 0 || count(f) <= 1 {
			return
		}
		if e, ok := n.store.entries[f.key]; ok {
			excess -= count(f)
			p.push(f, e.object, markShed)
			n.counters[PoPCacheSheds].Add(1)
		}
	}
}

// release lets go of the replicas in which interest has faded.
func (p *popcache) release() {
	n, share := p.node, p.census.share()
	var faded []Key
	for key, r := range p.replicas {
		if r.faded(n.now, p.options.Fade) < max(keepShare*min(share, cmp.Or(r.shed, share)), leastInterest) {
			faded = append(faded, key)
		}
	}
	slices.SortFunc(faded, compareKeys)
	for _, key := range faded {
		if n.rings[Outer].owns(key.Place) {
			p.gone(key) // it has become the home's own
			continue
		}
		n.store.remove(key)
		n.counters[PoPCacheReleases].Add(1)
	}
}

func compareKeys(a, b Key) int {
	return cmp.Or(cmp.Compare(a.Place, b.Place), cmp.Compare(a.Tail, b.Tail))
}
