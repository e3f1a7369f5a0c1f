package peer

import (
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/node/internal/object"
)

const (
	// StallTimeout is how long others wait for a fetch that has no header yet, or whose
	// body has stopped coming. It is less than idleTimeout, which ends their streams.
	StallTimeout = 4 * time.Second
	// watchPeriod is how often a slow download is looked at. One that ends before
	// the first look costs no message.
	watchPeriod = 200 * time.Millisecond
	// announcePeriod is how often the home hears that a download goes on.
	announcePeriod = 2 * time.Second
)

// A Download is an object on its way in, from the origin or from the peer that is
// fetching it. It goes at the pace of that source, for as long as anyone reads it.
type Download struct {
	Feed object.Feed

	head object.Head
	// length is negative if unknown.
	length int64
	// digest is that of a body from the origin, once the feed has ended well.
	digest [sha256.Size]byte
	peer   *Peer
	// result is the miss that it fills.
	result *Result
	id     downloadID
	// stop ends the source.
	stop context.CancelFunc
	// readers is guarded by the lock of the peer's downloads.
	readers int
	// connected is nil unless the source is a peer. It is closed once the head has
	// come, or failed is set.
	connected chan struct{}
	failed    bool
}

// A downloadID tells one fetch of a key from a later one, after an invalidation.
type downloadID struct {
	key    overlay.Key
	stream overlay.Stream
}

// downloads are those that more readers may join.
type downloads struct {
	mu   sync.Mutex
	byID map[downloadID]*Download
}

// Begin starts a download from the origin, which stop ends. Unless it fails, the
// caller is its first reader.
func (r *Result) Begin(head object.Head, length int64, stop context.CancelFunc) (*Download, error) {
	p := r.peer
	id := downloadID{r.Answer.Key, overlay.Stream{Holder: p.Overlay.Self, Seq: r.Answer.Seq}}
	d := &Download{head: head, length: length, peer: p, result: r, id: id, stop: stop, readers: 1}
	if err := d.Feed.Start(p.Spooler, length); err != nil {
		return nil, err
	}
	return d, nil
}

// Fill reads the body from the origin, and stores the object. If the body turns out
// not to fit, it returns the bytes that it has read beyond those in the feed.
func (d *Download) Fill(body io.Reader, buffer []byte) (refused []byte, err error) {
	defer func() { d.Feed.End(err) }()
	if refused, err = d.Feed.Fill(body, buffer); err == nil {
		var whole *object.Body
		if whole, err = d.Feed.Finish(); err == nil {
			d.digest = whole.Digest
			d.result.Store(d.peer.Spooler.Assemble(d.head, whole))
			return nil, nil
		}
	}
	if refused != nil {
		d.result.Pass()
	} else {
		d.result.Abandon()
	}
	return refused, err
}

// Share lets those who wait for the object read it as it comes. The download is
// stopped if the origin is silent for timeout.
func (d *Download) Share(timeout time.Duration) {
	all := &d.peer.downloads
	all.mu.Lock()
	defer all.mu.Unlock()
	all.byID[d.id] = d
	go d.watch(d.result.Answer, timeout)
}

// watch keeps the lease while bytes come, and gives it up when they stop.
func (d *Download) watch(a overlay.Answer, timeout time.Duration) {
	p := d.peer
	var announced time.Time
	abandon := sync.OnceFunc(func() { p.step(func(now time.Duration) { p.node.Abandon(now, a) }) })
	for range time.Tick(p.Slowdown.Real(watchPeriod)) {
		switch silence, end := d.progress(); {
		case end != nil:
			return
		case silence >= timeout:
			d.stop()
		case silence >= StallTimeout:
			abandon()
		case p.Slowdown.Since(announced) >= announcePeriod:
			announced = time.Now()
			p.step(func(now time.Duration) { p.node.Streaming(now, a) })
		}
	}
}

// Leave ends a reader's part. The last one to leave ends the download.
func (d *Download) Leave() {
	all := &d.peer.downloads
	all.mu.Lock()
	d.readers--
	last := d.readers == 0
	if last && all.byID[d.id] == d {
		delete(all.byID, d.id)
	}
	all.mu.Unlock()
	if !last {
		return
	}
	if _, end := d.Feed.Progress(); end == nil {
		d.stop()
	}
	d.Feed.Close()
}

// healthy reports whether a new reader is likely to get the whole body.
func (d *Download) healthy() bool {
	silence, end := d.progress()
	return silence < StallTimeout && (end == nil || errors.Is(end, io.EOF))
}

// progress is that of the feed, on the protocol's clock.
func (d *Download) progress() (silence time.Duration, end error) {
	silence, end = d.Feed.Progress()
	return d.peer.Slowdown.Scenario(silence), end
}

// object stands for the one that is coming. Of its body it has only the length.
func (d *Download) object() *object.Object {
	return &object.Object{Head: d.head, Body: &object.Body{Descriptor: object.Descriptor{Length: d.length}}}
}
