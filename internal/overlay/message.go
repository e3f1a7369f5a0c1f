package overlay

import "time"

// A Level is one of the two rings that a node can be on.
type Level uint8

// Every node is on the outer ring, and a member also on its group's.
const (
	Outer Level = iota
	Group
	levels
)

func (l Level) other() Level { return 1 - l }

// A Kind says what a message is for. The numbers are part of the wire format.
type Kind uint8

const (
	// These travel hop by hop to the home of Key, which answers Origin.
	kindGet      Kind = 1 // asks for an object
	kindPut      Kind = 2 // hands over Object after the get numbered Seq, and has no answer
	kindLocate   Kind = 3 // asks who the home is
	kindRegister Kind = 4 // enrols Origin in the group that Key stands for
	kindPurge    Kind = 5 // removes the object at every step

	// These go straight to a peer.
	kindStabilize Kind = 16 // "I take you for my successor"
	kindPing      Kind = 17
	kindHint      Kind = 18 // "Peer may be your successor"
	kindLeave     Kind = 19 // "forget me; Peer comes after me"
	kindFollowers Kind = 20 // "my successor list is now Peers"

	// These pass between the home of Key and the holder of the lease that the
	// get numbered Ack was given.
	kindCheck    Kind = 32 // "others are waiting; are you still fetching?"
	kindRelease  Kind = 33 // "let another fetch it"
	kindPass     Kind = 34 // "it cannot be cached"
	kindHandOver Kind = 35 // "Object is for those who wait; I store it elsewhere"

	// These answer the message with the same Seq.
	kindFound      Kind = 48 // to a get, with Object
	kindMissing    Kind = 49 // to a get
	kindWait       Kind = 50 // to a get, for now: another node is fetching
	kindLent       Kind = 51 // to a get that waited, with an Object that the home does not store
	kindLocated    Kind = 52 // to a locate or purge; to a register, with fellow members in Peers
	kindNeighbours Kind = 53 // to a stabilize, with a better successor in Peer and the successor list in Peers
	kindPong       Kind = 54 // to a ping, with the predecessor in Peer
	kindAck        Kind = 55 // to one hop of a careful message
	kindBusy       Kind = 56 // to a check: yes
	kindIdle       Kind = 57 // to a check: no
)

func (k Kind) routed() bool     { return k >= kindGet && k <= kindPurge }
func (k Kind) direct() bool     { return k >= kindStabilize && k <= kindFollowers }
func (k Kind) aboutLease() bool { return k >= kindCheck && k <= kindHandOver }
func (k Kind) reply() bool      { return k >= kindFound && k <= kindIdle }
func (k Kind) known() bool      { return k.routed() || k.reply() || k.direct() || k.aboutLease() }

// A Message is what nodes say to each other. Its Kind decides which fields
// are in use.
type Message struct {
	Kind Kind
	Ring Level
	// Hops counts the steps that a routed message has taken. Its answer
	// repeats the count.
	Hops uint8
	// Final says that the sender takes the receiver for the home.
	Final bool
	// Careful asks every hop to make sure that the next one is alive. Only
	// second attempts pay for that.
	Careful bool
	// Keeps, on a get, says that a miss will be stored on the outer ring.
	Keeps bool
	// Leased, on a "missing", says that others will wait for the asker's fetch.
	Leased bool
	// Waited marks a get that has been told to wait, and the answers to it.
	Waited bool
	// Seq ties an answer to its question, and Ack does so for one hop.
	Seq, Ack uint32
	// Sent is the asker's clock when it asked. Answers echo it, so that even
	// a late one measures the round trip.
	Sent time.Duration
	// Group identifies the sender's group, when Ring is Group.
	Group  ID
	Key    Key
	From   Peer
	Origin Peer
	Peer   Peer
	// Peers may be shared with the sender, and is never written to.
	Peers  []Peer
	Object Object
}

// A Class is the heading under which a message is counted.
type Class uint8

// The classes, and their number.
const (
	ClassLookup Class = iota
	ClassStoreRing
	ClassStoreGroup
	ClassMaintenance
	Classes
)

// Class returns the heading under which m is counted.
func (m *Message) Class() Class {
	switch m.Kind {
	case kindGet, kindFound, kindMissing, kindWait, kindLent,
		kindCheck, kindRelease, kindPass, kindHandOver, kindBusy, kindIdle:
		return ClassLookup
	case kindPut:
		if m.Ring == Group {
			return ClassStoreGroup
		}
		return ClassStoreRing
	default:
		return ClassMaintenance
	}
}

// IsAnswer reports whether m answers a question. The driver need not send a
// large object along with an answer: the asker can come and fetch it.
func (m *Message) IsAnswer() bool { return m.Kind.reply() }
