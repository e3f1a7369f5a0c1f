package overlay

import (
	"bytes"
	"net/netip"
	"reflect"
	"testing"
	"time"
)

var (
	peer4 = Peer{ID: 4, Addr: netip.MustParseAddrPort("192.0.2.4:7400")}
	peer6 = Peer{ID: 6, Addr: netip.MustParseAddrPort("[2001:db8::6]:7400")}

	samples = []Message{
		{Kind: kindGet, Ring: Group, Group: 9, Hops: 2, Final: true, Careful: true, Seq: 1, Ack: 2, Sent: time.Hour, Key: KeyOf("a"), From: peer4, Origin: peer6},
		{Kind: kindPut, Key: KeyOf("b"), From: peer4, Origin: peer4, Object: Elsewhere(3)},
		{Kind: kindNeighbours, From: peer4, Peer: peer6, Peers: []Peer{peer4, peer6}},
		{Kind: kindPong, From: peer4},
		{Kind: kindHandOver, Key: KeyOf("c"), Ack: 7, From: peer4, Object: Elsewhere(3)},
		{Kind: kindMissing, Keeps: true, Leased: true, Waited: true, From: peer4},
		{Kind: kindFound, From: peer4, Peer: peer6, Note: Note{1, 2, []uint64{3, 4}}, Object: Elsewhere(5)},
		{Kind: kindCopy, Key: KeyOf("d"), From: peer4, Object: Elsewhere(5)},
		{Kind: kindSummary, Key: KeyOf("e"), From: peer4, Note: Note{Value: 1, Words: []uint64{2}}},
		{Kind: kindGossip, From: peer4, Note: figures{1, 2}.note()},
		{Kind: kindRecall, Key: KeyOf("f"), From: peer4},
		{Kind: kindProbe, From: peer4, Note: Note{Words: []uint64{2}}},
	}
)

func TestMessagesSurviveTheWire(t *testing.T) {
	for _, want := range samples {
		var got Message
		if _, err := got.Parse(want.Append(nil), peer4.Addr); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v\nwant %+v", got, err, want)
		}
	}
}

func TestBadMessagesAreRefused(t *testing.T) {
	pong := samples[3].Append(nil)
	for want, datagram := range map[string][]byte{
		"the message is cut short":                          pong[:len(pong)-1],
		"bytes follow the message":                          append(bytes.Clone(pong), 0),
		"the message has version 9, and this node speaks 1": {9, 1, 0, 0},
		"unknown kind 255":                                  {1, 255, 0, 0},
		"a peer has no address":                             (&Message{Kind: kindGet}).Append(nil),
		"an object has a negative size":                     (&Message{Kind: kindFound, Object: Elsewhere(-1)}).Append(nil),
	} {
		if _, err := new(Message).Parse(datagram, peer4.Addr); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// FuzzMessage also hands whatever parses to a node, which must bear it.
func FuzzMessage(f *testing.F) {
	for _, m := range samples {
		f.Add(m.Append(nil))
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		var m Message
		payload, err := m.Parse(datagram, peer4.Addr)
		if err != nil {
			return
		}
		if again := append(m.Append(nil), payload...); !bytes.Equal(again, datagram) {
			t.Fatalf("%x is written back as %x", datagram, again)
		}
		for _, scheme := range Schemes() {
			for _, proxy := range []Peer{peer4, peer6} {
				c := Config{Self: peer6, Group: "g", Scheme: scheme, Capacity: Capacity{Objects: 1}, Options: Options{}.For(scheme)}
				c.Options.Proxy.Address, c.Options.Subway.Filter.Bytes = proxy.Addr, 64
				c.Options.Subway.Period = time.Second
				n, err := New(0, c, discard{})
				if err != nil {
					t.Fatal(err)
				}
				n.Receive(0, new(m))
				n.Tick(time.Minute)
			}
		}
	})
}

type discard struct{}

func (discard) Send(netip.AddrPort, Message) {}
