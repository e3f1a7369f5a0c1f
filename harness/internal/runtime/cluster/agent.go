package cluster

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/harness/internal/runtime/docker"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

// silenceTimeout is how long an agent goes on without a ping.
const silenceTimeout = time.Minute

var (
	introduceCall = ipc.Method[ipc.None, introduction]("introduce")
	pingCall      = ipc.Method[ipc.None, ipc.None]("ping")
	openCall      = ipc.Method[assignment, ipc.None]("open")
)

// An introduction is what a machine says of itself.
type introduction struct {
	Name  string
	Cores int
	// Tunnel is where it takes other machines' packets.
	Tunnel netip.AddrPort
}

// An assignment tells a machine what to host.
type assignment struct {
	Config netns.Config
	// Scenario is empty unless it has cache nodes.
	Scenario []byte
}

// An AgentConfig describes one machine.
type AgentConfig struct {
	Name string
	// Address is where other machines reach it.
	Address netip.Addr
	// Dir is an empty folder, with the same path on all machines.
	Dir string
	// ServeNodes adds the calls of the cache nodes. They come only once there is a share.
	ServeNodes func(*ipc.Server, func() *Share)
}

// An agent answers the harness's calls on one machine.
type agent struct {
	AgentConfig
	// socket is where other machines' packets arrive.
	socket *net.UDPConn
	opened atomic.Pointer[opened]

	streams   table[*stream]
	listeners table[net.Listener]
	processes table[*child]
	images    loadedImages
}

// opened is what an agent has once it knows its hosts.
type opened struct {
	testbed.Machine
	// share is nil unless the testbed has cache nodes.
	share *Share
}

func (a *agent) machine() testbed.Machine { return a.opened.Load().Machine }

// Serve holds hosts for the harness at the other end of a connection, until that
// hangs up or falls silent. Then it ends their processes.
func Serve(harness net.Conn, c AgentConfig) error {
	defer harness.Close()
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: c.Address.AsSlice()})
	if err != nil {
		return err
	}
	defer socket.Close()

	a := &agent{AgentConfig: c, socket: socket}
	ping := func(context.Context, ipc.None) (ipc.None, error) {
		return ipc.None{}, harness.SetReadDeadline(time.Now().Add(silenceTimeout))
	}
	server := new(ipc.Server)
	introduceCall.Handle(server, a.introduce)
	pingCall.Handle(server, ping)
	openCall.Handle(server, a.open)
	reportCall.Handle(server, a.report)
	findCall.Handle(server, find)
	a.serveMachine(server)
	a.serveConditions(server)
	a.serveProcesses(server)
	a.serveSockets(server)
	a.serveStreams(server)
	a.serveFiles(server)
	a.serveImages(server)
	a.serveShare(server)
	c.ServeNodes(server, func() *Share { return a.opened.Load().share })
	err = server.Serve(context.Background(), harness)
	for _, s := range a.streams.all() {
		_ = s.Close() // or else output would wait for the harness
	}
	return errors.Join(err, a.stop(), a.images.remove())
}

func (a *agent) introduce(context.Context, ipc.None) (introduction, error) {
	port := a.socket.LocalAddr().(*net.UDPAddr).AddrPort().Port()
	return introduction{a.Name, runtime.NumCPU(), netip.AddrPortFrom(a.Address, port)}, nil
}

// open builds the machine's part of the network.
func (a *agent) open(ctx context.Context, given assignment) (none ipc.None, err error) {
	defer a.socket.Close() // or Go's poller would wake for each packet
	config := given.Config
	config.TunnelSocket = a.socket
	for host, h := range config.Hosts {
		if !config.Tunnel.Has(host) {
			config.Hosts[host] = proc.Host{Name: h.Name, Hostname: h.Hostname} // this machine need not have its user
		} else if h.Dir != "" {
			err = errors.Join(err, os.MkdirAll(h.Dir, 0o777))
		}
	}
	if err != nil {
		return none, err
	}
	o := new(opened)
	if slices.ContainsFunc(config.Hosts, func(h proc.Host) bool { return h.InImage }) {
		o.Machine, err = docker.Start(ctx, config, "", func(progress.Status) {})
	} else {
		o.Machine, err = netns.Start(ctx, config)
	}
	if err != nil {
		return none, err
	}
	if given.Scenario != nil {
		if o.share, err = newShare(a.Dir, given, o.Machine); err != nil {
			return none, errors.Join(err, o.Close())
		}
	}
	a.opened.Store(o)
	return none, nil
}

// stop ends every process, and returns when the harness has all that they printed.
// It can be called twice.
func (a *agent) stop() error {
	o := a.opened.Load()
	if o == nil {
		return nil
	}
	for _, c := range a.processes.all() {
		defer c.syncOutput()
	}
	if o.share != nil {
		return errors.Join(o.share.Close(), o.share.Folder.Close())
	}
	return o.Close()
}
