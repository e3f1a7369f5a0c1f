package model

import (
	"cmp"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
)

// A Loss counts what a loss of power undid.
type Loss struct {
	// Names were made, replaced or removed. Sectors are of the files that are left.
	Names, Sectors int64
}

// A luck decides which unsynced changes reached the disk.
type luck struct {
	share float64
	rand  *rand.Rand
}

func (l luck) keeps() bool { return l.rand.Float64() < l.share }

// part returns from 0 to n, and on average the share of it.
func (l luck) part(n int64) int64 {
	least := max(0, 2*l.share-1)
	most := min(1, 2*l.share)
	return int64(float64(n) * (least + (most-least)*l.rand.Float64()))
}

// LosePower undoes what was not synced, but for a share of it that follows from the seed.
func (f *FS) LosePower(keep float64, seed uint64) (lost Loss, err error) {
	l := luck{share: keep, rand: rand.New(rand.NewPCG(seed, 0))}
	lost.Names = f.loseNames(l)
	f.recount()
	for _, id := range slices.Sorted(maps.Keys(f.nodes)) {
		n := f.nodes[id]
		if n.Attributes != n.synced && !l.keeps() {
			n.Attributes = n.synced
		}
		n.synced = n.Attributes
		if n.content != nil {
			sectors, failure := n.content.losePower(l)
			lost.Sectors += sectors
			err = errors.Join(err, failure)
		}
	}
	return lost, err
}

func (f *FS) loseNames(l luck) (lost int64) {
	var slots []*slot
	for _, n := range f.nodes {
		if n.folder != nil {
			slots = slices.AppendSeq(slots, maps.Values(n.unsynced))
		}
	}
	slices.SortFunc(slots, func(a, b *slot) int { return cmp.Compare(a.number, b.number) })
	decided := map[*change]bool{}
	for _, s := range slots {
		if !decided[s.change] && l.keeps() {
			f.save(s.change)
		}
		decided[s.change] = true
	}
	for _, s := range slots {
		if s.change.slots[s] {
			s.in.put(s.name, s.old)
			delete(s.in.unsynced, s.name)
			lost++
		}
	}
	f.moves = newChange()
	return lost
}

// recount counts the links anew, and drops the nodes that the root does not lead to.
func (f *FS) recount() {
	for _, n := range f.nodes {
		n.links = 0
		n.holds = 0
	}
	var visit func(*Node)
	visit = func(n *Node) {
		if n.links++; n.folder != nil {
			for _, entry := range n.entries {
				visit(entry)
			}
		}
	}
	visit(f.Root)
	for _, n := range f.nodes {
		f.collect(n)
	}
}
