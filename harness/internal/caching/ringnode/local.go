package ringnode

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ringlab/ringlab/harness/internal/caching"
	"github.com/ringlab/ringlab/harness/internal/caching/cachemetrics"
	"github.com/ringlab/ringlab/harness/internal/caching/drive"
	"github.com/ringlab/ringlab/harness/internal/caching/origin"
	"github.com/ringlab/ringlab/harness/internal/network/tunnel"
	"github.com/ringlab/ringlab/harness/internal/testbed"
	"github.com/ringlab/ringlab/internal/nodeapi"
	"github.com/ringlab/ringlab/internal/overlay"
)

// pageTimeout bounds a request for one of a node's own pages.
const pageTimeout = 5 * time.Second

type localConfig struct {
	plan    *caching.Plan
	tb      *testbed.Testbed
	hosts   *testbed.Local
	program Program
	key     string
	// tunnel is nil unless other machines have some of the hosts. Then newID
	// makes the requests' IDs, and onFetch is called with those that reach the origin.
	tunnel  *tunnel.Config
	newID   func() origin.RequestID
	onFetch func(origin.RequestID)
}

// localNodes are the nodes on this machine, and the origin if that is here too.
type localNodes struct {
	localConfig
	// nodes has an entry for each host that is a node here.
	nodes  map[int]*node
	byID   map[overlay.ID]int
	origin *drive.Origin
	driver *drive.Driver
	copies copies
	// starts counts the processes.
	starts atomic.Int64

	// mapping guards the nodes' counters, which a start moves and close unmaps.
	mapping  sync.Mutex
	unmapped bool
}

type node struct {
	program  string
	client   *drive.Client
	counters sharedCounters
	// tripsRead says how far its round trips have been read.
	tripsRead uint64
}

func newLocalNodes(ctx context.Context, c localConfig) (*localNodes, error) {
	l := &localNodes{localConfig: c, nodes: map[int]*node{}, byID: map[overlay.ID]int{}}
	l.origin = drive.NewOrigin(c.plan, c.tb)
	l.driver = &drive.Driver{Plan: c.plan, Testbed: c.tb, Hosts: c.hosts, Cache: l, Ledger: l.origin.Ledger, Tunnel: c.tunnel}
	l.origin.OnFetch = c.onFetch
	if c.newID == nil {
		l.newID = l.origin.NewID
	}
	if err := errors.Join(l.addNodes(), l.serveOrigin(ctx)); err != nil {
		l.close()
		return nil, err
	}
	return l, nil
}

func (l *localNodes) addNodes() (err error) {
	path := l.program.Path
	for host := range l.plan.Nodes {
		l.byID[l.plan.Member(host).ID] = host
		if !l.tunnel.Has(host) {
			continue
		}
		if here := len(l.nodes); here > 0 && here%nodesPerFile == 0 && !l.program.InContainer {
			if path, err = l.copyProgram(host); err != nil {
				return err
			}
		}
		l.nodes[host] = &node{program: path, client: newClient(l.hosts.Machine, host), counters: sharedCounters{Counters: &notStarted}}
		l.hosts.Host(host).Supervise(func(context.Context) (*testbed.Launch, error) { return l.launch(host) })
	}
	return nil
}

func (l *localNodes) copyProgram(host int) (string, error) {
	dir, err := l.tb.Folder.HostDir(l.plan.Hosts[host].Name)
	if err != nil {
		return "", err
	}
	return l.copies.add(l.program.Path, dir)
}

func (l *localNodes) serveOrigin(ctx context.Context) error {
	host, _ := l.plan.Origin()
	if !l.tunnel.Has(host) || l.plan.Scenario.Target() != nil {
		return nil
	}
	return l.origin.Serve(ctx, l.hosts.Machine)
}

// page copies one of a node's own pages to w.
func (l *localNodes) page(ctx context.Context, node int, path string, w io.Writer) error {
	ctx, cancel := context.WithTimeout(ctx, l.tb.Slowdown.Real(pageTimeout))
	defer cancel()
	return testbed.Get(ctx, l.nodes[node].client, "http://"+nodeAddress+path, w)
}

func (l *localNodes) view(ctx context.Context, node int) (v overlay.View, err error) {
	var text bytes.Buffer
	if err = l.page(ctx, node, nodeapi.RingPath, &text); err == nil {
		err = json.Unmarshal(text.Bytes(), &v)
	}
	return v, err
}

func (l *localNodes) counters(context.Context) ([]cachemetrics.Counters, error) {
	all := make([]cachemetrics.Counters, len(l.plan.Hosts))
	return all, l.withCounters(func() {
		for host, n := range l.nodes {
			all[host].SetMessages(func(class overlay.Class) int64 { return n.counters.Messages[class].Load() })
			all[host].Scheme = n.counters.Scheme.Read()
		}
	})
}

func (l *localNodes) kill(ctx context.Context) (t totals) {
	for host := range l.nodes {
		l.hosts.Kill(host)
	}
	for host, n := range l.nodes {
		_ = l.hosts.Host(host).Await(ctx) // if this fails, so has the run
		_ = l.withCounters(func() { t.Datagrams += n.counters.Datagrams.Load() })
	}
	t.Starts = l.starts.Load()
	return t
}

func (l *localNodes) close() {
	l.origin.Close()
	l.copies.remove()
	_ = l.withCounters(func() {
		l.unmapped = true
		for _, n := range l.nodes {
			n.client.CloseIdleConnections()
			n.counters.release()
		}
	})
}
