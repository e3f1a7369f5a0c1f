package forward

import (
	"io"
	"runtime"
	"slices"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/network/nat"
	"github.com/ringlab/ringlab/harness/internal/network/tunnel"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/stall"
	"github.com/ringlab/ringlab/harness/internal/timequeue"
	"github.com/ringlab/ringlab/internal/slowdown"
)

const (
	// DeviceQueue is the number of unread packets that a device should hold.
	DeviceQueue = 4096
	// Elsewhere stands for the device of a host on another machine.
	Elsewhere = -1

	// maxPacket is what a host can send if it raises its own MTU.
	maxPacket = 1<<16 - 1
	// turnLimit is how many packets are read from one device, or delivered, before
	// other work has its turn.
	turnLimit = 64
)

// A Config describes a forwarder.
type Config struct {
	Model *wan.Model
	// NATs is nil if no host has one.
	NATs *nat.Routers
	// Devices has each host's descriptor: non-blocking, one packet a read,
	// with IFF_VNET_HDR. That of another machine's host is Elsewhere.
	Devices []int
	// Router is such a descriptor too. It gets what hosts send to wan.Router.
	Router int
	// Tunnel, unless nil, leads to the other machines, through the UDP socket
	// TunnelSocket.
	Tunnel       *tunnel.Config
	TunnelSocket int
	// Capture, unless nil, receives the delivered packets in pcap format.
	Capture io.Writer
	Watch   Watch
	// Slowdown stretches the forwarder's clock, and so all delays and rates.
	Slowdown slowdown.Factor
	// Threads is how many write packets while the forwarder is behind. With zero,
	// the machine's idle cores decide.
	Threads int
}

// A Forwarder moves packets on a thread of its own, for as long as the process
// lives. Its methods are safe for concurrent use: they run on that thread,
// while no other is writing a packet.
type Forwarder struct {
	model   *wan.Model
	devices []device
	router  int
	capture *capture
	gateway *gateway
	watch   Watch
	peers   peerCounter
	poller  *poller
	calls   chan func()

	nats   *nat.Routers
	resets *resets // nil unless some are under way
	ports  fragmentPorts

	scratch  [vnetHeader + maxPacket]byte
	fragment [wan.MaxMTU]byte
	pool     *pool
	schedule timequeue.Queue[inFlight]

	// The packets of one turn are taken while those of the last may still be written.
	taking, writing turn
	readInTurn      int
	writers         *writers
	threads         int
	spare           *spareCores

	lateness         *hdrhistogram.Histogram
	watched, unasked int64
	stalls           stall.Log
	nextTick         time.Duration
}

// An inFlight is a packet on its way.
type inFlight struct {
	due       time.Duration
	unread    time.Duration // how long it may have waited in the sender's device
	slot      slot
	to        uint16
	size      uint16
	outside   bool // it has yet to pass the uplink of the receiver's site
	entersNAT bool // and then the receiver's NAT
	received  bool // it has been through the receiver's downlink
}

type device struct {
	fd int
	// backlog is the time since which packets have been left unread, or never.
	backlog time.Duration
	// off counts the faults that keep its host without power.
	off int
}

// Start starts a forwarder.
func Start(c Config) (*Forwarder, error) {
	f, err := newForwarder(c, maxInFlight(c.Model.Stack().PacketSize()))
	if err != nil {
		return nil, err
	}
	go f.run()
	return f, nil
}

func newForwarder(c Config, slots int) (*Forwarder, error) {
	mtu := c.Model.Stack().PacketSize()
	sources := append(slices.Clone(c.Devices), c.Router)
	if c.Tunnel != nil {
		sources = append(sources, c.TunnelSocket)
	}
	poller, err := newPoller(sources, c.Slowdown)
	if err != nil {
		return nil, err
	}
	pool, err := newPool(slots, mtu)
	if err != nil {
		return nil, err
	}
	f := &Forwarder{
		model:    c.Model,
		nats:     c.NATs,
		watch:    c.Watch,
		peers:    newPeerCounter(c.Watch.Peers),
		poller:   poller,
		router:   c.Router,
		calls:    make(chan func(), 1),
		pool:     pool,
		schedule: timequeue.New[inFlight](slots),
		taking:   newTurn(),
		writing:  newTurn(),
		writers:  newWriters(poller.now),
		threads:  c.Threads,
		spare:    newSpareCores(),
		lateness: newHistogram(),
	}
	for _, fd := range c.Devices {
		f.devices = append(f.devices, device{fd: fd, backlog: never})
	}
	if c.Capture != nil {
		f.capture = newCapture(c.Capture)
	}
	if c.Tunnel != nil {
		f.gateway, err = newGateway(*c.Tunnel, c.TunnelSocket)
	}
	return f, err
}

// Impair puts an impairment in force for packets sent from now on.
func (f *Forwarder) Impair(id int, im faults.Impairment) (err error) {
	f.call(func() { err = f.model.Impair(id, im) })
	return err
}

// Lift ends an impairment.
func (f *Forwarder) Lift(id int) {
	f.call(func() { f.model.Lift(id) })
}

// Stats counts every packet that was sent before the call.
func (f *Forwarder) Stats() (s Stats) {
	f.call(func() {
		s = Stats{
			Stats:    f.model.Stats(),
			Lateness: Lateness{f.lateness.Export().Counts},
			Stalls:   f.stalls.Stalls(),
			Watched:  f.watched,
			Peers:    slices.Clone(f.peers.sent),
			Unasked:  f.unasked,
		}
		if f.gateway != nil {
			s.Tunnel = f.gateway.Stats(f.poller.now())
			s.Unasked += s.Tunnel.Lost
		}
	})
	return s
}

