package faults

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// maxSides bounds a partition, whose paths each list most of its hosts.
const maxSides = 64

func (b *builder) impair(i Impairment) {
	b.throughout(Event{Effect: EffectImpair, Impairment: &i})
}

func (p *Partition) build(b *builder, key string) {
	sides := p.pickSides(b, key)
	var paths []Path
	for i, side := range sides {
		cutOff := slices.Concat(sides[i+1:]...)
		if !p.OneWay {
			cutOff = append(slices.Concat(sides[:i]...), cutOff...)
		}
		if len(cutOff) > 0 {
			slices.Sort(cutOff)
			paths = append(paths, Path{From: side, To: cutOff})
		}
	}
	b.impair(Impairment{Paths: paths, Block: true})
}

func (p *Partition) pickSides(b *builder, key string) [][]int {
	taken := map[int]string{}
	take := func(key string, t Targets) []int {
		hosts := b.pick(key, t, taken)
		for _, host := range hosts {
			taken[host] = alreadyTaken
		}
		return hosts
	}
	var bridge []int
	if p.Bridge != nil {
		bridge = take(key+".bridge", *p.Bridge)
	}
	sides := make([][]int, len(p.Sides))
	for i, t := range p.Sides {
		if !t.isRest() {
			sides[i] = take(fmt.Sprint(key, ".sides.", i), t)
		}
	}
	if i := slices.IndexFunc(p.Sides, Targets.isRest); i >= 0 {
		sides[i] = b.rest(fmt.Sprint(key, ".sides.", i), bridge, slices.Concat(sides...))
	}
	return sides
}

func (b *builder) outage(key string, t Targets) {
	b.impair(Impairment{Paths: bothWays(b.pick(key, t, nil), nil), Block: true})
}

func bothWays(a, b []int) []Path { return []Path{{From: a, To: b}, {From: b, To: a}} }

func (t Traffic) paths(b *builder, key string) []Path {
	switch {
	case t.Between != nil:
		return bothWays(b.ends(key+".between.0", &t.Between[0], key+".between.1", &t.Between[1]))
	case !t.Of.isZero():
		return bothWays(b.pick(key, t.Of, nil), nil)
	default:
		from, to := b.ends(key+".from", t.From, key+".to", t.To)
		return []Path{{From: from, To: to}}
	}
}

// ends picks the hosts at the two ends of a path. A nil end is every host.
func (b *builder) ends(fromKey string, from *Targets, toKey string, to *Targets) (senders, receivers []int) {
	if from != nil && from.isRest() {
		receivers, senders = b.ends(toKey, to, fromKey, from)
		return senders, receivers
	}
	if from != nil {
		senders = b.pick(fromKey, *from, nil)
	}
	switch {
	case to == nil:
		return senders, nil
	case to.isRest():
		return senders, b.rest(toKey, senders)
	default:
		return senders, b.pick(toKey, *to, nil)
	}
}

func (f *Flap) build(b *builder, key string) {
	blocked := &Impairment{Paths: f.Traffic.paths(b, key), Block: true}
	for at := b.fault.At; at < b.end() && !b.full(); at += f.Down + f.Up {
		b.during(at, min(at+f.Down, b.end()), Event{Effect: EffectImpair, Impairment: blocked})
	}
}

func (d *Delay) build(b *builder, key string) {
	b.impair(Impairment{Paths: d.Traffic.paths(b, key), Delay: d.By, Jitter: d.Jitter})
}

func (l *Loss) build(b *builder, key string) {
	b.impair(Impairment{Paths: l.Traffic.paths(b, key), Loss: l.Rate, Burst: l.Burst})
}

func (ch *Chance) duplicate(b *builder, key string) {
	b.impair(Impairment{Paths: ch.Traffic.paths(b, key), Duplicate: ch.Rate})
}

func (ch *Chance) corrupt(b *builder, key string) {
	b.impair(Impairment{Paths: ch.Traffic.paths(b, key), Corrupt: ch.Rate})
}

func (r *Reorder) build(b *builder, key string) {
	b.impair(Impairment{Paths: r.Traffic.paths(b, key), Reorder: r.Rate, ReorderBy: cmp.Or(r.By, 10*time.Millisecond)})
}

func (bw *Bandwidth) build(b *builder, key string) {
	b.impair(Impairment{Paths: bw.Traffic.paths(b, key), BitsPerSecond: bw.BitsPerSecond})
}
