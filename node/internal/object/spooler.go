package object

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"hash"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ringlab/ringlab/internal/slowdown"
)

const (
	// concurrentLargest is how many bodies of the largest size can be on
	// their way in at once, and leastBudget the room for them in any case.
	concurrentLargest = 4
	leastBudget       = 64 << 20
	// spoolLife is how long a finished temporary file waits to be stored or
	// sent on. Whoever has opened it by then can read it to the end.
	spoolLife = 15 * time.Second

	// freeHead is how much of a head in memory does not count as stored bytes.
	freeHead = 1024
	// On disk everything counts: the head, its framing and the last block.
	fileFraming = 64
	blockSize   = 4096
)

// The reasons for which a spooler refuses a body.
var (
	ErrTooLarge = errors.New("the body is over the limit for one object")
	ErrBusy     = errors.New("too many bytes are on their way in")
)

// A Spooler receives bodies into memory or temporary files, and bounds the bytes
// of those that are not stored yet.
type Spooler struct {
	// Largest is the length of the longest body.
	Largest int64
	// Dir, unless empty, is the folder in which long bodies are gathered.
	// It also says that objects are stored on disk.
	Dir      string
	Slowdown slowdown.Factor

	reserved atomic.Int64
}

// Assemble joins a head and a body.
func (s *Spooler) Assemble(head Head, body *Body) *Object {
	o := &Object{Head: head, Body: body, weight: body.Length + max(head.encodedLen()-freeHead, 0)}
	if s.Dir != "" {
		o.weight = (body.Length + head.encodedLen() + fileFraming + blockSize - 1) / blockSize * blockSize
	}
	return o
}

// Receive reads the body that descriptor describes.
func (s *Spooler) Receive(r io.Reader, descriptor Descriptor) (*Body, error) {
	b := s.Begin(descriptor.Length)
	defer b.Discard()
	if b.err != nil {
		return nil, b.err
	}
	if _, err := io.CopyN(b, r, descriptor.Length); err != nil {
		return nil, err
	}
	if [sha256.Size]byte(b.hash.Sum(nil)) != descriptor.Digest {
		return nil, ErrDamaged
	}
	return b.Finish()
}

// Copy is Receive for the bytes of a datagram, which are too few to need room set aside.
func (s *Spooler) Copy(b []byte, descriptor Descriptor) (*Body, error) {
	switch {
	case descriptor.Length > s.Largest:
		return nil, ErrTooLarge
	case int64(len(b)) != descriptor.Length || sha256.Sum256(b) != descriptor.Digest:
		return nil, ErrDamaged
	}
	return &Body{Descriptor: descriptor, chunks: [][]byte{bytes.Clone(b)}}, nil
}

// Hold counts a body against the limit until release is called. It is for one
// that stays in memory for a client or a peer, which may read it slowly.
func (s *Spooler) Hold(body *Body) (release func(), err error) {
	length := body.Length
	if s.Dir != "" && length > chunkSize {
		length = 0 // it is in a file
	}
	b := Builder{spooler: s}
	b.fail(b.reserve(length))
	return b.Discard, b.err
}

// A Builder gathers one body. Its first error sticks, and frees what it holds.
type Builder struct {
	spooler *Spooler
	// expected is negative if the length is unknown.
	expected, length, reserved int64

	hash   hash.Hash
	chunks [][]byte
	file   *os.File
	err    error
}

// Begin starts a body of the given length, which is negative if unknown. The
// caller must end with Discard, even after Finish.
func (s *Spooler) Begin(length int64) *Builder {
	b := &Builder{spooler: s, expected: length, hash: sha256.New()}
	b.fail(b.reserve(length))
	return b
}

// Err returns the reason why no body will come of b, if there is one yet.
func (b *Builder) Err() error { return b.err }

func (b *Builder) reserve(total int64) error {
	s := b.spooler
	more := total - b.reserved
	switch {
	case total > s.Largest:
		return ErrTooLarge
	case more <= 0:
		return nil
	}
	b.reserved = total
	if s.reserved.Add(more) > max(concurrentLargest*s.Largest, leastBudget) {
		return ErrBusy
	}
	return nil
}

func (b *Builder) fail(err error) {
	if err != nil {
		b.Discard()
		b.err = err
	}
}

func (b *Builder) Write(p []byte) (int, error) {
	if b.err == nil {
		b.fail(b.write(p))
	}
	if b.err != nil {
		return 0, b.err
	}
	return len(p), nil
}

// write leaves the earlier bytes in place even if it fails.
func (b *Builder) write(p []byte) (err error) {
	b.length += int64(len(p))
	if err := b.reserve(b.length); err != nil {
		return err
	}
	b.hash.Write(p)
	if b.file == nil && b.spooler.Dir != "" && b.length > chunkSize {
		if b.file, err = os.CreateTemp(b.spooler.Dir, ""); err != nil {
			return err
		}
		if err := (Content{chunks: b.chunks}).Copy(b.file, 0, b.length-int64(len(p))); err != nil {
			return err
		}
		b.chunks = nil
	}
	if b.file != nil {
		_, err := b.file.Write(p)
		return err
	}
	for len(p) > 0 {
		if len(b.chunks) == 0 || len(b.chunks[len(b.chunks)-1]) == chunkSize {
			remaining := max(b.expected-b.length, 0) + int64(len(p))
			b.chunks = append(b.chunks, make([]byte, 0, min(remaining, chunkSize)))
		}
		last := &b.chunks[len(b.chunks)-1]
		n := min(len(p), chunkSize-len(*last))
		*last = append(*last, p[:n]...)
		p = p[n:]
	}
	return nil
}

// Finish returns the body, if it is complete.
func (b *Builder) Finish() (*Body, error) {
	if b.err == nil && b.expected >= 0 && b.length != b.expected {
		b.fail(io.ErrUnexpectedEOF)
	}
	if b.err != nil {
		return nil, b.err
	}
	body := &Body{Descriptor: Descriptor{Length: b.length, Digest: [sha256.Size]byte(b.hash.Sum(nil))}, chunks: b.chunks}
	if b.length == 0 {
		body.chunks = [][]byte{nil}
	}
	if b.file == nil {
		return body, nil
	}
	info, err := b.file.Stat()
	if err := errors.Join(err, b.file.Close()); err != nil {
		return nil, err
	}
	s := b.spooler
	path := b.file.Name()
	reserved := b.reserved
	b.file = nil
	b.reserved = 0
	release := sync.OnceFunc(func() {
		_ = os.Remove(path)
		s.reserved.Add(-reserved)
	})
	timer := time.AfterFunc(s.Slowdown.Real(spoolLife), release)
	body.path = path
	body.checked = info.ModTime()
	body.unspool = func() {
		timer.Stop()
		release()
	}
	return body, nil
}

// Discard frees whatever Finish has not handed over.
func (b *Builder) Discard() {
	b.spooler.reserved.Add(-b.reserved)
	if b.file != nil {
		_ = b.file.Close()
		_ = os.Remove(b.file.Name())
	}
	b.reserved = 0
	b.chunks = nil
	b.file = nil
}
