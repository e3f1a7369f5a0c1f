package model

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"sync"
)

const (
	// sector is what a disk writes whole or not at all.
	sector = 512
	// block is the unit in which old bytes are logged before they are overwritten.
	block = 4096
	// A record of the log is an offset, a length of at most maxRecord, and the bytes.
	recordHeader = 16
	maxRecord    = 32 * block
)

var records = sync.Pool{New: func() any { return new([recordHeader + maxRecord]byte) }}

// A content is the bytes of a regular file.
//
// What is appended costs no memory, since a size is enough to undo it. What is
// overwritten costs a bit for each block.
type content struct {
	data blob
	size int64

	// syncedSize is the size at the last sync, and leastSize the least since then.
	syncedSize, leastSize int64
	// log has the synced bytes that have been replaced or cut off, each at most once.
	// It lacks the holes that were cut off.
	log     blob
	logSize int64
	logged  blockSet
}

// A blockSet has a bit for each block, in words that exist only where one is set.
type blockSet map[int64]uint64

func (s blockSet) has(offset int64) bool { return s[offset/block/64]>>(offset/block%64)&1 != 0 }
func (s blockSet) add(offset int64)      { s[offset/block/64] |= 1 << (offset / block % 64) }

func roundDown(n, unit int64) int64 { return n - n%unit }
func roundUp(n, unit int64) int64   { return roundDown(n+unit-1, unit) }

func (c *content) read(p []byte, offset int64) (int, error) {
	if offset >= c.size {
		return 0, nil
	}
	p = p[:min(int64(len(p)), c.size-offset)]
	return len(p), c.data.read(p, offset)
}

func (c *content) write(p []byte, offset int64) error {
	end := offset + int64(len(p))
	if err := c.beforeOverwrite(offset, end); err != nil {
		return err
	}
	if err := c.data.write(p, offset); err != nil {
		return errors.Join(err, c.data.truncate(c.size))
	}
	c.size = max(c.size, end)
	return nil
}

func (c *content) zero(from, to int64) error {
	if to = min(to, c.size); from >= to {
		return nil
	}
	if err := c.beforeOverwrite(from, to); err != nil {
		return err
	}
	return c.data.punch(from, to)
}

func (c *content) truncate(size int64) error {
	if size == c.size {
		return nil
	}
	for next := size; next < c.leastSize; {
		from, to, err := c.data.nextData(next)
		if errors.Is(err, io.EOF) {
			break
		}
		if err == nil {
			err = c.preserve(from, min(to, c.leastSize))
		}
		if err != nil {
			return err
		}
		next = to
	}
	if err := c.data.truncate(size); err != nil {
		return err
	}
	c.size = size
	c.leastSize = min(c.leastSize, size)
	return nil
}

func (c *content) beforeOverwrite(from, to int64) error {
	if from >= c.leastSize {
		return nil
	}
	from = roundDown(from, block)
	to = min(roundUp(to, block), c.leastSize)
	if err := c.preserve(from, to); err != nil {
		return err
	}
	if c.logged == nil {
		c.logged = blockSet{}
	}
	for ; from < to; from += block {
		c.logged.add(from)
	}
	return nil
}

// preserve logs a range, except for the blocks that are in the log already.
func (c *content) preserve(from, to int64) error {
	buffer := records.Get().(*[recordHeader + maxRecord]byte)
	defer records.Put(buffer)
	for from < to {
		end := roundDown(from, block) + block
		if c.logged.has(from) {
			from = end
			continue
		}
		for end < to && end+block-from <= maxRecord && !c.logged.has(end) {
			end += block
		}
		length := min(end, to) - from
		record := buffer[:recordHeader+length]
		binary.NativeEndian.PutUint64(record, uint64(from))
		binary.NativeEndian.PutUint64(record[8:], uint64(length))
		if err := c.data.read(record[recordHeader:], from); err != nil {
			return err
		}
		if err := c.log.write(record, c.logSize); err != nil {
			return err
		}
		c.logSize += int64(len(record))
		from = end
	}
	return nil
}

// sync leaves the log's file as long as it is, since to write over it is quicker.
func (c *content) sync() {
	c.syncedSize = c.size
	c.leastSize = c.size
	c.logSize = 0
	c.logged = nil
}

// losePower undoes what luck does not keep, and returns the number of sectors lost.
//
// Each overwritten sector has a chance of its own. Of what was appended a prefix is
// kept, as on ext4, which records a new size only after the data.
func (c *content) losePower(l luck) (lost int64, err error) {
	if c.logSize == 0 && c.size == c.syncedSize && c.leastSize == c.size {
		return 0, nil
	}
	size := c.syncedSize
	restoreTail := c.leastSize < c.syncedSize && !l.keeps()
	if restoreTail {
		lost = roundUp(max(c.size, size)-c.leastSize, sector) / sector
		err = c.data.truncate(c.leastSize)
	} else {
		if size = c.leastSize + l.part(c.size-c.leastSize); size < c.size {
			size = max(roundDown(size, sector), c.leastSize)
		}
		lost = roundUp(c.size-size, sector) / sector
	}
	if err := errors.Join(err, c.data.truncate(size)); err != nil {
		return 0, err
	}
	err = c.eachRecord(func(offset int64, old []byte) error {
		head := min(max(c.leastSize-offset, 0), int64(len(old)))
		undone, err := c.undo(offset, old[:head], l)
		lost += undone
		if err == nil && restoreTail {
			err = c.data.write(old[head:], offset+head)
		}
		return err
	})
	c.size = size
	c.sync()
	return lost, err
}

func (c *content) eachRecord(use func(offset int64, old []byte) error) error {
	buffer := records.Get().(*[recordHeader + maxRecord]byte)
	defer records.Put(buffer)
	for at := int64(0); at < c.logSize; {
		if err := c.log.read(buffer[:recordHeader], at); err != nil {
			return err
		}
		offset := int64(binary.NativeEndian.Uint64(buffer[:]))
		old := buffer[:binary.NativeEndian.Uint64(buffer[8:])]
		if err := c.log.read(old, at+recordHeader); err != nil {
			return err
		}
		if err := use(offset, old); err != nil {
			return err
		}
		at += recordHeader + int64(len(old))
	}
	return nil
}

// undo puts back those sectors of old that have changed and are not kept, and counts them.
func (c *content) undo(offset int64, old []byte, l luck) (undone int64, err error) {
	buffer := records.Get().(*[recordHeader + maxRecord]byte)
	defer records.Put(buffer)
	now := buffer[:len(old)]
	if err := c.data.read(now, offset); err != nil {
		return 0, err
	}
	for from := 0; from < len(old); from += sector {
		to := min(from+sector, len(old))
		if !bytes.Equal(now[from:to], old[from:to]) && !l.keeps() {
			copy(now[from:to], old[from:to])
			undone++
		}
	}
	return undone, c.data.write(now, offset)
}
