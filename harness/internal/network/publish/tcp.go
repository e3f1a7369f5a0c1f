package publish

import (
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// acceptPause is the wait after a failure to accept, such as for lack of descriptors.
	acceptPause = time.Second
	// drainTimeout is how long the last bytes before a reset may wait for their receiver.
	drainTimeout = time.Second
	bufferSize   = 32 << 10
)

type tcpSocket struct {
	*net.TCPListener
	reopened chan struct{}
}

func (s *tcpSocket) port() uint16 { return s.Addr().(*net.TCPAddr).AddrPort().Port() }

func (s *tcpSocket) setOpen(open bool) error {
	err := setListening(s, open)
	select {
	case s.reopened <- struct{}{}:
	default:
	}
	return err
}

func (s *tcpSocket) serve(ctx context.Context, dial Dialer) {
	for ctx.Err() == nil {
		client, err := s.AcceptTCP()
		if err == nil {
			go relay(ctx, client, dial)
			continue
		}
		select { // accepting also fails while the port refuses clients
		case <-s.reopened:
		case <-time.After(acceptPause):
		case <-ctx.Done():
		}
	}
}

// reset closes a connection so that its peer gets an error, and not the end of the stream.
func reset(c *net.TCPConn) {
	_ = c.SetLinger(0)
	_ = c.Close()
}

// A connection is a client's and the one made for it to the server.
type connection struct {
	client, server *net.TCPConn
	// broken is set once either end has been reset.
	broken atomic.Bool
}

func relay(ctx context.Context, client *net.TCPConn, dial Dialer) {
	server, err := dial(ctx)
	if err != nil {
		reset(client) // it is too late to refuse it
		return
	}
	c := &connection{client: client, server: server.(*net.TCPConn)}
	_ = c.server.SetKeepAlive(false) // probes of ours would end it in a long partition
	defer context.AfterFunc(ctx, c.reset)()
	var upstream sync.WaitGroup
	upstream.Go(func() { c.copy(c.server, c.client) })
	c.copy(c.client, c.server)
	upstream.Wait()
	if c.broken.Load() {
		c.reset()
	}
	_ = c.client.Close()
	_ = c.server.Close()
}

func (c *connection) reset() {
	c.broken.Store(true)
	reset(c.client)
	reset(c.server)
}

// copy passes on one direction, and the way in which it ends. Unlike io.Copy, it knows
// which side has failed.
func (c *connection) copy(to, from *net.TCPConn) {
	buffer := make([]byte, bufferSize)
	for {
		n, err := from.Read(buffer)
		if errors.Is(err, io.EOF) && !c.broken.Load() {
			_ = to.CloseWrite() // the other direction sees a failure too
			return
		}
		if err != nil {
			c.reset()
			return
		}
		if _, err := to.Write(buffer[:n]); err != nil {
			// The other direction still has what that side sent before its reset, such
			// as an answer that rejects an upload.
			c.broken.Store(true)
			_ = from.SetWriteDeadline(time.Now().Add(drainTimeout))
			return
		}
	}
}
