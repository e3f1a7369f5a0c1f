// Package peer drives the overlay protocol with real sockets and a real clock.
// Messages travel in UDP datagrams, and objects too large for one over TCP.
package peer

import (
	"context"
	"sync"
	"time"

	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/internal/overlay/schemes"
	"github.com/ringlab/ringlab/internal/rawio"
	"github.com/ringlab/ringlab/internal/slowdown"
	"github.com/ringlab/ringlab/node/internal/folder"
	"github.com/ringlab/ringlab/node/internal/object"
	"github.com/ringlab/ringlab/node/internal/seal"
	"github.com/ringlab/ringlab/node/internal/stats"
)

// A Config describes a peer.
type Config struct {
	Overlay schemes.Config
	Sockets Sockets
	Key     seal.Key
	Spooler *object.Spooler
	// Dir, unless empty, is where the store is kept on disk.
	Dir   string
	Stats *stats.Stats
	// Slowdown stretches the protocol's clock, and every wait for the network.
	Slowdown slowdown.Factor
}

// A Peer is a running node of the overlay. It is safe for concurrent use.
type Peer struct {
	Config
	epoch time.Time
	// ctx ends at Close, and all transfers with it.
	ctx    context.Context
	cancel context.CancelFunc
	// inbound and outbound have an element for each stream under way.
	inbound, outbound chan struct{}
	pushes            sync.WaitGroup

	downloads downloads

	// mu guards the protocol, and all that it reaches through its hooks.
	mu        sync.Mutex
	node      *overlay.Node
	datagrams *seal.Datagrams
	// folder is nil if the store is in memory.
	folder *folder.Folder
	// weights is what each stored object counts for in the statistics.
	weights       map[overlay.Key]int64
	alarm         *rawio.Alarm
	armed         time.Duration
	plain, sealed []byte
	closed        bool
}

// Start joins the overlay. Unless it fails, the peer owns the sockets.
func Start(c Config) (_ *Peer, err error) {
	p := &Peer{
		Config: c, epoch: time.Now(), datagrams: c.Key.Datagrams(c.Sockets.Addr()), weights: map[overlay.Key]int64{},
		inbound: make(chan struct{}, maxStreams), outbound: make(chan struct{}, maxStreams),
		downloads: downloads{byID: map[downloadID]*Download{}},
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	c.Overlay.Observer = hooks{p}
	c.Overlay.Takeover = StallTimeout
	if p.node, err = schemes.New(0, c.Overlay, hooks{p}); err != nil {
		return nil, err
	}
	if p.alarm, err = rawio.NewAlarm(p.tick); err != nil {
		return nil, err
	}
	if c.Dir != "" {
		if err := p.restore(); err != nil {
			p.alarm.Close()
			return nil, err
		}
	}
	p.ctx, p.cancel = context.WithCancel(context.Background())
	p.alarm.Set(0)
	go p.readDatagrams()
	go p.acceptStreams()
	return p, nil
}

func (p *Peer) tick() {
	p.step(func(now time.Duration) {
		p.armed = -1
		p.node.Tick(now)
	})
}

// step runs the protocol, and sets the alarm for its next deadline. It reports
// false, and does nothing, after Close.
func (p *Peer) step(do func(now time.Duration)) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return false
	}
	now := p.Slowdown.Since(p.epoch)
	do(now)
	if p.folder != nil {
		p.folder.Commit()
	}
	if deadline := p.node.Deadline(); deadline != p.armed {
		p.armed = deadline
		p.alarm.Set(p.Slowdown.Real(deadline - now))
	}
	return true
}

// View returns the node's routing tables.
func (p *Peer) View() (v overlay.View) {
	p.step(func(time.Duration) { v = p.node.View() })
	return v
}

// Close tells the neighbours that the node leaves, lets objects that are on
// their way to peers arrive until ctx ends, and stops.
func (p *Peer) Close(ctx context.Context) error {
	p.step(func(now time.Duration) {
		p.node.Leave(now)
		p.closed = true
	})
	p.Sockets.Close()
	p.alarm.Close()
	defer p.cancel()
	defer context.AfterFunc(ctx, p.cancel)()
	p.pushes.Wait()
	if p.folder != nil {
		return p.folder.Close()
	}
	return nil
}

// hooks are what the protocol calls, with the lock held.
type hooks struct{ *Peer }
