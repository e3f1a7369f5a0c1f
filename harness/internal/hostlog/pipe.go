package hostlog

import (
	"errors"
	"io"
	"os"
	"sync"
	"syscall"
	"time"
)

// buffers are shared, since of thousands of pipes few have anything to read.
var buffers = sync.Pool{New: func() any { return new([64 << 10]byte) }}

// A Pipe copies what processes print to a writer, until the last of them has closed
// it. If the writer fails it reads on, so that no process dies of a broken pipe.
type Pipe struct {
	raw  syscall.RawConn
	done chan struct{}
	// mu is held from a read until its bytes are written.
	mu sync.Mutex
	to io.Writer
}

// NewPipe returns a pipe and the end to print to, which the caller closes.
func NewPipe(to io.Writer) (*Pipe, *os.File, error) {
	r, w, err := os.Pipe()
	if err != nil {
		return nil, nil, err
	}
	raw, err := r.SyscallConn()
	// Opening /dev/stdout checks the pipe's mode, which is at first its maker's alone.
	if err = errors.Join(err, w.Chmod(0o666)); err != nil {
		return nil, nil, errors.Join(err, r.Close(), w.Close())
	}
	p := &Pipe{raw: raw, to: to, done: make(chan struct{})}
	go func() {
		defer close(p.done)
		defer r.Close()
		_ = raw.Read(func(fd uintptr) (finished bool) { // it is called again when there is more
			for {
				if n, ended := p.copyOnce(fd); n == 0 {
					return ended
				}
			}
		})
	}()
	return p, w, nil
}

func (p *Pipe) copyOnce(fd uintptr) (n int, ended bool) {
	buffer := buffers.Get().(*[64 << 10]byte)
	defer buffers.Put(buffer)
	p.mu.Lock()
	defer p.mu.Unlock()
	n, ended = readNow(fd, buffer[:])
	_, _ = p.to.Write(buffer[:n]) // a writer reports its own failures
	return n, ended
}

// Sync returns when the writer has all that was printed before the call.
func (p *Pipe) Sync() {
	// A process that never stops printing must not keep this from returning.
	const mostInPipe = 1 << 20
	_ = p.raw.Control(func(fd uintptr) { // it fails once all has been read
		for copied := 0; copied < mostInPipe; {
			n, _ := p.copyOnce(fd)
			if n == 0 {
				return
			}
			copied += n
		}
	})
}

// Detach leaves the writer alone from now on, after waiting a moment for the
// processes that still have the pipe. One in the background may keep it for good.
func (p *Pipe) Detach() {
	select {
	case <-p.done:
	case <-time.After(250 * time.Millisecond):
		p.Sync()
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.to = io.Discard
}

// Done is closed when the writer has all that will ever be printed.
func (p *Pipe) Done() <-chan struct{} { return p.done }

func (p *Pipe) ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}
