package origin

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/ringlab/ringlab/internal/slowdown"
)

const (
	// stampSize is how many bytes at the start of a body name the fetch that it came
	// from. A smaller object has no stamp, and tells only its version.
	stampSize = 8
	// ageSlack is how far past the TTL an answer may be and not count as stale: a second
	// because HTTP counts whole ones, and another for the way from the origin.
	ageSlack = 2 * time.Second
)

// A stamp is a random number other than zero, from which the rest of a body follows.
type stamp uint64

// A Ledger keeps what the origin has sent, so that a body alone tells whether it is
// right, where it came from and how old it is. It is safe for concurrent use.
type Ledger struct {
	ttl      time.Duration
	updates  Updates
	slowdown slowdown.Factor
	// now keeps the scenario's pace.
	now func() time.Time

	mu      sync.Mutex
	objects map[Object]*history
	copies  map[stamp]*sentCopy
	fetches int64
	// began is when the first client asked, and updated counts the updates since.
	began   time.Time
	updated int64
}

// Updates say how objects change. The zero value changes none.
type Updates struct {
	PerSecond float64
	// Next returns the object to change next.
	Next func() Object
}

type history struct {
	version uint64
	// editions are the versions that have been sent, the oldest first.
	editions []*edition
	// open counts the clients that wait for the object, and visits are the requests
	// that have reached the origin meanwhile and are no client's miss yet.
	open   int
	visits []visit
	// refused is when a fault last turned a request away.
	refused time.Time
}

type edition struct {
	version uint64
	// anyFresh is when some copy was last sent or confirmed. allFresh is when a
	// request that did not name its copy was last told that nothing had changed.
	anyFresh, allFresh time.Time
}

type sentCopy struct {
	object  Object
	edition *edition
	// fresh is when it was sent, or last confirmed.
	fresh time.Time
}

// A visit sent or confirmed the copy with a stamp, or confirmed any for zero.
type visit struct {
	at    time.Time
	stamp stamp
}

// NewLedger returns the ledger of objects that are fresh for ttl, or for good if
// that is zero. All its times and rates are the scenario's.
func NewLedger(ttl time.Duration, updates Updates, factor slowdown.Factor) *Ledger {
	epoch := time.Now()
	now := func() time.Time { return epoch.Add(factor.Since(epoch)) }
	return &Ledger{ttl: ttl, updates: updates, slowdown: factor, now: now, objects: map[Object]*history{}, copies: map[stamp]*sentCopy{}}
}

// Fetches counts the requests for objects that have reached the origin.
func (l *Ledger) Fetches() int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.fetches
}

// current returns an object's history once all updates that are due have been made.
// The caller holds l.mu.
func (l *Ledger) current(o Object, now time.Time) *history {
	for !l.began.IsZero() && float64(l.updated+1) <= now.Sub(l.began).Seconds()*l.updates.PerSecond {
		l.updated++
		l.historyOf(l.updates.Next()).version++
	}
	return l.historyOf(o)
}

func (l *Ledger) historyOf(o Object) *history {
	h := l.objects[o]
	if h == nil {
		h = new(history)
		l.objects[o] = h
	}
	return h
}

func (l *Ledger) recordRefusal(o Object) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.fetches++
	l.historyOf(o).refused = l.now()
}

// A reply is what the origin answers to one request.
type reply struct {
	version     uint64
	stamp       stamp
	notModified bool
}

// reply decides on the answer to a request, and records it.
func (l *Ledger) reply(o Object, has validators) reply {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.fetches++
	now := l.now()
	h := l.current(o, now)
	if n := len(h.editions); n == 0 || h.editions[n-1].version != h.version {
		h.editions = append(h.editions, &edition{version: h.version})
	}
	e := h.editions[len(h.editions)-1]
	e.anyFresh = now
	r := reply{version: h.version, notModified: true}
	named := slices.IndexFunc(has.stamps, func(s stamp) bool { return l.copies[s] != nil && l.copies[s].edition == e })
	switch {
	case named >= 0:
		r.stamp = has.stamps[named]
		l.copies[r.stamp].fresh = now
	case !has.since.Before(modified(h.version)):
		e.allFresh = now
	default:
		r.notModified = false
		r.stamp = stamp(rand.Uint64() | 1)
		l.copies[r.stamp] = &sentCopy{object: o, edition: e, fresh: now}
	}
	if h.open > 0 {
		h.visits = append(h.visits, visit{now, r.stamp})
	}
	return r
}

