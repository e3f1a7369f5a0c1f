package keeper

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
)

// joinReadOnly makes one segment of a program's code and the constants after it,
// since a huge page cannot lie across two. The constants become executable, but
// nothing becomes writable. A file of any other shape stays as it is.
func joinReadOnly(program []byte) {
	f, err := elf.NewFile(bytes.NewReader(program))
	if err != nil || f.Class != elf.ELFCLASS64 {
		return
	}
	// NewFile has read the header and the table, so neither can fail here.
	var header elf.Header64
	_, _ = binary.Decode(program, f.ByteOrder, &header)
	table, segments := program[header.Phoff:], make([]elf.Prog64, header.Phnum)
	_, _ = binary.Decode(table, f.ByteOrder, segments)

	loads := func(p *elf.Prog64, flags elf.ProgFlag) bool {
		return p.Type == uint32(elf.PT_LOAD) && p.Flags == uint32(flags) && p.Filesz == p.Memsz
	}
	for i := 1; i < len(segments); i++ {
		code, constants := &segments[i-1], &segments[i]
		if loads(code, elf.PF_R|elf.PF_X) && loads(constants, elf.PF_R) && code.Vaddr-code.Off == constants.Vaddr-constants.Off {
			code.Filesz = constants.Off + constants.Filesz - code.Off
			code.Memsz, constants.Type = code.Filesz, uint32(elf.PT_NULL)
		}
	}
	_, _ = binary.Encode(table, f.ByteOrder, segments)
}
