package peer

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"time"

	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/internal/rawio"
	"github.com/ringlab/ringlab/node/internal/object"
	"github.com/ringlab/ringlab/node/internal/seal"
)

// A stream carries one object. Its request starts with one of these bytes.
const (
	requestPush   = 1 // then the sender's port and a message; the caller sends the object
	requestPull   = 2 // then a key; the caller gets the object
	requestFollow = 3 // then a key and the number of a lookup; the caller gets that fetch as it comes
)

const (
	// maxStreams bounds the streams that peers have open to this node, and
	// the pushes that it has open to them.
	maxStreams = 512
	// idleTimeout is how long a transfer may make no progress.
	idleTimeout = 5 * time.Second
	// progressPeriod is how often the protocol hears that a push is arriving.
	progressPeriod = 100 * time.Millisecond
)

var errWrongURL = errors.New("the object is for another URL")

// startPush sends a message whose object cannot go in a datagram.
func (p *Peer) startPush(to netip.AddrPort, key overlay.Key, message []byte, o *object.Object) {
	release, err := p.Spooler.Hold(o.Body)
	if err != nil {
		p.transferFailed(to, err)
		return
	}
	select {
	case p.outbound <- struct{}{}:
	default:
		release()
		p.transferFailed(to, errors.New("too many pushes are under way"))
		return
	}
	request := append(binary.BigEndian.AppendUint16([]byte{requestPush}, p.Sockets.Addr().Port()), message...)
	p.pushes.Go(func() {
		defer release()
		defer func() { <-p.outbound }()
		_ = p.call(p.ctx, to, request, func(s *seal.Stream) error { return p.writeObject(s, key, o) }) // a put has no answer
	})
}

// pull fetches an object that a peer has said it holds.
func (p *Peer) pull(ctx context.Context, from netip.AddrPort, key overlay.Key) (o *object.Object, err error) {
	err = p.call(ctx, from, key.Append([]byte{requestPull}), func(s *seal.Stream) (err error) {
		o, err = p.readObject(s)
		return err
	})
	return o, err
}

func (p *Peer) call(ctx context.Context, to netip.AddrPort, request []byte, transfer func(*seal.Stream) error) (err error) {
	defer func() { p.transferFailed(to, err) }()
	conn, err := p.Sockets.dial(ctx, to, p.Slowdown.Real(idleTimeout))
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	s, err := p.Key.Client(p.withIdleTimeout(conn), request)
	if err != nil {
		return err
	}
	return transfer(s)
}

func (p *Peer) transferFailed(peer netip.AddrPort, err error) {
	if err != nil {
		p.Stats.FailedTransfers.Add(1)
		slog.Debug("a transfer failed", "peer", peer, "error", err)
	}
}

func (p *Peer) acceptStreams() {
	for {
		p.inbound <- struct{}{}
		conn, err := p.Sockets.TCP.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			<-p.inbound
			slog.Warn("could not accept a peer", "error", err)
			time.Sleep(100 * time.Millisecond) // out of descriptors, most likely
			continue
		}
		go func() {
			defer func() { <-p.inbound }()
			defer conn.Close()
			defer context.AfterFunc(p.ctx, func() { _ = conn.Close() })()
			from := conn.RemoteAddr().(*net.TCPAddr).AddrPort()
			p.transferFailed(from, p.serveStream(conn, from.Addr().Unmap()))
		}()
	}
}

func (p *Peer) serveStream(conn *net.TCPConn, from netip.Addr) error {
	// A caller without the key must not hold the slot by sending a byte now and then.
	limit := time.AfterFunc(p.Slowdown.Real(idleTimeout), func() { _ = conn.Close() })
	s, request, err := p.Key.Server(p.withIdleTimeout(conn))
	limit.Stop()
	switch {
	case err != nil:
		return err
	case len(request) > 3 && request[0] == requestPush:
		return p.servePush(s, request[3:], netip.AddrPortFrom(from, binary.BigEndian.Uint16(request[1:])))
	case len(request) == 1+overlay.KeyLen && request[0] == requestPull:
		return p.servePull(s, overlay.ParseKey([overlay.KeyLen]byte(request[1:])))
	case len(request) == 1+overlay.KeyLen+4 && request[0] == requestFollow:
		return p.serveFollow(s, overlay.ParseKey([overlay.KeyLen]byte(request[1:])), binary.BigEndian.Uint32(request[1+overlay.KeyLen:]))
	default:
		return errors.New("the request is of no known kind")
	}
}

