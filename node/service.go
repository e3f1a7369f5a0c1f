package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/http"
	"os"

	"github.com/ringlab/ringlab/internal/nodeapi"
	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/node/internal/object"
	"github.com/ringlab/ringlab/node/internal/peer"
	"github.com/ringlab/ringlab/node/internal/proxy"
	"github.com/ringlab/ringlab/node/internal/seal"
	"github.com/ringlab/ringlab/node/internal/stats"
)

// A service is a running node.
type service struct {
	peer  *peer.Peer
	proxy *proxy.Proxy
	// admin is nil unless the node's own pages have an address of their own.
	clients, admin *net.TCPListener
	servers        []*http.Server
	failed         chan error
}

func start(ctx context.Context, o *options) (_ *service, err error) {
	s := &service{failed: make(chan error, 2)}
	defer func() {
		if err != nil {
			for _, l := range []*net.TCPListener{s.clients, s.admin} {
				if l != nil {
					_ = l.Close()
				}
			}
		}
	}()
	if s.clients, err = listen(ctx, o.listen); err != nil {
		return nil, fmt.Errorf("--listen: %w", err)
	}
	if o.adminListen != "" {
		if s.admin, err = listen(ctx, o.adminListen); err != nil {
			return nil, fmt.Errorf("--admin-listen: %w", err)
		}
	}
	if s.peer, err = startPeer(ctx, o); err != nil {
		return nil, err
	}
	exposed := !s.clients.Addr().(*net.TCPAddr).IP.IsLoopback()
	s.proxy = proxy.New(proxy.Config{
		Peer: s.peer, Origin: o.origin, Clients: o.allow, ConnectPorts: o.connectPorts,
		GuardLocal: exposed && o.origin == nil && !o.allowLocalTargets, SeparateAdmin: s.admin != nil,
	})
	s.serve(s.proxy.Limit(s.clients), s.proxy)
	if s.admin != nil {
		s.serve(s.proxy.Limit(s.admin), http.HandlerFunc(s.proxy.ServeAdmin))
	}
	slog.Info("serving", "clients", s.clients.Addr().String(), "peers", s.peer.Sockets.Addr(), "id", s.peer.Overlay.Self.ID,
		"scheme", o.overlay.Scheme, "objects", s.peer.Stats.Objects.Load())
	return s, nil
}

func listen(ctx context.Context, address string) (*net.TCPListener, error) {
	config := net.ListenConfig{KeepAlive: -1}
	config.SetMultipathTCP(false) // it makes each socket dearer
	l, err := config.Listen(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	return l.(*net.TCPListener), nil
}

func (s *service) serve(l net.Listener, h http.Handler) {
	server := s.proxy.NewServer(h)
	s.servers = append(s.servers, server)
	go func() { s.failed <- server.Serve(l) }()
}

func startPeer(ctx context.Context, o *options) (_ *peer.Peer, err error) {
	c := peer.Config{
		Overlay: o.overlay, Key: seal.NewKey(o.secret), Spooler: &object.Spooler{Largest: o.maxObject.Bytes, Slowdown: o.slowdown},
		Dir: o.dir, Stats: new(stats.Stats), Slowdown: o.slowdown,
	}
	if c.Stats.Sent, err = openCounters(o.countersFD); err != nil {
		return nil, fmt.Errorf("--counters-fd: %w", err)
	}
	own, seeds, err := peerAddresses(ctx, o.peerListen, o.peers)
	if err != nil {
		return nil, err
	}
	if c.Sockets, err = peer.Listen(own); err != nil {
		return nil, fmt.Errorf("--peer-listen: %w", err)
	}
	c.Overlay.Self.Addr = c.Sockets.Addr()
	c.Overlay.Seeds = seeds
	c.Overlay.RandomSeed = rand.Uint64()
	c.Overlay.Counters = &c.Stats.Sent.Scheme
	if !o.hasID {
		c.Overlay.Self.ID = overlay.KeyOf(c.Sockets.Addr().String()).Place
	}
	p, err := peer.Start(c)
	if err != nil {
		c.Sockets.Close()
	}
	return p, err
}

// openCounters maps them for as long as the process lives.
func openCounters(fd uint) (*nodeapi.Counters, error) {
	if fd == 0 {
		return new(nodeapi.Counters), nil
	}
	f := os.NewFile(uintptr(fd), fmt.Sprint("descriptor ", fd))
	defer f.Close()
	counters, _, err := nodeapi.MapCounters(f)
	return counters, err
}

// stop lets requests under way finish until ctx ends, and then leaves the ring.
func (s *service) stop(ctx context.Context) (err error) {
	for _, server := range s.servers {
		if server.Shutdown(ctx) != nil {
			err = errors.Join(err, server.Close())
		}
	}
	s.proxy.AwaitTunnels(ctx)
	return errors.Join(err, s.peer.Close(ctx))
}