func (r reply) body(o Object) io.Reader {
	if o.Size < stampSize {
		return o.content(r.version)
	}
	head := binary.BigEndian.AppendUint64(nil, uint64(r.stamp))
	return io.MultiReader(bytes.NewReader(head), o.afterStamp().content(uint64(r.stamp)))
}

func (o Object) afterStamp() Object { return Object{o.Number, o.Size - stampSize} }

// A Ticket follows one request of a client.
type Ticket struct {
	ledger  *Ledger
	object  Object
	history *history
	sent    time.Time
	// version was the object's when the request was sent.
	version uint64
	// edition is nil unless the right bytes have come. stamp is zero if they have none.
	edition *edition
	stamp   stamp
}

// Open is called before a client asks for an object. The ticket must be closed.
func (l *Ledger) Open(o Object) *Ticket {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := l.now()
	if l.began.IsZero() {
		l.began = now
	}
	h := l.current(o, now)
	h.open++
	return &Ticket{ledger: l, object: o, history: h, sent: now, version: h.version}
}

// Verify is like [Object.Verify], and accepts any body that the origin has sent for
// the object.
func (t *Ticket) Verify(body io.Reader) error {
	head, err := io.ReadAll(io.LimitReader(body, stampSize))
	if err != nil {
		return err
	}
	e, s := t.identify(head)
	if e == nil {
		return fmt.Errorf("%w: the origin has sent no body that begins with %q for it", ErrWrongBytes, head)
	}
	if s != 0 {
		if err := verify(body, t.object.afterStamp().content(uint64(s)), stampSize, t.object.Size); err != nil {
			return err
		}
	}
	t.edition = e
	t.stamp = s
	return nil
}

// identify returns nil unless some body of the object began with head.
func (t *Ticket) identify(head []byte) (*edition, stamp) {
	t.ledger.mu.Lock()
	defer t.ledger.mu.Unlock()
	switch {
	case t.object.Size < stampSize:
		for _, e := range slices.Backward(t.history.editions) {
			if want, _ := io.ReadAll(t.object.content(e.version)); bytes.Equal(head, want) { // it cannot fail
				return e, 0
			}
		}
	case len(head) == stampSize:
		s := stamp(binary.BigEndian.Uint64(head))
		if c := t.ledger.copies[s]; c != nil && c.object == t.object {
			return c.edition, s
		}
	}
	return nil, 0
}

// A Finding is what the origin knows of a request that has ended.
type Finding struct {
	// Reached is true if the origin sent or confirmed the answer for this request. Of
	// several that shared one fetch, it is true for one. For a request that failed, it
	// says whether the origin was asked for the object meanwhile.
	Reached bool
	// Outdated is true if a newer version existed when the request was sent.
	Outdated bool
	// StaleAge is the answer's age if that is more than HTTP allows, and else zero.
	StaleAge time.Duration
}

// Close ends the request.
func (t *Ticket) Close() (f Finding) {
	l := t.ledger
	l.mu.Lock()
	defer l.mu.Unlock()
	h := t.history
	defer func() {
		if h.open--; h.open == 0 {
			h.visits = nil
		}
	}()
	own := slices.IndexFunc(h.visits, func(v visit) bool {
		return !v.at.Before(t.sent) && (v.stamp == t.stamp || v.stamp == 0 || t.stamp == 0)
	})
	refused := !h.refused.Before(t.sent)
	if t.edition == nil {
		return Finding{Reached: own >= 0 || refused}
	}
	if f.Reached = own >= 0; f.Reached {
		h.visits = slices.Delete(h.visits, own, own+1)
	}
	f.Outdated = t.edition.version < t.version
	age := t.sent.Sub(t.edition.anyFresh)
	if t.stamp != 0 {
		age = min(t.sent.Sub(l.copies[t.stamp].fresh), t.sent.Sub(t.edition.allFresh))
	}
	// RFC 9111 lets a cache that cannot reach the origin serve what it has.
	if l.ttl > 0 && age > l.ttl+ageSlack && !refused {
		f.StaleAge = age
	}
	return f
}
