package faults

import (
	"slices"
	"time"
)

// EffectDisk makes a host's disk slow, failing or full.
const EffectDisk Effect = "disk"

// maxDiskDelay keeps a process that waits for its disk from outlasting the wait for its death.
const maxDiskDelay = 30 * time.Second

// Disk describes trouble with the disks of hosts whose program has one.
type Disk struct {
	Targets Targets `key:",inline"`
	// Delay is added to each operation. It is at most 30 s.
	Delay time.Duration `key:"delay,positive"`
	// Errors is the share of operations that fail with EIO.
	Errors float64 `key:"errors,positive" unit:"share"`
	// On narrows Delay and Errors to some operations.
	On []DiskOperation `key:"on"`
	// Full fails all that makes a name or a longer file with ENOSPC.
	Full bool `key:"full"`
}

// A DiskOperation is one of the things that a program asks of a disk.
type DiskOperation string

// The operations of a disk.
const (
	DiskRead  DiskOperation = "read"  // of a file's data
	DiskWrite DiskOperation = "write" // any change, of data, a name or a mode
	DiskSync  DiskOperation = "sync"  // fsync and its kin
)

// A DiskTrouble is what a [Disk] fault does to each of its hosts.
type DiskTrouble struct {
	Delay  time.Duration
	Errors float64
	On     []DiskOperation
	Full   bool
	// Seed decides which operations fail.
	Seed uint64
}

// Hits reports whether Delay or Errors apply to an operation.
func (t DiskTrouble) Hits(op DiskOperation) bool {
	return (t.Delay > 0 || t.Errors > 0) && (len(t.On) == 0 || slices.Contains(t.On, op))
}

func (d *Disk) check(c *checker, key string) {
	d.Targets.check(c, key)
	c.require(d.Delay >= 0 && d.Delay <= maxDiskDelay, key+".delay", "must be from 0 to 30s")
	c.share(key+".errors", d.Errors)
	if d.Delay == 0 && d.Errors == 0 {
		c.require(d.Full, key, "needs delay, errors or full")
		c.require(d.On == nil, key+".on", "narrows only delay and errors")
	}
	c.require(d.On == nil || len(d.On) > 0, key+".on", "is empty, and so selects nothing")
	for _, op := range d.On {
		c.require(op != "", key+".on", "has an empty entry")
		c.oneOf(key+".on", string(op), string(DiskRead), string(DiskWrite), string(DiskSync))
	}
}

func (d *Disk) build(b *builder, key string) {
	without := map[int]string{}
	for i, h := range b.hosts {
		if !h.HasDisk {
			without[i] = `has no disk; give its program one, as in "disk: data"`
		}
	}
	if len(without) == len(b.hosts) {
		b.fail(key, `no host has a disk; give a program one, as in "disk: data"`)
		return
	}
	for _, host := range b.pick(key, d.Targets, without) {
		trouble := &DiskTrouble{Delay: d.Delay, Errors: d.Errors, On: d.On, Full: d.Full, Seed: b.rand.Uint64()}
		b.throughout(Event{Effect: EffectDisk, Host: host, DiskTrouble: trouble})
	}
}
