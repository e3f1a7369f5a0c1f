package origin

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"time"
)

const testTTL = 10 * time.Second

// A bench is an origin with a ledger, on a clock that the test moves.
type bench struct {
	*testing.T
	*Server
	object Object
	now    time.Time
	down   bool
}

// newBench changes its object once a minute.
func newBench(t *testing.T, size int64) *bench {
	b := &bench{T: t, object: Object{Number: 7, Size: size}, now: time.Unix(1e9, 0)}
	b.Server = New(func() (time.Duration, bool) { return 0, b.down })
	b.Ledger = NewLedger(testTTL, Updates{PerSecond: 1.0 / 60, Next: func() Object { return b.object }}, 1)
	b.Ledger.now = func() time.Time {
		b.now = b.now.Add(time.Nanosecond)
		return b.now
	}
	return b
}

// eachSize runs a test on objects without and with a stamp.
func eachSize(t *testing.T, test func(*bench)) {
	for _, size := range []int64{3, stampSize, 50_000} {
		t.Run(fmt.Sprint(size), func(t *testing.T) { test(newBench(t, size)) })
	}
}

func (b *bench) wait(d time.Duration) { b.now = b.now.Add(d) }

func (b *bench) fetch(o Object, header ...string) *httptest.ResponseRecorder {
	request := httptest.NewRequest(http.MethodGet, o.Path(), nil)
	for pair := range slices.Chunk(header, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	response := httptest.NewRecorder()
	b.ServeHTTP(response, request)
	return response
}

func (b *bench) open() *Ticket { return b.Ledger.Open(b.object) }

func (b *bench) expect(what string, ticket *Ticket, answer *httptest.ResponseRecorder, want Finding) {
	b.Helper()
	err := ticket.Verify(bytes.NewReader(answer.Body.Bytes()))
	got := ticket.Close()
	if got.StaleAge = got.StaleAge.Round(time.Second); err != nil || got != want {
		b.Errorf("%s: got %+v, %v; want %+v", what, got, err, want)
	}
}

func TestOfRequestsThatShareAFetchOneIsTheMiss(t *testing.T) {
	eachSize(t, func(b *bench) {
		first := b.open()
		second := b.open()
		stored := b.fetch(b.object)
		b.expect("one that joined later", b.open(), stored, Finding{})
		b.expect("the first to end", second, stored, Finding{Reached: true})
		b.expect("the other", first, stored, Finding{})
		b.expect("a later one", b.open(), stored, Finding{})
	})
}

func TestRequestsWithAFetchEachAreAllMisses(t *testing.T) {
	eachSize(t, func(b *bench) {
		first := b.open()
		early := b.fetch(b.object)
		second := b.open()
		b.expect("the second", second, b.fetch(b.object), Finding{Reached: true})
		b.expect("the first", first, early, Finding{Reached: true})
	})
}

func TestAFetchInTheBackgroundIsNoMiss(t *testing.T) {
	b := newBench(t, 100)
	stored := b.fetch(b.object)
	ticket := b.open()
	b.fetch(b.object)
	if b.expect("the older copy", ticket, stored, Finding{}); b.Ledger.Fetches() != 2 {
		t.Errorf("%d fetches, want 2", b.Ledger.Fetches())
	}
}

func TestAValidationRenewsACopyUntilTheObjectChanges(t *testing.T) {
	for condition, validator := range map[string]string{"If-None-Match": "ETag", "If-Modified-Since": "Last-Modified"} {
		eachSize(t, func(b *bench) {
			validate := func(stored *httptest.ResponseRecorder, status int) *httptest.ResponseRecorder {
				answer := b.fetch(b.object, condition, stored.Header().Get(validator))
				if answer.Code != status || answer.Header().Get("Cache-Control") != "public, max-age=10" {
					b.Errorf("%s: got %d with %v, want %d", condition, answer.Code, answer.Header(), status)
				}
				return answer
			}
			stored := b.fetch(b.object)
			b.wait(testTTL + time.Second)
			b.expect("within the slack", b.open(), stored, Finding{})
			b.wait(9 * time.Second)
			b.expect("past it", b.open(), stored, Finding{StaleAge: 20 * time.Second})
			ticket := b.open()
			validate(stored, http.StatusNotModified)
			b.expect("validated", ticket, stored, Finding{Reached: true})
			b.expect("renewed", b.open(), stored, Finding{})
			b.wait(time.Minute)
			ticket = b.open()
			b.expect("the new version", ticket, validate(stored, http.StatusOK), Finding{Reached: true})
			b.expect("the old one", b.open(), stored, Finding{Outdated: true, StaleAge: time.Minute})
		})
	}
}

func TestASlowdownStretchesTheAnnouncedLifeAndTheLedgersClock(t *testing.T) {
	b := newBench(t, 100)
	began := time.Now()
	b.Ledger = NewLedger(testTTL, Updates{}, 100)
	first := b.Ledger.now()
	if got := b.fetch(b.object).Header().Get("Cache-Control"); got != "public, max-age=1000" {
		t.Errorf("Cache-Control is %q", got)
	}
	if passed, really := b.Ledger.now().Sub(first), time.Since(began); passed > really/100+1 {
		t.Errorf("its clock went on by %v in %v", passed, really)
	}
}

func TestOneCachesValidationDoesNotExcuseAnother(t *testing.T) {
	b := newBench(t, 100)
	careful := b.fetch(b.object)
	careless := b.fetch(b.object)
	b.wait(30 * time.Second)
	b.fetch(b.object, "If-None-Match", `"other", W/`+careful.Header().Get("ETag"))
	b.expect("the validated copy", b.open(), careful, Finding{})
	b.expect("the other", b.open(), careless, Finding{StaleAge: 30 * time.Second})
}

func TestAnOldCopyIsNotStaleIfTheOriginRefused(t *testing.T) {
	b := newBench(t, 100)
	stored := b.fetch(b.object)
	b.wait(30 * time.Second)
	b.down = true
	ticket := b.open()
	func() {
		defer func() { _ = recover() }() // that is how a handler drops its connection
		b.fetch(b.object)
	}()
	b.expect("after a try", ticket, stored, Finding{})
	b.expect("without one", b.open(), stored, Finding{StaleAge: 30 * time.Second})
}

func TestATicketAcceptsOnlyWhatTheOriginSent(t *testing.T) {
	for size := range int64(2*stampSize + 1) {
		b := newBench(t, size)
		body := b.fetch(b.object).Body.Bytes()
		wrong := [][]byte{append(slices.Clone(body), 0)}
		for i := range body {
			changed := slices.Clone(body)
			changed[i] ^= 1
			wrong = append(wrong, changed, body[:i])
		}
		if size > 0 {
			wrong = append(wrong, b.fetch(Object{Number: 8, Size: size}).Body.Bytes())
		}
		if err := b.open().Verify(bytes.NewReader(body)); err != nil {
			t.Errorf("the right %d bytes: %v", size, err)
		}
		for _, other := range wrong {
			if err := b.open().Verify(bytes.NewReader(other)); !errors.Is(err, ErrWrongBytes) {
				t.Errorf("%x for %x: got %v", other, body, err)
			}
		}
	}
}

func FuzzValidators(f *testing.F) {
	f.Add(`W/"00ff", *`, "Sat, 01 Jan 2000 00:00:00 GMT")
	f.Fuzz(func(t *testing.T, tags, since string) {
		b := newBench(t, 10)
		if got := b.fetch(b.object, "If-None-Match", tags, "If-Modified-Since", since); got.Code != http.StatusOK {
			t.Errorf("got %d for a copy that was never sent", got.Code)
		}
	})
}
