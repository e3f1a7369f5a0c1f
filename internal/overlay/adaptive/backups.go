package adaptive

import (
	"time"

	"github.com/ringlab/ringlab/internal/overlay"
)

// A crash costs a miss for each object of the node that is asked for again. So
// while peers are being lost, a home gives its successor a backup of each object
// that has had a hit. That is a copy like any other, held by the node that would
// become the home.

const (
	// backupWorth ranks a backup above an object that was asked for once, and below
	// one that was asked for twice.
	backupWorth = 1.5
	// maxBurst is how many objects a neighbour is sent when it starts.
	maxBurst = 32
)

// kindBackup says "keep Object as a copy".
var kindBackup = overlay.DefineKind(80, overlay.Traits{Form: overlay.Direct, Class: overlay.ClassStoreRing, Object: true})

func (a *adaptive) seesChurn() bool { return a.Node.Now() < a.churnUntil }

// transitAllowance is how much sooner a backup ends than its grant, since its
// holder cannot tell how long it was on its way.
func (a *adaptive) transitAllowance() time.Duration { return a.grants.life / 4 }

func (a *adaptive) backupEnd() time.Duration {
	return a.Node.Now() + a.grants.life - a.transitAllowance()
}

// backsUp reports whether the object of key is this node's to back up.
func (a *adaptive) backsUp(key overlay.Key) bool {
	return a.seesChurn() && a.Node.Owns(key.Place) && !a.heldCopies.has(key)
}

// backUpIfNeeded follows a hit at the home.
func (a *adaptive) backUpIfNeeded(key overlay.Key) {
	if successor, ok := a.successor(); ok && a.backsUp(key) && a.grants.left(key, successor) <= a.transitAllowance() {
		a.backUp(key, successor)
	}
}

// backUpAnew replaces the backups that a successor has lost.
func (a *adaptive) backUpAnew(successor overlay.Peer) {
	for _, in := range a.ranking.strongest(maxBurst, func(in *resident) bool {
		return a.backsUp(in.entry.Key) && a.Node.Now() < in.vouchedUntil && a.ranking.requests(in) > backupWorth
	}) {
		a.backUp(in.entry.Key, successor)
	}
}

func (a *adaptive) backUp(key overlay.Key, successor overlay.Peer) {
	n := a.Node
	if e := n.Store().Peek(key); e != nil && a.grants.add(key, successor, 0) {
		n.Send(successor.Addr, &overlay.Message{Kind: kindBackup, Key: key, Object: e.Object})
	}
}

func (a *adaptive) keepBackup(m *overlay.Message) {
	if n := a.Node; a.copies && m.From == n.Predecessor() && !n.Owns(m.Key.Place) && !n.Purged(m.Key) {
		a.ranking.credit(m.Key, backupWorth)
		a.heldCopies.put(m.Key, m.Object, a.backupEnd())
	}
}
