package disk

import (
	"math/rand/v2"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// A trouble is a disk fault in force.
type trouble struct {
	faults.DiskTrouble
	rand   *rand.Rand
	counts *proc.DiskCounts
	ended  bool
}

// setTrouble begins a fault or, with nil, ends it.
func (d *disk) setTrouble(fault int, t *faults.DiskTrouble) {
	d.mu.Lock()
	if old := d.troubles[fault]; old != nil {
		old.ended = true
		delete(d.troubles, fault)
		d.ease()
	}
	if t != nil {
		d.troubles[fault] = &trouble{DiskTrouble: *t, rand: rand.New(rand.NewPCG(t.Seed, 0)), counts: d.countsOf(fault)}
	}
	m := d.current
	d.mu.Unlock()
	if m != nil && t != nil && t.Hits(faults.DiskRead) {
		// To drop a page, the kernel waits for the request that has it locked.
		d.hurry(true)
		defer d.hurry(false)
		m.dropCache()
	}
}

func (d *disk) hurry(begin bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if begin {
		d.hurried++
		d.ease()
	} else {
		d.hurried--
	}
}

// The caller of the remaining methods holds d.mu.

func (d *disk) ease() {
	close(d.eased)
	d.eased = make(chan struct{})
}

func (d *disk) anyTrouble(is func(*trouble) bool) bool {
	for _, t := range d.troubles {
		if is(t) {
			return true
		}
	}
	return false
}

// suffer has an operation meet the faults in force. It lets go of d.mu while it waits.
func (m *mount) suffer(op faults.DiskOperation) (status fuse.Status) {
	var slow []*trouble
	for _, t := range m.troubles {
		if !t.Hits(op) {
			continue
		}
		t.counts.Met++
		if t.Delay > 0 && m.hurried == 0 {
			t.counts.Delayed++
			slow = append(slow, t)
		}
		if t.rand.Float64() < t.Errors {
			t.counts.Failed++
			status = fuse.EIO
		}
	}
	for _, t := range slow {
		m.wait(t)
	}
	return status
}

// wait takes no notice of signals, which do not interrupt a wait for a real disk either.
func (m *mount) wait(t *trouble) {
	over := time.After(t.Delay)
	for waiting := true; waiting && !t.ended && m.hurried == 0 && m.powered(); {
		eased := m.eased
		m.mu.Unlock()
		select {
		case <-eased:
		case <-over:
			waiting = false
		}
		m.mu.Lock()
	}
}

// makeRoom comes before each new name and each change of a file's bytes, which may need
// more space than there is.
func (d *disk) makeRoom(grows bool) (err error) {
	d.written = true
	for _, t := range d.troubles {
		if !t.Full {
			continue
		}
		if t.counts.Met++; grows {
			t.counts.Refused++
			err = unix.ENOSPC
		}
	}
	return err
}
