package clock

import (
	"encoding/binary"
	"fmt"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// redZone is the part below the stack pointer that a function may use without moving it.
	redZone = 128
	// scratchSize is the stack that a reading uses, with the result at its top.
	scratchSize  = 64
	timespecSize = 16
)

// A reading is a call of clock_gettime that a thread makes for the tracer, to show what
// time its process really sees. The other threads are held meanwhile.
type reading struct {
	// regs and stack are put back afterwards. The stack's address is scratch.
	regs    unix.PtraceRegs
	stack   [scratchSize]byte
	scratch uint64
	// end is the instruction that the thread stays at when it is done.
	end    uint64
	offset time.Duration
	began  time.Time
}

// beginReading has a thread of a held and patched process read the clock, if one can.
func (p *process) beginReading() bool {
	for _, th := range p.threads {
		if th.beginReading(p.library) {
			return true
		}
	}
	return false
}

func (th *thread) beginReading(v mapping) bool {
	const noSystemCall = ^uint64(0)
	r := &reading{end: v.base + v.codeAt + callEnd, offset: th.process.host.offset, began: time.Now()}
	// One that was interrupted in a system call is in no restartable sequence (rseq), which
	// the detour would break. The kernel repeats the call once the registers are back.
	if cause(th.stop) != unix.PTRACE_EVENT_STOP || unix.PtraceGetRegs(th.id, &r.regs) != nil || int64(r.regs.Orig_rax) < 0 {
		return false
	}
	r.scratch = (r.regs.Rsp - redZone - scratchSize) &^ 15
	if _, err := unix.PtracePeekData(th.id, uintptr(r.scratch), r.stack[:]); err != nil {
		return false
	}
	regs := r.regs
	regs.Orig_rax = noSystemCall
	regs.Rip = v.base + v.codeAt + callStart
	regs.Rax = v.base + v.clockGettime
	regs.Rdi = unix.CLOCK_REALTIME
	regs.Rsi = r.result()
	regs.Rsp = r.result()
	if unix.PtraceSetRegs(th.id, &regs) != nil {
		return false
	}
	th.reading = r
	th.held = false
	_ = ptrace(unix.PTRACE_CONT, th.id, 0)
	return true
}

func (r *reading) result() uint64 { return r.scratch + scratchSize - timespecSize }

// endReading judges the reading of a thread that has stopped, and puts the thread back as it
// was. It returns false if the thread needs more time. A signal cuts the reading short.
func (th *thread) endReading() bool {
	r := th.reading
	var regs unix.PtraceRegs
	if unix.PtraceGetRegs(th.id, &regs) == nil && regs.Rip != r.end && cause(th.stop) != 0 {
		return false
	}
	var result [timespecSize]byte
	if _, err := unix.PtracePeekData(th.id, uintptr(r.result()), result[:]); err == nil && regs.Rip == r.end {
		r.judge(th.process, time.Unix(int64(binary.LittleEndian.Uint64(result[:])), int64(binary.LittleEndian.Uint64(result[8:]))))
	}
	_, _ = unix.PtracePokeData(th.id, uintptr(r.scratch), r.stack[:])
	_ = unix.PtraceSetRegs(th.id, &r.regs)
	th.reading = nil
	return true
}

func (r *reading) judge(p *process, seen time.Time) {
	if unshifted := seen.Add(-r.offset); unshifted.Before(r.began) || unshifted.After(time.Now()) {
		p.host.fail(p.pid, fmt.Errorf("its clock is off by %v, and not by %v", seen.Sub(r.began), r.offset))
	} else if r.offset == p.host.offset {
		p.host.Confirmed = true
	}
}
