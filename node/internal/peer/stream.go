package peer

import (
	"bytes"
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
	"github.com/ringlab/ringlab/node/internal/object"
)

// A TCP connection carries one frame, and for a pull one in reply. A frame is
// its purpose, its length in four bytes, and that many bytes.
type purpose byte

const (
	purposePush   purpose = 1 // the sender's port, and a message with its object
	purposePull   purpose = 2 // a key
	purposeObject purpose = 3 // the object that was pulled

	maxFrame = object.MaxSize + 1<<20
	// stall is how long a transfer may make no progress.
	stall = 5 * time.Second
)

// push sends a message whose object is too large for a datagram.
func (p *Peer) push(to netip.AddrPort, message []byte, o *object.Object) {
	s, err := dial(context.Background(), to)
	if err == nil {
		defer s.Close()
		err = s.writeFrame(purposePush, binary.BigEndian.AppendUint16(nil, p.sockets.Addr().Port()), message, o.Encoded())
	}
	if err != nil {
		slog.Debug("could not push an object", "to", to, "error", err)
	}
}

// pull fetches an object that a peer has said it holds.
func (p *Peer) pull(ctx context.Context, from netip.AddrPort, key overlay.Key) (*object.Object, error) {
	s, err := dial(ctx, from)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	defer context.AfterFunc(ctx, func() { _ = s.Close() })()
	if err := s.writeFrame(purposePull, key.Append(nil)); err != nil {
		return nil, err
	}
	_, encoded, err := s.readFrame()
	if err != nil {
		return nil, err
	}
	return object.Decode(encoded)
}

func (p *Peer) acceptStreams() {
	for {
		conn, err := p.sockets.tcp.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			slog.Warn("could not accept a peer", "error", err)
			time.Sleep(100 * time.Millisecond) // out of descriptors, most likely
			continue
		}
		go func() {
			defer conn.Close()
			if err := p.serveStream(stream{conn}); err != nil {
				slog.Debug("dropped a stream", "from", conn.RemoteAddr(), "error", err)
			}
		}()
	}
}

func (p *Peer) serveStream(s stream) error {
	why, frame, err := s.readFrame()
	switch {
	case err != nil:
		return err
	case why == purposePush && len(frame) > 2:
		from := s.RemoteAddr().(*net.TCPAddr).AddrPort().Addr().Unmap()
		return p.receive(new(overlay.Message), frame[2:], netip.AddrPortFrom(from, binary.BigEndian.Uint16(frame)))
	case why == purposePull && len(frame) == overlay.KeyLen:
		var stored overlay.Object
		p.step(func(time.Duration) { stored, _ = p.node.Stored(overlay.ParseKey([overlay.KeyLen]byte(frame))) })
		if o, ok := stored.(*object.Object); ok {
			return s.writeFrame(purposeObject, o.Encoded())
		}
		return errors.New("the object has been evicted")
	default:
		return fmt.Errorf("a frame of %d bytes has purpose %d", len(frame), why)
	}
}

// A stream is a connection that fails when it stalls, however long it lasts.
type stream struct{ net.Conn }

func dial(ctx context.Context, to netip.AddrPort) (stream, error) {
	conn, err := (&net.Dialer{Timeout: stall}).DialContext(ctx, "tcp", to.String())
	return stream{conn}, err
}

func (s stream) Read(b []byte) (int, error) {
	_ = s.SetReadDeadline(time.Now().Add(stall))
	return s.Conn.Read(b)
}

func (s stream) writeFrame(why purpose, parts ...[]byte) error {
	length := 0
	for _, part := range parts {
		length += len(part)
	}
	unsent := append(net.Buffers{binary.BigEndian.AppendUint32([]byte{byte(why)}, uint32(length))}, parts...)
	for {
		_ = s.SetWriteDeadline(time.Now().Add(stall))
		if n, err := unsent.WriteTo(s.Conn); err == nil || n == 0 {
			return err
		}
	}
}

func (s stream) readFrame() (purpose, []byte, error) {
	var head [5]byte
	if _, err := io.ReadFull(s, head[:]); err != nil {
		return 0, nil, err
	}
	length := int64(binary.BigEndian.Uint32(head[1:]))
	if length > maxFrame {
		return 0, nil, fmt.Errorf("a frame of %d bytes is over the limit of %d", length, maxFrame)
	}
	// The buffer grows with what arrives, not with what is announced.
	var frame bytes.Buffer
	_, err := io.CopyN(&frame, s, length)
	return purpose(head[0]), frame.Bytes(), err
}
