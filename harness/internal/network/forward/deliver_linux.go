package forward

import (
	"time"

	"github.com/ringlab/ringlab/harness/internal/network/wan"
)

// A turn holds the packets that were found due together, until they are written.
type turn struct {
	// batches has room for turnLimit, so they never move.
	batches []batch
	// open is the batch that more TCP segments may join, or nil.
	open    *batch
	packets int
}

func newTurn() turn { return turn{batches: make([]batch, 0, turnLimit)} }

func (t *turn) add(fl inFlight, packet []byte, fd, mtu int) {
	t.packets++
	if t.open != nil && t.open.join(fl, packet) {
		return
	}
	t.batches = t.batches[:len(t.batches)+1]
	b := &t.batches[len(t.batches)-1]
	b.start(fl, packet, fd)
	switch {
	case startsBatch(packet, mtu):
		t.open = b
	case t.open != nil && t.open.to == fl.to:
		t.open = nil // keeps the host's packets in order
	}
}

// deliverDue takes a turn of the packets that are due. Other threads may still be
// writing them when it returns: finishWrites waits for that.
func (f *Forwarder) deliverDue() {
	f.readInTurn = 0
	f.takeDue(f.poller.now())
	f.finishWrites()
	f.taking, f.writing = f.writing, f.taking
	if extra := f.extraThreads(f.writing.packets); extra > 0 {
		f.writers.start(f.writing.batches, extra)
		return
	}
	for i := range f.writing.batches {
		f.writing.batches[i].write(f.poller.now())
	}
	f.finishWrites()
}

func (f *Forwarder) takeDue(now time.Duration) {
	for range turnLimit {
		if f.schedule.Next() > now {
			return
		}
		_, fl := f.schedule.Pop()
		switch {
		case f.devices[fl.to].off > 0:
			f.model.CountDrop(wan.DropFault)
			f.pool.release(fl.slot)
		case fl.received:
			f.deliver(now, fl)
		case fl.outside:
			f.enterSite(fl)
		case fl.entersNAT:
			f.enterNAT(now, fl)
		default:
			f.receive(now, fl)
		}
	}
}

// receive passes a packet through its receiver's downlink, at the time when it
// should have got there, so that lateness does not cost bandwidth.
func (f *Forwarder) receive(now time.Duration, fl inFlight) {
	due, ok := f.model.Receive(fl.due, int(fl.to), int(fl.size))
	switch {
	case !ok:
		f.pool.release(fl.slot)
	case due == fl.due:
		f.deliver(now, fl)
	default:
		fl.due = due
		fl.received = true
		f.schedule.Push(due, fl)
	}
}

func (f *Forwarder) deliver(now time.Duration, fl inFlight) {
	packet := f.pool.bytes(fl.slot, int(fl.size))
	if f.capture != nil {
		f.capture.add(f.poller.epoch.Add(now), packet)
	}
	f.taking.add(fl, packet, f.devices[fl.to].fd, f.pool.mtu)
}

// finishWrites returns when the last turn is written and counted.
func (f *Forwarder) finishWrites() {
	f.writers.finish()
	for i := range f.writing.batches {
		b := &f.writing.batches[i]
		if b.refused {
			f.unasked += int64(len(b.packets))
		}
		for _, fl := range b.packets {
			_ = f.lateness.RecordValue(min(b.written-fl.due+fl.unread, maxLateness).Microseconds()) // in range
			f.pool.release(fl.slot)
		}
	}
	f.writing = turn{batches: f.writing.batches[:0]}
}
