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
	kindPut      Kind = 2 // hands over Object, and has no answer
	kindLocate   Kind = 3 // asks who the home is
	kindRegister Kind = 4 // enrols Origin in the group that Key stands for

	// These go straight to a peer.
	kindStabilize Kind = 5 // "I take you for my successor"
	kindPing      Kind = 6
	kindHint      Kind = 7 // "Peer may be your successor"
	kindLeave     Kind = 8 // "forget me; Peer comes after me"
	kindFollowers Kind = 9 // "my successor list is now Peers"

	// These answer the message with the same Seq.
	kindFound      Kind = 10 // to a get, with Object
	kindMissing    Kind = 11 // to a get
	kindLocated    Kind = 12 // to a locate; to a register, with fellow members in Peers
	kindNeighbours Kind = 13 // to a stabilize, with a better successor in Peer and the successor list in Peers
	kindPong       Kind = 14 // to a ping, with the predecessor in Peer
	kindAck        Kind = 15 // to one hop of a careful message
)

func (k Kind) routed() bool { return k >= kindGet && k <= kindRegister }
func (k Kind) reply() bool  { return k >= kindFound && k <= kindAck }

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
	case kindGet, kindFound, kindMissing:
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
