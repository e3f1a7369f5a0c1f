package publish

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"
)

const (
	// flowTimeout is how long a silent client keeps its port on the network, as with Docker's proxy.
	flowTimeout = 90 * time.Second
	// maxFlows bounds the sockets of one port. Past it, the client that has been silent
	// longest loses its own.
	maxFlows    = 1024
	maxDatagram = 1<<16 - 1
)

type udpSocket struct {
	*net.UDPConn

	mu    sync.Mutex
	flows map[netip.AddrPort]*flow
}

// A flow is one client's socket to the server.
type flow struct {
	net.Conn
	// sent is guarded by the socket's mutex.
	sent time.Time
}

func (s *udpSocket) port() uint16 { return s.LocalAddr().(*net.UDPAddr).AddrPort().Port() }

func (s *udpSocket) setOpen(open bool) error { return setReceiving(s, open) }

func (s *udpSocket) serve(ctx context.Context, dial Dialer) {
	buffer := make([]byte, maxDatagram)
	for ctx.Err() == nil {
		n, client, err := s.ReadFromUDPAddrPort(buffer)
		if err != nil {
			continue
		}
		if f, err := s.flowOf(ctx, client, dial); err == nil {
			_ = f.SetReadDeadline(time.Now().Add(flowTimeout))
			_, _ = f.Write(buffer[:n]) // datagrams may be lost
		}
	}
}

func (s *udpSocket) flowOf(ctx context.Context, client netip.AddrPort, dial Dialer) (*flow, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f := s.flows[client]
	if f == nil {
		conn, err := dial(ctx)
		if err != nil {
			return nil, err
		}
		if len(s.flows) >= maxFlows {
			s.dropOldest()
		}
		f = &flow{Conn: conn}
		s.flows[client] = f
		go s.answer(ctx, client, f)
	}
	f.sent = time.Now()
	return f, nil
}

// dropOldest needs s.mu.
func (s *udpSocket) dropOldest() {
	var oldest netip.AddrPort
	for client, f := range s.flows {
		if !oldest.IsValid() || f.sent.Before(s.flows[oldest].sent) {
			oldest = client
		}
	}
	_ = s.flows[oldest].Close()
	delete(s.flows, oldest)
}

// answer passes the server's datagrams on until the flow ends.
func (s *udpSocket) answer(ctx context.Context, client netip.AddrPort, f *flow) {
	defer context.AfterFunc(ctx, func() { _ = f.Close() })()
	buffer := make([]byte, maxDatagram)
	for {
		n, err := f.Read(buffer)
		if errors.Is(err, os.ErrDeadlineExceeded) || errors.Is(err, net.ErrClosed) {
			break
		}
		if err == nil { // or else an ICMP error has come, which only root could pass on
			_ = f.SetReadDeadline(time.Now().Add(flowTimeout))
			_, _ = s.WriteToUDPAddrPort(buffer[:n], client)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	_ = f.Close()
	if s.flows[client] == f {
		delete(s.flows, client)
	}
}
