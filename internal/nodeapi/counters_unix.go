//go:build unix

package nodeapi

import (
	"fmt"
	"os"
	"syscall"
	"unsafe"
)

// MapCounters returns the counters that live in f, which it extends if need
// be. They stay valid until unmap is called, even if f is closed.
func MapCounters(f *os.File) (c *Counters, unmap func() error, err error) {
	const size = int64(unsafe.Sizeof(Counters{}))
	info, err := f.Stat()
	switch {
	case err != nil:
		return nil, nil, err
	case info.Size() == 0:
		if err := f.Truncate(size); err != nil {
			return nil, nil, err
		}
	case info.Size() != size:
		return nil, nil, fmt.Errorf("%s is neither empty nor a file of counters", f.Name())
	}
	memory, err := syscall.Mmap(int(f.Fd()), 0, int(size), syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED)
	if err != nil {
		return nil, nil, fmt.Errorf("map %s: %w", f.Name(), err)
	}
	return (*Counters)(unsafe.Pointer(&memory[0])), func() error { return syscall.Munmap(memory) }, nil
}
