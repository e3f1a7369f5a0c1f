package sim

import "time"

// A queue holds what is yet to happen, earliest first and in the order of
// scheduling among equals. It is a heap of its own because container/heap's
// interface calls would be a third of a simulation's time.
type queue struct {
	entries []entry
	count   uint64
}

type entry struct {
	due   time.Duration
	order uint64
	event event
}

type event interface{ happen() }

// A call is any event that is too rare to deserve a type.
type call func()

func (c call) happen() { c() }

func (e *entry) before(other *entry) bool {
	return e.due < other.due || e.due == other.due && e.order < other.order
}

// Four children a parent keep the heap shallow, and siblings in cache together.
const arity = 4

func (q *queue) push(due time.Duration, ev event) {
	q.count++
	e := entry{due, q.count, ev}
	q.entries = append(q.entries, e)
	i := len(q.entries) - 1
	for i > 0 {
		parent := (i - 1) / arity
		if !e.before(&q.entries[parent]) {
			break
		}
		q.entries[i], i = q.entries[parent], parent
	}
	q.entries[i] = e
}

func (q *queue) pop() entry {
	n := len(q.entries) - 1
	first, last := q.entries[0], q.entries[n]
	i := 0
	for child := 1; child < n; child = arity*i + 1 {
		least := child
		for sibling := child + 1; sibling < min(child+arity, n); sibling++ {
			if q.entries[sibling].before(&q.entries[least]) {
				least = sibling
			}
		}
		if !q.entries[least].before(&last) {
			break
		}
		q.entries[i], i = q.entries[least], least
	}
	q.entries[i], q.entries[n] = last, entry{}
	q.entries = q.entries[:n]
	return first
}
