package peer

import (
	"bufio"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io"
	"net/http/httputil"
	"time"

	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/node/internal/object"
	"github.com/ringlab/ringlab/node/internal/seal"
)

// A node follows a peer's fetch with one stream, however many of its clients wait,
// and spools what comes, so that none of them slows the stream. That carries the
// body's length in 8 bytes (-1 if unknown), the head, the body in the chunked
// coding of HTTP, and its digest.

const followBuffer = 32 << 10

// follow makes r a reader of the stream that its answer names, if it can.
func (r *Result) follow(ctx context.Context, url string) bool {
	d := r.peer.join(downloadID{r.Answer.Key, r.Answer.Stream}, r.Answer)
	if d == nil {
		return false
	}
	if !d.awaitHead(ctx) || !d.healthy() || d.head.URL != url {
		d.Leave()
		return false
	}
	r.Download = d
	r.Object = d.object()
	return true
}

func (d *Download) awaitHead(ctx context.Context) bool {
	if d.connected == nil {
		return true
	}
	select {
	case <-d.connected:
		return !d.failed
	case <-ctx.Done():
		return false
	}
}

// join adds a reader to a download. If this node does not have it, that is nil
// for a fetch of its own, and a new one for a peer's, to which a has referred it.
func (p *Peer) join(id downloadID, a overlay.Answer) *Download {
	p.downloads.mu.Lock()
	defer p.downloads.mu.Unlock()
	d := p.downloads.byID[id]
	if d == nil {
		if id.stream.Holder == p.Overlay.Self {
			return nil
		}
		ctx, stop := context.WithCancel(p.ctx)
		d = &Download{peer: p, id: id, stop: stop, connected: make(chan struct{})}
		p.downloads.byID[id] = d
		go d.copyFromPeer(ctx, a)
	}
	d.readers++
	return d
}

func (d *Download) copyFromPeer(ctx context.Context, a overlay.Answer) {
	defer d.stop()
	p := d.peer
	request := binary.BigEndian.AppendUint32(a.Key.Append([]byte{requestFollow}), a.Stream.Seq)
	connected := false
	err := p.call(ctx, a.Stream.Holder.Addr, request, func(s *seal.Stream) error {
		r := bufio.NewReader(s)
		if err := d.receiveHead(r); err != nil {
			return err
		}
		connected = true
		close(d.connected)
		body, err := d.receiveBody(r)
		if err != nil {
			return err
		}
		o := p.Spooler.Assemble(d.head, body)
		a.Object = o
		p.step(func(now time.Duration) { p.node.Offer(now, a, o) })
		return nil
	})
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF // readers would take it for the end of the body
	}
	d.Feed.End(err)
	if !connected {
		d.failed = true
		close(d.connected)
	}
}

func (d *Download) receiveHead(r io.Reader) (err error) {
	if err := binary.Read(r, binary.BigEndian, &d.length); err != nil {
		return err
	}
	if d.head, _, err = readHead(r); err != nil {
		return err
	}
	return d.Feed.Start(d.peer.Spooler, d.length)
}

func (d *Download) receiveBody(r *bufio.Reader) (*object.Body, error) {
	if _, err := d.Feed.Fill(httputil.NewChunkedReader(r), make([]byte, followBuffer)); err != nil {
		return nil, err
	}
	var digest [sha256.Size]byte
	if _, err := io.ReadFull(r, digest[:]); err != nil {
		return nil, err
	}
	body, err := d.Feed.Finish()
	if err == nil && body.Digest != digest {
		d.peer.Stats.Damaged.Add(1)
		return nil, object.ErrDamaged
	}
	return body, err
}

// serveFollow sends a fetch of this node's own to a peer.
func (p *Peer) serveFollow(s *seal.Stream, key overlay.Key, seq uint32) error {
	d := p.join(downloadID{key, overlay.Stream{Holder: p.Overlay.Self, Seq: seq}}, overlay.Answer{})
	if d == nil {
		return errors.New("the fetch has ended")
	}
	defer d.Leave()
	if !d.healthy() {
		return errors.New("the fetch has failed")
	}
	w := flushingWriter{s, s}
	head := appendHead(binary.BigEndian.AppendUint64(nil, uint64(d.length)), &object.Object{Head: d.head, Body: new(object.Body)})
	if _, err := w.Write(head); err != nil {
		return err
	}
	chunks := httputil.NewChunkedWriter(s)
	body := &object.FeedReader{Feed: &d.Feed, Context: p.ctx, StallTimeout: p.Slowdown.Real(StallTimeout)}
	if _, err := io.Copy(flushingWriter{chunks, s}, body); err != nil {
		return err
	}
	if err := chunks.Close(); err != nil {
		return err
	}
	_, err := w.Write(d.digest[:])
	return err
}

// A flushingWriter flushes the stream beneath it after every write.
type flushingWriter struct {
	w      io.Writer
	stream *seal.Stream
}

func (f flushingWriter) Write(b []byte) (int, error) {
	n, err := f.w.Write(b)
	if err != nil {
		return n, err
	}
	return n, f.stream.Flush()
}
