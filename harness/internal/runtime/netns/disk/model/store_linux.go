package model

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"

	"golang.org/x/sys/unix"
)

// maxOpen bounds the descriptors of one store.
const maxOpen = 128

// A store is a folder of numbered files. It never syncs them: the machine itself keeps its power.
type store struct {
	dir  string
	last int
	open map[*blob]*os.File
}

// A blob is a file of a store. It is made when it is first used.
type blob struct {
	store *store
	path  string
}

func (b *blob) file() (*os.File, error) {
	s := b.store
	if f := s.open[b]; f != nil {
		return f, nil
	}
	for other := range s.open {
		if len(s.open) < maxOpen {
			break
		}
		other.close()
	}
	if b.path == "" {
		s.last++
		b.path = filepath.Join(s.dir, strconv.Itoa(s.last))
	}
	f, err := os.OpenFile(b.path, os.O_RDWR|os.O_CREATE, 0o600)
	if err == nil {
		s.open[b] = f
	}
	return f, err
}

func (b *blob) close() {
	if f := b.store.open[b]; f != nil {
		f.Close()
		delete(b.store.open, b)
	}
}

func (b *blob) remove() {
	if b.close(); b.path != "" {
		_ = os.Remove(b.path) // at worst it goes with the store
	}
}

// read fills all of p.
func (b *blob) read(p []byte, offset int64) error {
	f, err := b.file()
	if err == nil {
		_, err = f.ReadAt(p, offset)
	}
	return err
}

func (b *blob) write(p []byte, offset int64) error {
	f, err := b.file()
	if err == nil {
		_, err = f.WriteAt(p, offset)
	}
	return err
}

func (b *blob) truncate(size int64) error {
	f, err := b.file()
	if err != nil {
		return err
	}
	return f.Truncate(size)
}

func (b *blob) punch(from, to int64) error {
	f, err := b.file()
	if err != nil {
		return err
	}
	return unix.Fallocate(int(f.Fd()), unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, from, to-from)
}

// nextData returns the first stretch from an offset on that is not a hole, or io.EOF.
func (b *blob) nextData(offset int64) (from, to int64, err error) {
	f, err := b.file()
	if err != nil {
		return 0, 0, err
	}
	if from, err = f.Seek(offset, unix.SEEK_DATA); errors.Is(err, unix.ENXIO) {
		return 0, 0, io.EOF
	} else if err != nil {
		return 0, 0, err
	}
	to, err = f.Seek(from, unix.SEEK_HOLE)
	return from, to, err
}
