package overlay

import "time"

const (
	// longestWait bounds how long a lookup waits for another node's fetch.
	longestWait = 15 * time.Second
	// reminderPeriod is how often a waiter asks again. That repairs a lost
	// answer, and shows either side that the other is alive.
	reminderPeriod = time.Second
	// waiterSilence is how long either side bears with the other.
	waiterSilence = 3*reminderPeriod + reminderPeriod/2
)

// waitAt follows a "wait" from the home. It calls done with the answer that
// comes in the end, or with nil if the home falls silent.
func (n *Node) waitAt(home Peer, get Message, done func(reply *Message)) {
	start, heard, due := n.now, n.now, n.now+reminderPeriod
	get.Final, get.Waited = true, true
	var listen func(reply *Message)
	listen = func(reply *Message) {
		switch {
		case reply != nil && reply.Kind != kindWait:
			done(reply)
		case reply != nil:
			heard = n.now
			n.await(get.Seq, due-n.now, listen)
		case n.now-heard > waiterSilence:
			done(nil)
		case n.now-start >= longestWait:
			done(&Message{Kind: kindMissing, From: home, Seq: get.Seq})
		default:
			due = n.now + reminderPeriod
			n.await(get.Seq, reminderPeriod, listen)
			reminder := get
			n.tell(home, &reminder)
		}
	}
	n.await(get.Seq, reminderPeriod, listen)
}

// answerCheck tells a home whether this node is fetching under its lease.
func (n *Node) answerCheck(m *Message) {
	reply := Message{Kind: kindIdle, Seq: m.Seq}
	if _, fetching := n.claims[m.Ack]; fetching {
		n.claims[m.Ack], reply.Kind = true, kindBusy
	} else if n.awaited[m.Ack] != nil {
		// The check has overtaken the lease.
		reply.Kind = kindBusy
	}
	n.tell(m.From, &reply)
}

// unclaim ends the fetch that followed a, and reports whether others are known
// to wait for it.
func (n *Node) unclaim(a Answer) (awaited bool) {
	if a.leased {
		awaited = n.claims[a.seq]
		delete(n.claims, a.seq)
	}
	return awaited
}

// Abandon says that no object will follow a miss, because the fetch failed or
// its client left. The next node that waits for the object fetches it instead.
func (n *Node) Abandon(now time.Duration, a Answer) { n.giveBack(now, a, kindRelease) }

// Pass says that the origin's answer to a miss cannot be cached. Those who wait
// for it go to the origin at once, and for a while nobody waits for this key.
func (n *Node) Pass(now time.Duration, a Answer) { n.giveBack(now, a, kindPass) }

func (n *Node) giveBack(now time.Duration, a Answer, kind Kind) {
	n.now = now
	if a.leased {
		n.unclaim(a)
		n.tell(a.homes[Outer], &Message{Kind: kind, Key: a.Key, Ack: a.seq})
	}
}

// tell sends a message on the outer ring to a peer that may be this very node.
func (n *Node) tell(p Peer, m *Message) {
	if p != n.self {
		n.send(p.Addr, m)
		return
	}
	m.From = n.self
	switch {
	case m.Kind.reply():
		n.settle(m)
	case m.Kind.routed():
		n.rings[Outer].route(m)
	default:
		n.receiveLease(m)
	}
}

func (n *Node) receiveLease(m *Message) {
	if m.Kind == kindCheck {
		n.answerCheck(m)
		return
	}
	n.endLease(m)
}
