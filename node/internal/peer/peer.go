// Package peer drives the overlay protocol with real sockets and a real clock.
// Messages travel in UDP datagrams, and objects too large for one over TCP.
package peer

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/ringlab/ringlab/internal/nodeapi"
	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/node/internal/object"
)

// maxDatagram leaves room for IPv6 and a tunnel in a packet of 1,500 bytes.
const maxDatagram = 1400

// A Peer is a running node of the overlay. It is safe for concurrent use.
type Peer struct {
	sockets  Sockets
	counters *nodeapi.Counters
	epoch    time.Time

	// mu guards the protocol, and all that it reaches through Send.
	mu     sync.Mutex
	node   *overlay.Node
	timer  *time.Timer
	armed  time.Duration
	buffer []byte
	closed bool
}

// Start joins the overlay. The peer owns the sockets from then on.
func Start(c overlay.Config, sockets Sockets, counters *nodeapi.Counters) (*Peer, error) {
	p := &Peer{sockets: sockets, counters: counters, epoch: time.Now()}
	p.mu.Lock()
	defer p.mu.Unlock()
	var err error
	if p.node, err = overlay.New(0, c, (*transport)(p)); err != nil {
		return nil, err
	}
	p.timer = time.AfterFunc(0, func() {
		p.step(func(now time.Duration) {
			p.armed = 0
			p.node.Tick(now)
		})
	})
	go p.readDatagrams()
	go p.acceptStreams()
	return p, nil
}

// step runs the protocol, and sets the timer for its next deadline.
func (p *Peer) step(do func(now time.Duration)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return
	}
	now := time.Since(p.epoch)
	do(now)
	if deadline := p.node.Deadline(); deadline != p.armed {
		p.armed = deadline
		p.timer.Reset(deadline - now)
	}
}

// Lookup seeks an object among the peers. It returns nil if none of them can
// deliver it before ctx ends.
func (p *Peer) Lookup(ctx context.Context, key overlay.Key) (overlay.Answer, *object.Object) {
	answers := make(chan overlay.Answer, 1)
	p.step(func(now time.Duration) {
		p.node.Lookup(now, key, func(a overlay.Answer) { answers <- a })
	})
	select {
	case <-ctx.Done():
		return overlay.Answer{Key: key}, nil
	case a := <-answers:
		found, _ := a.Object.(*object.Object)
		if _, large := a.Object.(overlay.Elsewhere); large {
			var err error
			if found, err = p.pull(ctx, a.Server.Addr, key); err != nil {
				slog.Debug("a peer did not deliver its object", "peer", a.Server, "error", err)
				a.Object = nil
			}
		}
		return a, found
	}
}

// Offer lets the scheme store an object after the lookup that ended in a.
func (p *Peer) Offer(a overlay.Answer, o *object.Object) {
	p.step(func(now time.Duration) { p.node.Offer(now, a, o) })
}

// View returns the node's routing tables.
func (p *Peer) View() (v overlay.View) {
	p.step(func(time.Duration) { v = p.node.View() })
	return v
}

// Close says goodbye to the neighbours, and stops.
func (p *Peer) Close() error {
	p.step(func(now time.Duration) {
		p.node.Leave(now)
		p.closed = true
	})
	return p.sockets.Close()
}

func (p *Peer) readDatagrams() {
	buffer := make([]byte, maxDatagram)
	var m overlay.Message
	for {
		n, from, err := p.sockets.udp.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err == nil {
			err = p.receive(&m, buffer[:n], netip.AddrPortFrom(from.Addr().Unmap(), from.Port()))
		}
		if err != nil {
			slog.Debug("dropped a datagram", "from", from, "error", err)
		}
	}
}

// receive parses raw into m, and hands that to the protocol.
func (p *Peer) receive(m *overlay.Message, raw []byte, from netip.AddrPort) error {
	payload, err := m.Parse(raw, from)
	if err != nil {
		return err
	}
	if m.Object != nil && (len(payload) > 0 || !m.IsAnswer()) {
		if m.Object, err = object.Decode(bytes.Clone(payload)); err != nil {
			return err
		}
	}
	p.step(func(now time.Duration) { p.node.Receive(now, m) })
	return nil
}

// transport keeps Send, which needs the lock held, out of Peer's methods.
type transport Peer

func (t *transport) Send(to netip.AddrPort, m overlay.Message) {
	t.counters.Messages[m.Class()].Add(1)
	t.buffer = m.Append(t.buffer[:0])
	if o, ok := m.Object.(*object.Object); ok {
		switch {
		case o.Size() <= overlay.InlineSize && len(t.buffer)+len(o.Encoded()) <= maxDatagram:
			t.buffer = append(t.buffer, o.Encoded()...)
		case !m.IsAnswer():
			go (*Peer)(t).push(to, bytes.Clone(t.buffer), o)
			return
		}
	}
	t.counters.Datagrams.Add(1)
	if _, err := t.sockets.udp.WriteToUDPAddrPort(t.buffer, to); err != nil {
		t.counters.Datagrams.Add(-1)
		slog.Debug("could not send a datagram", "to", to, "error", err)
	}
}
