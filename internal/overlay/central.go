package overlay

import (
	"errors"
	"net/netip"
	"time"
)

// ProxyOptions describe the central proxy, which is one of the nodes.
type ProxyOptions struct {
	// Capacity is the room in the proxy's store, in place of a node's.
	Capacity Capacity `key:"capacity,positive" default:"100MB"`
	// Address is the one at which the proxy meets its peers.
	Address netip.AddrPort `node:"address"`
}

var errNoProxy = errors.New("the scheme needs the option proxy.address: the address at which the central proxy meets its peers")

const (
	// proxyPeriod is how often a proxy that is down is tried again.
	proxyPeriod = time.Second
	// markDirect, on a get, says that its sender takes the proxy for dead.
	markDirect = 1
)

// central is an ordinary shared proxy: every lookup takes one step, to the same
// node, and only that node stores anything. While it is down, all is a miss.
type central struct {
	chord
	proxy   netip.AddrPort
	isProxy bool
	// down says that the proxy has stopped answering pings, and pinging that
	// one is under way.
	down, pinging bool
	// revived, unless nil, is called when the proxy is back.
	revived func()
}

func startCentral(n *Node, c Config) policy { return new(newCentral(n, c)) }

func newCentral(n *Node, config Config) central {
	o := config.Options.Proxy
	c := central{chord: chord{n}, proxy: o.Address, isProxy: o.Address == n.self.Addr}
	if c.isProxy {
		n.store.resize(o.Capacity, Capacity{})
	}
	return c
}

func (c *central) visit(m *Message) bool {
	n := c.node
	switch {
	case m.Kind != kindGet && m.Kind != kindPut && m.Kind != kindPurge:
		return false
	case c.isProxy:
		m.Final = true
		return c.chord.visit(m)
	case !c.down || m.Kind == kindPurge:
		c.toProxy(m)
	case m.Kind == kindGet:
		n.answer(m, Message{Kind: kindMissing})
	}
	return true
}

// offer sends the object straight to the proxy, which needs no lookup to find.
func (c *central) offer(a Answer, object Object) (atHome bool) {
	if !a.Hit() {
		c.putAtProxy(a, object)
	}
	return !a.Hit()
}

func (c *central) putAtProxy(a Answer, object Object) {
	n := c.node
	m := Message{Kind: kindPut, Key: a.Key, Origin: n.self, Seq: a.seq, Object: object}
	if c.isProxy {
		n.accept(&m)
	} else if !c.down {
		c.toProxy(&m)
	}
}

// toProxy sends on a message of this node's own. A second attempt is a reason
// to doubt the proxy.
func (c *central) toProxy(m *Message) {
	if m.Origin != c.node.self {
		return // nodes that disagree on the proxy must not pass it round
	}
	if m.Careful {
		c.doubt()
	}
	onward := *m
	onward.Hops, onward.Final = 1, true
	c.node.send(c.proxy, &onward)
}

func (c *central) doubt() {
	if !c.pinging && !c.isProxy {
		c.pinging = true
		c.ping(1)
	}
}

// ping goes on until the proxy answers.
func (c *central) ping(attempt int) {
	n, seq := c.node, c.node.nextSeq()
	wait := min(n.roundTrips.anyPeer.timeout(), proxyPeriod)
	if c.down {
		wait = max(n.roundTrips.anyPeer.timeout(), proxyPeriod)
	}
	n.await(seq, wait, func(reply *Message) {
		if reply == nil {
			c.down = attempt >= callAttempts
			c.ping(attempt + 1)
			return
		}
		if c.down && c.revived != nil {
			c.revived()
		}
		c.down, c.pinging = false, false
	})
	n.send(c.proxy, &Message{Kind: kindPing, Seq: seq, Sent: n.now})
}

func (c *central) lose(p Peer) {
	if p.Addr == c.proxy {
		c.doubt()
	}
}
