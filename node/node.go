// Package node is ringnode, a peer-to-peer HTTP cache on a Chord ring.
package node

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/ringlab/ringlab/internal/nodeapi"
	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/node/internal/peer"
	"github.com/ringlab/ringlab/node/internal/proxy"
)

// Main runs a node with the given command-line arguments until it is told to
// stop, and returns its exit status.
func Main(args []string) int {
	o, err := parse(args)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	}
	if err != nil {
		return 2
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if err := run(ctx, o); err != nil {
		fmt.Fprintln(os.Stderr, "ringnode:", err)
		return 1
	}
	return 0
}

type options struct {
	overlay    overlay.Config
	listen     string
	peerListen netip.AddrPort
	counters   string
}

func parse(args []string) (o options, err error) {
	loopback := netip.MustParseAddr("127.0.0.1")
	f := flag.NewFlagSet("ringnode", flag.ContinueOnError)
	f.StringVar(&o.listen, "listen", netip.AddrPortFrom(loopback, nodeapi.ClientPort).String(), "`address` for clients")
	f.TextVar(&o.peerListen, "peer-listen", netip.AddrPortFrom(loopback, nodeapi.PeerPort), "`address` for peers")
	f.Func("peer", "`address` of a node to join through; may be repeated", func(text string) error {
		seed, err := netip.ParseAddrPort(text)
		o.overlay.Seeds = append(o.overlay.Seeds, seed)
		return err
	})
	f.TextVar(&o.overlay.Self.ID, "id", overlay.ID(0), "place on the ring, in hexadecimal (default: a hash of the address)")
	f.StringVar(&o.overlay.Group, "group", "", "`name` of the node's group")
	f.StringVar((*string)(&o.overlay.Scheme), "scheme", string(overlay.SchemeChord), "caching scheme")
	f.TextVar(&o.overlay.Capacity, "capacity", overlay.Capacity{Bytes: 256 << 20}, "room, in objects or bytes")
	f.TextVar(&o.overlay.GroupCapacity, "group-capacity", overlay.Capacity{}, "the part of the room that is for the group")
	f.Var(&o.overlay.Options, "scheme-options", "`parameters` of the scheme, such as community.alpha=0.01; may be repeated")
	f.BoolVar(&o.overlay.RoutePuts, "route-puts", false, "store by a second lookup")
	f.StringVar(&o.counters, "counters", "", "keep the message counters in this `file`")
	return o, f.Parse(args)
}

func run(ctx context.Context, o options) error {
	counters := new(nodeapi.Counters)
	if o.counters != "" {
		f, err := os.OpenFile(o.counters, os.O_RDWR|os.O_CREATE, 0o600)
		if err != nil {
			return err
		}
		defer f.Close()
		if counters, _, err = nodeapi.MapCounters(f); err != nil {
			return err
		}
	}
	sockets, err := peer.Listen(o.peerListen)
	if err != nil {
		return err
	}
	o.overlay.Self.Addr, o.overlay.RandomSeed = sockets.Addr(), rand.Uint64()
	if o.overlay.Self.ID == 0 {
		o.overlay.Self.ID = overlay.KeyOf(sockets.Addr().String()).Place
	}
	o.overlay.Counters = &counters.Scheme
	p, err := peer.Start(o.overlay, sockets, counters)
	if err != nil {
		return err
	}
	defer p.Close()
	listener, err := net.Listen("tcp", o.listen)
	if err != nil {
		return err
	}
	slog.Info("serving", "clients", listener.Addr(), "peers", sockets.Addr(), "id", o.overlay.Self.ID)
	server := &http.Server{Handler: proxy.New(p), ReadHeaderTimeout: time.Minute}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
