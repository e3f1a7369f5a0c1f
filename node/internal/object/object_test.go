package object

import (
	"crypto/sha256"
	"errors"
	"io"
	"net/http"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/ringlab/ringlab/node/internal/httpcache"
)

var noon = time.Date(2025, 1, 1, 12, 0, 0, 0, time.UTC)

func sample() *Object {
	response := httpcache.NewResponse(http.StatusOK, http.Header{"A": {"1: 2", ""}, "Cache-Control": {"max-age=5"}})
	head := Head{URL: "http://a.test/", Response: response, Variant: "\n:", VariantSalt: 7, Generated: noon.Add(-time.Minute)}
	return new(Spooler).Assemble(head, &Body{Descriptor: descriptorOf("body")})
}

func descriptorOf(text string) Descriptor {
	return Descriptor{int64(len(text)), sha256.Sum256([]byte(text))}
}

func TestAgeCrossesToANodeWhoseClockIsWrong(t *testing.T) {
	o := sample()
	theirs := noon.AddDate(-3, 0, 0)
	head, descriptor, err := ParseHead(o.AppendHead(nil, noon), theirs)
	if age := head.Age(theirs.Add(time.Second)); err != nil || age != 61*time.Second {
		t.Fatalf("got the age %v, %v", age, err)
	}
	if head.Generated = o.Generated; !reflect.DeepEqual(head, o.Head) || descriptor != o.Body.Descriptor {
		t.Errorf("got %+v, want %+v", head, o.Head)
	}
}

func TestADepotTakesOnlySoundBodiesWithinItsLimits(t *testing.T) {
	d := &Spooler{Largest: 5}
	for _, test := range []struct {
		sent, labelled string
		want           error
	}{{"right", "right", nil}, {"wrong", "right", ErrDamaged}, {"ri", "right", io.EOF}, {"longer", "longer", ErrTooLarge}} {
		if _, err := d.Receive(strings.NewReader(test.sent), descriptorOf(test.labelled)); !errors.Is(err, test.want) {
			t.Errorf("%+v: got %v", test, err)
		}
		if _, err := d.Copy([]byte(test.sent), descriptorOf(test.labelled)); (err == nil) != (test.want == nil) {
			t.Errorf("%+v: a copy got %v", test, err)
		}
	}
	if left := d.reserved.Load(); left != 0 {
		t.Errorf("%d bytes are still reserved", left)
	}
	d.Largest = leastBudget
	for range concurrentLargest {
		defer d.Begin(d.Largest).Discard()
	}
	if err := d.Begin(1).Err(); !errors.Is(err, ErrBusy) {
		t.Errorf("got %v beyond the budget", err)
	}
}

func TestAnyPartOfABodyCanBeRead(t *testing.T) {
	text := strings.Repeat("0123456", chunkSize/2)
	for _, spool := range []string{"", t.TempDir()} {
		body, err := (&Spooler{Largest: 1 << 20, Dir: spool}).Receive(strings.NewReader(text), descriptorOf(text))
		if err != nil {
			t.Fatal(err)
		}
		content, err := body.Open()
		if err != nil {
			t.Fatal(err)
		}
		for _, part := range [][2]int{{0, len(text)}, {chunkSize - 1, chunkSize + 1}, {chunkSize, 2 * chunkSize}, {len(text), len(text)}} {
			var got strings.Builder
			if err := content.Copy(&got, int64(part[0]), int64(part[1]-part[0])); err != nil || got.String() != text[part[0]:part[1]] {
				t.Errorf("the part %v is wrong: %v", part, err)
			}
		}
		content.Close()
	}
}

func FuzzParseHead(f *testing.F) {
	f.Add(sample().AppendHead(nil, noon))
	f.Fuzz(func(t *testing.T, b []byte) {
		head, descriptor, err := ParseHead(b, noon)
		if err != nil {
			return
		}
		o := &Object{Head: head, Body: &Body{Descriptor: descriptor}}
		if again, _, err := ParseHead(o.AppendHead(nil, noon), noon); err != nil || !reflect.DeepEqual(again, head) {
			t.Errorf("%+v comes back as %+v, %v", head, again, err)
		}
	})
}
