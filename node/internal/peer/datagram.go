package peer

import (
	"encoding/binary"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"time"

	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/node/internal/object"
	"github.com/ringlab/ringlab/node/internal/seal"
)

// maxDatagram leaves room for IPv6 and a tunnel in a packet of 1,500 bytes.
const maxDatagram = 1400

// Send puts a small object in the message's datagram. A large one goes with its
// message over TCP, or stays here until the asker comes for it.
func (h hooks) Send(to netip.AddrPort, m overlay.Message) {
	sent := h.Stats.Sent
	sent.Messages[m.Class()].Add(1)
	sent.MessageLog.Sent(to, &m)
	h.plain = m.Append(h.plain[:0])
	o, _ := m.Object.(*object.Object)
	stores := o != nil && !m.IsAnswer()
	// A datagram that stores must be pinned to its receiver's session. For a peer
	// that has not been heard from, that is unknown, so it takes a stream.
	inline := o != nil && (!stores || h.datagrams.Knows(to)) && h.inline(o)
	if stores && !inline {
		h.startPush(to, m.Key, h.plain, o)
		return
	}
	h.sealed = h.datagrams.Seal(h.sealed[:0], h.plain, to, stores)
	sent.Datagrams.Add(1)
	if _, err := h.Sockets.UDP.WriteToUDPAddrPort(h.sealed, to); err != nil {
		sent.Datagrams.Add(-1)
		slog.Debug("could not send a datagram", "to", to, "error", err)
	}
}

// inline adds o to the datagram that is being built, if it fits.
func (h hooks) inline(o *object.Object) bool {
	body, ok := o.Body.Inline()
	if !ok {
		return false
	}
	whole := append(appendHead(h.plain, o), body...)
	if len(whole)+seal.Overhead > maxDatagram {
		return false
	}
	h.plain = whole
	return true
}

// headPrefix is the size of the number that gives a head's length.
const headPrefix = 4

// appendHead writes the length of the object's head and the head. The body
// follows, in a datagram as in a stream.
func appendHead(b []byte, o *object.Object) []byte {
	start := len(b)
	b = o.AppendHead(append(b, make([]byte, headPrefix)...), time.Now())
	binary.BigEndian.PutUint32(b[start:], uint32(len(b)-start-headPrefix))
	return b
}

func (p *Peer) readDatagrams() {
	buffer := make([]byte, maxDatagram)
	var m overlay.Message
	for {
		n, from, err := p.Sockets.UDP.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			continue // some systems report here that an earlier datagram bounced
		}
		p.step(func(now time.Duration) {
			if err = p.decode(&m, buffer[:n], from); err == nil {
				p.Stats.Received.Add(1)
				p.Stats.Sent.MessageLog.Received(now, &m)
				p.node.Receive(now, &m)
			}
		})
		switch {
		case err == nil:
			continue
		case errors.Is(err, seal.ErrForeign):
			p.Stats.Foreign.Add(1)
		case errors.Is(err, seal.ErrReplayed):
			p.Stats.Replayed.Add(1)
		default:
			p.Stats.Malformed.Add(1)
		}
		slog.Debug("dropped a datagram", "from", from, "error", err)
	}
}

func (p *Peer) decode(m *overlay.Message, datagram []byte, from netip.AddrPort) error {
	plain, err := p.datagrams.Open(datagram, from)
	if err != nil {
		return err
	}
	payload, err := m.Parse(plain, from)
	if err != nil || m.Object == nil || len(payload) == 0 && m.IsAnswer() {
		return err
	}
	o, err := p.parseObject(payload)
	if m.IsAnswer() && errors.Is(err, object.ErrTooLarge) {
		return nil // the lookup still has to end
	}
	m.Object = o
	return err
}

// parseObject is readObject for bytes that are all at hand. It needs no buffers, each
// of which would cost a node that has just woken its share of a page fault.
func (p *Peer) parseObject(b []byte) (*object.Object, error) {
	if len(b) < headPrefix || int64(binary.BigEndian.Uint32(b)) > int64(len(b)-headPrefix) {
		return nil, io.ErrUnexpectedEOF
	}
	end := headPrefix + binary.BigEndian.Uint32(b)
	head, descriptor, err := object.ParseHead(b[headPrefix:end], time.Now())
	if err != nil {
		return nil, err
	}
	body, err := p.Spooler.Copy(b[end:], descriptor)
	return p.assemble(head, body, err)
}