func (p *Peer) servePull(s *seal.Stream, key overlay.Key) error {
	var stored overlay.Object
	p.step(func(time.Duration) { stored, _ = p.node.Stored(key) })
	o, ok := stored.(*object.Object)
	if !ok {
		return errors.New("the object has been evicted")
	}
	return p.writeObject(s, key, o)
}

func (p *Peer) servePush(s *seal.Stream, message []byte, from netip.AddrPort) (err error) {
	var m overlay.Message
	if _, err := m.Parse(message, from); err != nil {
		return err
	}
	if m.Object == nil || m.IsAnswer() {
		return errors.New("the message of a push stores nothing")
	}
	if err := s.Flush(); err != nil {
		return err
	}
	arriving := &progressReader{Reader: s, report: func() { p.step(func(now time.Duration) { p.node.Arriving(now, m.Key) }) }}
	if m.Object, err = p.readObject(arriving); err != nil {
		return err
	}
	p.step(func(now time.Duration) { p.node.Receive(now, &m) })
	return nil
}

func (p *Peer) writeObject(s *seal.Stream, key overlay.Key, o *object.Object) error {
	content, err := p.open(key, o)
	if err != nil {
		return err
	}
	defer content.Close()
	if _, err := s.Write(appendHead(nil, o)); err != nil {
		return err
	}
	if err := content.Copy(s, 0, o.Body.Length); err != nil {
		return err
	}
	return s.Flush()
}

// readHead reads what appendHead wrote.
func readHead(r io.Reader) (object.Head, object.Descriptor, error) {
	var prefix [headPrefix]byte
	if _, err := io.ReadFull(r, prefix[:]); err != nil {
		return object.Head{}, object.Descriptor{}, err
	}
	length := binary.BigEndian.Uint32(prefix[:])
	if length > object.MaxHead {
		return object.Head{}, object.Descriptor{}, fmt.Errorf("a head of %d bytes is over the limit of %d", length, object.MaxHead)
	}
	encoded := make([]byte, length)
	if _, err := io.ReadFull(r, encoded); err != nil {
		return object.Head{}, object.Descriptor{}, err
	}
	return object.ParseHead(encoded, time.Now())
}

// readObject returns only an object that is whole and matches its digest.
func (p *Peer) readObject(r io.Reader) (*object.Object, error) {
	head, descriptor, err := readHead(r)
	if err != nil {
		return nil, err
	}
	body, err := p.Spooler.Receive(r, descriptor)
	return p.assemble(head, body, err)
}

// assemble joins a head with the outcome of receiving its body.
func (p *Peer) assemble(head object.Head, body *object.Body, err error) (*object.Object, error) {
	if err != nil {
		if errors.Is(err, object.ErrDamaged) {
			p.Stats.Damaged.Add(1)
		}
		return nil, err
	}
	return p.Spooler.Assemble(head, body), nil
}

// progressReader reports now and then that reading goes on.
type progressReader struct {
	io.Reader
	report func()
	last   time.Time
}

func (p *progressReader) Read(b []byte) (int, error) {
	if now := time.Now(); now.Sub(p.last) > progressPeriod {
		p.last = now
		p.report()
	}
	return p.Reader.Read(b)
}

// An idleTimeoutConn fails when it stalls, however long it lasts.
type idleTimeoutConn struct {
	net.Conn
	timeout time.Duration
}

func (p *Peer) withIdleTimeout(conn *net.TCPConn) net.Conn {
	return idleTimeoutConn{rawio.NewTCP(conn), p.Slowdown.Real(idleTimeout)}
}

func (c idleTimeoutConn) Read(b []byte) (int, error) {
	_ = c.SetReadDeadline(time.Now().Add(c.timeout))
	return c.Conn.Read(b)
}

// Write allows more, as a full send buffer has to drain a long way on a slow
// link before it takes anything, and no client is waiting at this end.
func (c idleTimeoutConn) Write(b []byte) (int, error) {
	_ = c.SetWriteDeadline(time.Now().Add(6 * c.timeout))
	return c.Conn.Write(b)
}
