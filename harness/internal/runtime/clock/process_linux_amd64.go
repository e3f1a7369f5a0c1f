package clock

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/runtime/netns/procfs"
)

// A process is one that is traced.
type process struct {
	pid     int
	host    *host
	threads map[int]*thread
	// library is its vDSO, once that has been looked up.
	library mapping
	// patched is true if its vDSO's functions jump to our code.
	patched bool
	// unsearched is true while it may have threads or children that are not traced.
	unsearched bool
}

func (p *process) stale() bool { return p.host.stale[p] }

// makeStale has each thread stop before it runs another instruction.
func (p *process) makeStale() {
	p.host.stale[p] = true
	for _, th := range p.threads {
		if !th.held {
			_ = th.interrupt() // if it has ended, an event says so
		}
	}
}

func (p *process) held() bool {
	for _, th := range p.threads {
		if !th.held {
			return false
		}
	}
	return true
}

// anyThread returns the id of a thread. The main one may have ended.
func (p *process) anyThread() int {
	for id := range p.threads {
		return id
	}
	return p.pid
}

// alive is false for a held process that has been killed.
func (p *process) alive() bool {
	var regs unix.PtraceRegs
	return unix.PtraceGetRegs(p.anyThread(), &regs) == nil
}

// A mapping is the vDSO at its address in one process.
type mapping struct {
	*vdso
	base uint64
}

func (p *process) vdso() (mapping, error) {
	if p.library.vdso != nil {
		return p.library, nil
	}
	v, err := ownVDSO()
	if err != nil {
		return mapping{}, err
	}
	base, _, err := findVDSO(p.anyThread())
	if err != nil {
		return mapping{}, err
	}
	p.library = mapping{v, base}
	return p.library, nil
}

// patch gives a held process its host's offset, and reads it back. It changes nothing in
// the child of a vfork, whose memory is its parent's, where other threads may be running.
func (p *process) patch() (changed bool, err error) {
	offset := p.host.offset
	if offset == 0 && !p.patched {
		return false, nil
	}
	id := p.anyThread()
	if shared, err := sharesParentsMemory(id); shared || err != nil {
		return false, err
	}
	v, err := p.vdso()
	if err != nil {
		return false, err
	}
	if !holds(id, v.base, v.header()) {
		return false, errors.New("it is not a 64-bit program, and only those can have their clock shifted")
	}
	for _, e := range v.edits(offset) {
		// The kernel makes a private copy of the page, as it does for a debugger's breakpoint.
		if _, err := unix.PtracePokeData(id, uintptr(v.base+e.at), e.bytes); err != nil {
			return false, fmt.Errorf("write to its vDSO: %w", err)
		}
		if !holds(id, v.base+e.at, e.bytes) {
			return false, errors.New("its vDSO did not keep what was written to it")
		}
	}
	p.patched = offset != 0
	return true, nil
}

// holds reports whether a stopped thread has these bytes at an address.
func holds(thread int, address uint64, want []byte) bool {
	found := make([]byte, len(want))
	_, err := unix.PtracePeekData(thread, uintptr(address), found)
	return err == nil && bytes.Equal(found, want)
}

func sharesParentsMemory(thread int) (bool, error) {
	const compareMemory = 1 // KCMP_VM
	stat, _ := procfs.Process(thread)
	order, _, errno := unix.Syscall(unix.SYS_KCMP, uintptr(thread), uintptr(stat.Parent), compareMemory)
	switch errno {
	case 0:
		return order == 0, nil
	case unix.ESRCH: // the parent has just ended
		return false, nil
	default:
		return false, os.NewSyscallError("kcmp", errno)
	}
}

func hasEnded(thread int) bool {
	stat, ok := procfs.Thread(thread, thread)
	return !ok || stat.State == 'Z' || stat.State == 'X'
}

// statusField returns a number from a thread's status in /proc, or zero if it has ended.
func statusField(thread int, name string) (n int) {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", thread))
	_, rest, _ := strings.Cut(string(text), "\n"+name+":")
	_, _ = fmt.Sscan(rest, &n)
	return n
}
