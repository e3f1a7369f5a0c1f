package clock

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"time"
)

// A jump is an opcode and a distance of four bytes.
const (
	jumpOpcode = 0xe9
	jumpSize   = 5
)

// A vdso is the kernel's library as every 64-bit process gets it. Places in it count from its start.
type vdso struct {
	image []byte
	// replaced has, for the place of each function that tells the time, that of ours within code.
	replaced     map[uint64]uint64
	clockGettime uint64
	// codeAt is where code goes: at the end of the last page, which the library leaves unused.
	codeAt uint64
}

// An edit is bytes to write to a place in the vDSO.
type edit struct {
	at    uint64
	bytes []byte
}

// ownVDSO reads this process's, which is never patched.
var ownVDSO = sync.OnceValues(func() (*vdso, error) {
	start, end, err := findVDSO(os.Getpid())
	if err != nil {
		return nil, err
	}
	memory, err := os.Open("/proc/self/mem")
	if err != nil {
		return nil, err
	}
	defer memory.Close()
	image := make([]byte, end-start)
	if _, err := memory.ReadAt(image, int64(start)); err != nil {
		return nil, err
	}
	v, err := parseVDSO(image)
	if err != nil {
		return nil, fmt.Errorf("this kernel's vDSO: %w", err)
	}
	return v, nil
})

// findVDSO returns the addresses between which a thread has it.
func findVDSO(thread int) (start, end uint64, err error) {
	maps, err := os.ReadFile(fmt.Sprintf("/proc/%d/maps", thread))
	if err != nil {
		return 0, 0, err
	}
	for line := range strings.Lines(string(maps)) {
		if strings.HasSuffix(line, " [vdso]\n") && !strings.Contains(line, "/") {
			_, err := fmt.Sscanf(line, "%x-%x", &start, &end)
			return start, end, err
		}
	}
	return 0, 0, errors.New("it has no vDSO, and so asks the kernel itself for the time")
}

func parseVDSO(image []byte) (*vdso, error) {
	file, err := elf.NewFile(bytes.NewReader(image))
	if err != nil {
		return nil, err
	}
	symbols, err := file.DynamicSymbols()
	if err != nil {
		return nil, err
	}
	v := &vdso{image: image, replaced: map[uint64]uint64{}, codeAt: uint64(len(image)-len(code)) &^ 15}
	for _, segment := range file.Progs {
		if segment.Vaddr != segment.Off || segment.Off+segment.Memsz > v.codeAt {
			return nil, errors.New("it has no room for more code")
		}
	}
	for name, ours := range map[string]uint64{"clock_gettime": clockGettimeStart, "gettimeofday": gettimeofdayStart, "time": timeStart} {
		i := slices.IndexFunc(symbols, func(s elf.Symbol) bool { return s.Name == "__vdso_"+name })
		// A function that is shorter than a jump is followed by padding, if functions are aligned.
		if i < 0 || symbols[i].Size < jumpSize && symbols[i].Value%16 != 0 {
			return nil, fmt.Errorf("it has no %s that can be replaced", name)
		}
		v.replaced[symbols[i].Value] = ours
		if ours == clockGettimeStart {
			v.clockGettime = symbols[i].Value
		}
	}
	return v, nil
}

// header returns bytes that tell this vDSO from that of 32-bit programs.
func (v *vdso) header() []byte { return v.image[:binary.Size(elf.Header64{})] }

// withinJump reports whether a place lies in one of the jumps, but not at its start.
func (v *vdso) withinJump(place uint64) bool {
	for function := range v.replaced {
		if function < place && place < function+jumpSize {
			return true
		}
	}
	return false
}

// edits returns what gives a process an offset, whichever it had. With zero the functions
// are the kernel's again. Our code stays, since a thread may be in it.
func (v *vdso) edits(offset time.Duration) []edit {
	withOffset := slices.Clone(code)
	binary.LittleEndian.PutUint64(withOffset, uint64(offset))
	edits := []edit{{v.codeAt, withOffset}}
	for function, ours := range v.replaced {
		start := v.image[function : function+jumpSize]
		if offset != 0 {
			start = binary.LittleEndian.AppendUint32([]byte{jumpOpcode}, uint32(v.codeAt+ours-(function+jumpSize)))
		}
		edits = append(edits, edit{function, start})
	}
	return edits
}
