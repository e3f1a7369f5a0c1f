package overlay

// A Kind says what a message is for. The numbers are part of the wire format.
// Those from firstSchemeKind on are in the files of their schemes.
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

const firstSchemeKind Kind = 64

// A form is the way in which a kind of message travels.
type form uint8

const (
	formRouted form = iota + 1
	formDirect
	formLease
	formReply
)

// traits are what the core has to know of a kind to carry it.
type traits struct {
	form  form
	class Class
	// object says that it carries one. Unless it is a reply, the driver
	// brings the bytes along.
	object bool
}

var kinds = [256]traits{
	kindGet:      {formRouted, ClassLookup, false},
	kindPut:      {formRouted, ClassStoreRing, true},
	kindLocate:   {formRouted, ClassMaintenance, false},
	kindRegister: {formRouted, ClassMaintenance, false},
	kindPurge:    {formRouted, ClassMaintenance, false},

	kindStabilize: {formDirect, ClassMaintenance, false},
	kindPing:      {formDirect, ClassMaintenance, false},
	kindHint:      {formDirect, ClassMaintenance, false},
	kindLeave:     {formDirect, ClassMaintenance, false},
	kindFollowers: {formDirect, ClassMaintenance, false},

	kindCheck:    {formLease, ClassLookup, false},
	kindRelease:  {formLease, ClassLookup, false},
	kindPass:     {formLease, ClassLookup, false},
	kindHandOver: {formLease, ClassLookup, true},

	kindFound:      {formReply, ClassLookup, true},
	kindMissing:    {formReply, ClassLookup, false},
	kindWait:       {formReply, ClassLookup, false},
	kindLent:       {formReply, ClassLookup, true},
	kindLocated:    {formReply, ClassMaintenance, false},
	kindNeighbours: {formReply, ClassMaintenance, false},
	kindPong:       {formReply, ClassMaintenance, false},
	kindAck:        {formReply, ClassMaintenance, false},
	kindBusy:       {formReply, ClassLookup, false},
	kindIdle:       {formReply, ClassLookup, false},
}

// The table cannot be initialized from the schemes, whose code uses it.
func init() {
	for _, scheme := range schemes {
		for kind, traits := range scheme.kinds {
			kinds[kind] = traits
		}
	}
}

func (k Kind) known() bool      { return kinds[k].form != 0 }
func (k Kind) routed() bool     { return kinds[k].form == formRouted }
func (k Kind) aboutLease() bool { return kinds[k].form == formLease }
func (k Kind) reply() bool      { return kinds[k].form == formReply }
func (k Kind) hasObject() bool  { return kinds[k].object }
func (k Kind) ofScheme() bool   { return k >= firstSchemeKind }

func (k Kind) hasKey() bool {
	return k.routed() || k.aboutLease() || k.ofScheme() && !k.reply()
}
