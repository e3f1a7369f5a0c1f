package keeper

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"
)

// hostsPerCopy keeps well below the 1,000 mappings of one page that KVM allows
// a guest with shadow page tables (RMAP_RECYCLE_THRESHOLD). Past that it drops
// them all, again and again, and every process wakes to page faults.
const hostsPerCopy = 256

// copies are a program that many hosts run, held in huge pages. A process then
// maps its code in a few steps, and not in hundreds.
type copies struct {
	original string
	// paths has one for every hostsPerCopy hosts.
	paths []string
}

// makeCopies returns none if the program or the kernel is unsuitable. The
// original does the same, only slower.
func makeCopies(original string, hosts int) copies {
	program, err := portable(original)
	if err != nil {
		return copies{}
	}
	root, err := mountHugePages()
	if err != nil {
		return copies{}
	}
	c := copies{original: original}
	for first := 0; first < hosts; first += hostsPerCopy {
		// The file's name is the one that ps shows.
		path := filepath.Join(root, strconv.Itoa(first), filepath.Base(original))
		if errors.Join(os.Mkdir(filepath.Dir(path), 0o700), os.WriteFile(path, program, 0o700)) != nil {
			return copies{}
		}
		c.paths = append(c.paths, path)
	}
	return c
}

// pathFor returns the file that a host should execute for a program.
func (c copies) pathFor(host int, program string) string {
	if c.paths == nil || program != c.original {
		return program
	}
	return c.paths[host/hostsPerCopy]
}

// mountHugePages returns the root of a file system that is attached nowhere, and
// lasts as long as the keeper.
func mountHugePages() (string, error) {
	config, err := unix.Fsopen("tmpfs", unix.FSOPEN_CLOEXEC)
	if err != nil {
		return "", err
	}
	defer unix.Close(config)
	_ = unix.FsconfigSetString(config, "huge", "always") // separate copies help even without
	if err := unix.FsconfigCreate(config); err != nil {
		return "", err
	}
	root, err := unix.Fsmount(config, unix.FSMOUNT_CLOEXEC, 0)
	// Not "self": a child's descriptors are rearranged before its exec.
	return fmt.Sprint("/proc/1/fd/", root), err
}

// portable returns the contents of a program that is linked statically. Any
// other may look for its parts beside itself.
func portable(path string) ([]byte, error) {
	program, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	f, err := elf.NewFile(bytes.NewReader(program))
	if err != nil {
		return nil, err
	}
	if f.Class != elf.ELFCLASS64 || slices.ContainsFunc(f.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
		return nil, errors.ErrUnsupported
	}
	return program, joinReadOnly(program, f.ByteOrder)
}

// joinReadOnly makes one segment of the code and the constants that follow it,
// since a huge page cannot lie across two.
func joinReadOnly(program []byte, order binary.ByteOrder) error {
	var header elf.Header64
	if _, err := binary.Decode(program, order, &header); err != nil {
		return err
	}
	table, segments := program[header.Phoff:], make([]elf.Prog64, header.Phnum)
	if _, err := binary.Decode(table, order, segments); err != nil {
		return err
	}
	loads := func(p elf.Prog64, flags elf.ProgFlag) bool {
		return p.Type == uint32(elf.PT_LOAD) && p.Flags == uint32(flags) && p.Filesz == p.Memsz
	}
	for i := 1; i < len(segments); i++ {
		code, constants := &segments[i-1], &segments[i]
		if loads(*code, elf.PF_R|elf.PF_X) && loads(*constants, elf.PF_R) && code.Vaddr-code.Off == constants.Vaddr-constants.Off {
			code.Filesz = constants.Off + constants.Filesz - code.Off
			code.Memsz, constants.Type = code.Filesz, uint32(elf.PT_NULL)
		}
	}
	_, err := binary.Encode(table, order, segments)
	return err
}
