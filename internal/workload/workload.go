// Package workload makes the stream of requests of a run: which node asks for
// which object. The stream follows from the seed alone, and takes constant time
// a request and no memory that grows with their number.
package workload

import (
	"fmt"
	"math/rand/v2"
)

// A Kind is a way of choosing requests.
type Kind string

// The kinds of workload.
const (
	// Zipf lets any node ask for objects of Zipf-distributed popularity.
	Zipf Kind = "zipf"
	// GroupZipf does the same, but each group favours objects of its own.
	GroupZipf Kind = "group-zipf"
)

// Kinds lists every kind.
func Kinds() []Kind {
	return []Kind{Zipf, GroupZipf}
}

// Config describes a workload.
type Config struct {
	// Kind is one of Kinds.
	Kind Kind
	// Objects is the number of objects, from 1 to 2^53.
	Objects int64
	// Alpha is the skew, 0 or more: the object of rank k is requested in
	// proportion to k^-Alpha.
	Alpha float64
	// Requests is the length of the stream, warm-up included.
	Requests int64
	// MinSize and MaxSize bound an object's bytes; 0 <= MinSize <= MaxSize.
	MinSize, MaxSize int64
}

// A Population is the nodes that make requests.
type Population struct {
	// Nodes is their number, at least 1.
	Nodes int
	// GroupSize is the size of a full group, or 0 without groups.
	GroupSize int
	// Groups lists the members of each group.
	Groups [][]int
}

// A Request is one node's wish for one object.
type Request struct {
	Node int
	// Object is the object's rank in popularity, from 1.
	Object uint64
	Size   int64
}

// A Source yields requests in order. It is not safe for concurrent use.
type Source interface {
	// Next returns the next request, or false when there are no more.
	Next() (Request, bool)
}

// requestStream keeps these random numbers apart from others of the same seed.
const requestStream = 0x776f726b6c6f6164

// New returns the requests of a workload. The caller has checked c and p
// against the limits of their fields.
func New(seed uint64, c Config, p Population) Source {
	s := &zipfSource{
		left:  c.Requests,
		rand:  rand.New(rand.NewPCG(mix(seed), requestStream)),
		ranks: newZipf(c.Objects, c.Alpha),
		sizes: NewSizes(seed, c),
	}
	switch c.Kind {
	case Zipf:
		s.requesters = anyNode(p.Nodes)
	case GroupZipf:
		s.requesters = newGroupAffinity(c.Objects, p)
	default:
		panic(fmt.Sprintf("workload: unknown kind %q", c.Kind))
	}
	return s
}

type zipfSource struct {
	left       int64
	rand       *rand.Rand
	ranks      zipf
	sizes      Sizes
	requesters requesters
}

func (s *zipfSource) Next() (Request, bool) {
	if s.left <= 0 {
		return Request{}, false
	}
	s.left--
	rank := s.ranks.draw(s.rand)
	return Request{Node: s.requesters.pick(rank, s.rand), Object: rank, Size: s.sizes.Of(rank)}, true
}
