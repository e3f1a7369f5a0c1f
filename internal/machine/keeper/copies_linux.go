package keeper

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"
)

// hostsPerCopy keeps well below the 1,000 mappings of one page that KVM allows
// a guest with shadow page tables (RMAP_RECYCLE_THRESHOLD). Past that it drops
// them all, again and again, and every process wakes to page faults.
const hostsPerCopy = 256

// hugeCode is false where Go does not align its code to a huge page, and where
// one can be 512 MiB.
const hugeCode = runtime.GOARCH == "amd64"

// copies are a program that many hosts run, held in huge pages. A process then
// maps its code in a few steps, and not in hundreds.
type copies struct {
	original string
	byHost   map[int]string
	// root keeps their file system, which is attached nowhere.
	root *os.File
}

// makeCopies returns none if anything fails: the original only runs slower.
func makeCopies(original string, hosts []int) copies {
	program, err := os.ReadFile(original)
	if err != nil {
		return copies{}
	}
	if hugeCode {
		joinReadOnly(program)
	}
	c := copies{original: original, byHost: map[int]string{}}
	if c.root, err = mountMemory(); err != nil {
		return copies{}
	}
	// Not "self": a child's descriptors are rearranged before its exec.
	root := fmt.Sprint("/proc/1/fd/", c.root.Fd())
	for sharers := range slices.Chunk(hosts, hostsPerCopy) {
		// The file's name is the one that ps shows.
		path := filepath.Join(root, strconv.Itoa(sharers[0]), filepath.Base(original))
		if errors.Join(os.Mkdir(filepath.Dir(path), 0o700), os.WriteFile(path, program, 0o700)) != nil {
			c.root.Close()
			return copies{}
		}
		for _, host := range sharers {
			c.byHost[host] = path
		}
	}
	return c
}

// paths returns the files that a host should try for a program. A security
// policy may forbid running a copy.
func (c copies) paths(host int, program string) []string {
	if path, ok := c.byHost[host]; ok && program == c.original {
		return []string{path, program}
	}
	return []string{program}
}

func mountMemory() (*os.File, error) {
	config, err := unix.Fsopen("tmpfs", unix.FSOPEN_CLOEXEC)
	if err != nil {
		return nil, err
	}
	defer unix.Close(config)
	if hugeCode {
		_ = unix.FsconfigSetString(config, "huge", "always") // separate copies help even without
	}
	if err := unix.FsconfigCreate(config); err != nil {
		return nil, err
	}
	root, err := unix.Fsmount(config, unix.FSMOUNT_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(root), "tmpfs"), nil
}
