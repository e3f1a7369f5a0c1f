package overlay

import (
	"slices"
	"time"
)

// A View is what a node believes about the rings.
type View struct {
	Self  Peer     `json:"self"`
	Outer RingView `json:"ring"`
	// Group is nil outside a group.
	Group *RingView `json:"group,omitempty"`
}

// A RingView is a node's tables for one ring. All are empty when it is alone.
type RingView struct {
	Predecessor Peer   `json:"predecessor,omitzero"`
	Successors  []Peer `json:"successors,omitempty"`
	// Fingers leaves out those that are the successor or the node itself.
	Fingers []Finger `json:"fingers,omitempty"`
}

// A Finger is the first node at least 2^Bit places further on.
type Finger struct {
	Bit int `json:"bit"`
	Peer
}

// Successor returns the next node, or nobody.
func (v RingView) Successor() Peer {
	if len(v.Successors) == 0 {
		return Peer{}
	}
	return v.Successors[0]
}

// View returns a copy of the node's tables.
func (n *Node) View() View {
	v := View{Self: n.self, Outer: n.rings[Outer].view()}
	if r := n.rings[Group]; r != nil {
		v.Group = new(r.view())
	}
	return v
}

func (r *ring) view() RingView {
	v := RingView{Predecessor: r.predecessor, Successors: slices.Clone(r.successors)}
	for i, f := range r.fingers {
		if !f.IsZero() && f != r.successor() {
			v.Fingers = append(v.Fingers, Finger{i, f})
		}
	}
	return v
}

// Assume gives a new node its tables, as if it had joined long ago. It spares
// a large simulation the start-up; real nodes never use it.
func (n *Node) Assume(now time.Duration, v View) {
	n.now = now
	n.rings[Outer].assume(v.Outer)
	if v.Group != nil {
		n.rings[Group].assume(*v.Group)
	}
}

func (r *ring) assume(v RingView) {
	r.joining = false
	r.dormant = false
	r.introduced = true
	r.silentSeeds = nil
	r.predecessor = v.Predecessor
	r.successors = v.Successors
	for _, f := range v.Fingers {
		r.fingers[f.Bit] = f.Peer
		r.sought[f.Bit] = true
	}
	for _, c := range []*Task{r.stabilizing, r.positionCheck, r.searching, r.fixing} {
		if c != nil {
			c.slowDown()
		}
	}
}
