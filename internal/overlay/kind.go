package overlay

import "fmt"

// A Kind says what a message is for. The numbers are part of the wire format.
// Those from firstSchemeKind on are defined by the schemes, with [DefineKind].
type Kind uint8

// The kinds of the core. Those that a policy may send or look for are exported.
const (
	// These travel hop by hop to the home of Key, which answers Origin.
	KindGet      Kind = 1 // asks for an object
	KindPut      Kind = 2 // hands over Object after the get numbered Seq, and has no answer
	kindLocate   Kind = 3 // asks who the home is
	kindRegister Kind = 4 // registers Origin in the group that Key stands for
	KindPurge    Kind = 5 // removes the object at every step

	// These go straight to a peer.
	kindStabilize  Kind = 16 // "I take you for my successor"
	KindPing       Kind = 17
	kindHint       Kind = 18 // "Peer may be your successor, or your finger"
	kindLeave      Kind = 19 // "forget me; Peer comes after me"
	kindSuccessors Kind = 20 // "my successor list is now Peers"

	// These pass between the home of Key and the holder of the lease that the
	// get numbered Ack was given.
	kindCheck     Kind = 32 // "others are waiting; are you still fetching?"
	kindRelease   Kind = 33 // "let another fetch it"
	kindPass      Kind = 34 // "it cannot be cached"
	kindHandOver  Kind = 35 // "Object is for those who wait; I store it elsewhere"
	kindStreaming Kind = 36 // "the body is coming in, and can be read from me"

	// These answer the message with the same Seq.
	KindFound      Kind = 48 // to a get, with Object
	KindMissing    Kind = 49 // to a get
	kindWait       Kind = 50 // to a get, for now: another node is fetching; if it streams, it is in Peers and the Seq of its get in Note
	kindLent       Kind = 51 // to a get that waited, with an Object that the home does not store
	KindLocated    Kind = 52 // to a purge; to a locate, with the predecessor in Peer if the place lies before it; to a register, with other members in Peers
	kindNeighbours Kind = 53 // to a stabilize, with a better successor in Peer and the successor list in Peers
	kindPong       Kind = 54 // to a ping, with the predecessor in Peer
	kindAck        Kind = 55 // to one hop of a careful message
	kindBusy       Kind = 56 // to a check: yes
	kindIdle       Kind = 57 // to a check: no
)

const firstSchemeKind Kind = 64

// A Form is the way in which a kind of message travels.
type Form uint8

// The forms.
const (
	Routed Form = iota + 1 // hop by hop to the home of Key
	Direct                 // straight to a peer
	aboutLease
	Reply // to the sender of the question with the same Seq
)

// Traits are what the core has to know of a kind to carry it.
type Traits struct {
	Form  Form
	Class Class
	// Object says that it carries one. Unless it is a reply, the driver
	// brings the bytes along.
	Object bool
}

var kinds = [256]Traits{
	KindGet:      {Routed, ClassLookup, false},
	KindPut:      {Routed, ClassStoreRing, true},
	kindLocate:   {Routed, ClassMaintenance, false},
	kindRegister: {Routed, ClassMaintenance, false},
	KindPurge:    {Routed, ClassMaintenance, false},

	kindStabilize:  {Direct, ClassMaintenance, false},
	KindPing:       {Direct, ClassMaintenance, false},
	kindHint:       {Direct, ClassMaintenance, false},
	kindLeave:      {Direct, ClassMaintenance, false},
	kindSuccessors: {Direct, ClassMaintenance, false},

	kindCheck:     {aboutLease, ClassLookup, false},
	kindRelease:   {aboutLease, ClassLookup, false},
	kindPass:      {aboutLease, ClassLookup, false},
	kindHandOver:  {aboutLease, ClassLookup, true},
	kindStreaming: {aboutLease, ClassLookup, false},

	KindFound:      {Reply, ClassLookup, true},
	KindMissing:    {Reply, ClassLookup, false},
	kindWait:       {Reply, ClassLookup, false},
	kindLent:       {Reply, ClassLookup, true},
	KindLocated:    {Reply, ClassMaintenance, false},
	kindNeighbours: {Reply, ClassMaintenance, false},
	kindPong:       {Reply, ClassMaintenance, false},
	kindAck:        {Reply, ClassMaintenance, false},
	kindBusy:       {Reply, ClassLookup, false},
	kindIdle:       {Reply, ClassLookup, false},
}

// DefineKind adds a scheme's kind to the wire format, for a package-level
// variable. It panics if the number is taken or belongs to the core.
func DefineKind(k Kind, t Traits) Kind {
	if k.known() || !k.ofScheme() {
		panic(fmt.Sprintf("overlay: message kind %d is not free", k))
	}
	kinds[k] = t
	return k
}

func (k Kind) known() bool     { return kinds[k].Form != 0 }
func (k Kind) routed() bool    { return kinds[k].Form == Routed }
func (k Kind) ofLease() bool   { return kinds[k].Form == aboutLease }
func (k Kind) reply() bool     { return kinds[k].Form == Reply }
func (k Kind) hasObject() bool { return kinds[k].Object }
func (k Kind) ofScheme() bool  { return k >= firstSchemeKind }

func (k Kind) hasKey() bool {
	return k.routed() || k.ofLease() || k.ofScheme() && !k.reply()
}