// Flush writes out the capture, and reports the first failure to write it.
func (f *Forwarder) Flush() (err error) {
	if f.capture != nil {
		f.call(func() { err = f.capture.flush() })
	}
	return err
}

// call runs do on the forwarder's thread, once the packets that were sent
// before have been read.
func (f *Forwarder) call(do func()) {
	done := make(chan struct{})
	f.calls <- func() {
		defer close(done)
		f.collect(0, DeviceQueue)
		f.finishWrites()
		do()
	}
	f.poller.wake()
	<-done
}

func (f *Forwarder) run() {
	runtime.LockOSThread()
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0) // Stats.Lateness shows what a failure costs
	for {
		f.step()
	}
}

func (f *Forwarder) step() {
	// A packet that waits in its device while this thread stands still has no time
	// on it. So the thread also wakes when it is idle, to learn of stalls.
	if now := f.poller.now(); now >= f.nextTick {
		f.stalls.Tick(time.Now())
		f.nextTick = now + f.poller.slowdown.Scenario(stall.Period)
	}
	deadline := min(f.schedule.Next(), f.heartbeat(), f.nextTick)
	if f.writing.packets > 0 {
		deadline = 0 // no other thread is bound to write them
	}
	f.collect(deadline, turnLimit)
	f.deliverDue()
	// A call polls too, and may consume the wake-up that was meant for the
	// next call. So all calls are run before the next wait.
	for len(f.calls) > 0 {
		(<-f.calls)()
		f.deliverDue()
	}
}

// collect waits for packets until the deadline, and reads up to limit from each
// device.
func (f *Forwarder) collect(deadline time.Duration, limit int) {
	ready, since := f.poller.wait(deadline)
	for _, event := range ready {
		switch source := int(event.Fd); source {
		case wakeUpEvent:
		case len(f.devices):
			f.readRouter(limit)
		case len(f.devices) + 1:
			f.readTunnel(max(limit, tunnelReadLimit))
		default:
			f.read(source, since, limit)
		}
	}
}

func (f *Forwarder) read(host int, since time.Duration, limit int) {
	d := &f.devices[host]
	d.backlog = min(d.backlog, since)
	for range limit {
		p, ok := f.readPacket(d.fd)
		if !ok {
			d.backlog = never
			return
		}
		// The delay counts from now, so that it is never shorter than set.
		now := f.poller.now()
		f.send(now, now-d.backlog, host, p)
		// Many busy devices must not keep the packets that are due waiting.
		if f.readInTurn++; f.readInTurn == turnLimit {
			f.deliverDue()
		}
	}
}

// readPacket returns a device's next packet, which is good until the next call.
func (f *Forwarder) readPacket(fd int) ([]byte, bool) {
	n, ok := transfer(unix.SYS_READ, fd, f.scratch[:])
	if !ok {
		return nil, false
	}
	return f.scratch[vnetHeader:min(n, len(f.scratch))], true
}

func (f *Forwarder) send(now, unread time.Duration, from int, packet []byte) {
	h := parse(packet)
	if from < f.watch.Hosts && h.udpSource == f.watch.Port {
		f.watched++
	}
	if f.devices[from].off > 0 {
		return // the kernel speaks for processes that are dead
	}
	if f.peers.Has(from) && f.peers.Has(h.to) {
		f.peers.count(from, h, packet)
	}
	if h.to == noHost || len(packet) > f.model.SafeSize() {
		f.route(now, unread, from, packet)
		return
	}
	f.unicast(now, unread, from, h, packet)
}

// unicast sends a packet that fits its path to one host.
func (f *Forwarder) unicast(now, unread time.Duration, from int, h header, packet []byte) {
	if f.inspects() {
		f.unicastInspected(now, unread, from, h, packet)
		return
	}
	outcome := f.model.Send(now, from, h.to, len(packet))
	if outcome.Drop == wan.NotDropped {
		f.launch(inFlight{unread: unread, to: uint16(h.to)}, &outcome, packet, h.length)
	}
}

// launch puts a packet on its way as its outcome says, and leaves it as it was.
func (f *Forwarder) launch(fl inFlight, outcome *wan.Outcome, packet []byte, payload int) {
	if outcome.Corrupt {
		// The kernel drops a packet with a bad IP header, which would look like
		// loss, so the flipped bit is in the payload.
		flip(packet[payload:], outcome.Bit)
	}
	fl.due = outcome.Due
	fl.size = uint16(len(packet))
	fl.outside = outcome.EntersSite
	f.forward(fl, packet)
	if outcome.Duplicate {
		f.forward(fl, packet)
	}
	if outcome.Corrupt {
		flip(packet[payload:], outcome.Bit)
	}
}

func (f *Forwarder) forward(fl inFlight, packet []byte) {
	if g := f.gateway; g != nil && !g.Has(int(fl.to)) {
		g.send(f.poller.now(), g.MachineOf[fl.to], tunnel.Frame{Packet: packet, To: int(fl.to), Due: fl.due, Late: fl.unread, EntersNAT: fl.entersNAT})
		return
	}
	f.enqueue(fl, packet)
}

func (f *Forwarder) enqueue(fl inFlight, packet []byte) {
	var ok bool
	if fl.slot, ok = f.pool.store(packet); !ok {
		f.unasked++
		return
	}
	f.schedule.Push(fl.due, fl)
}
