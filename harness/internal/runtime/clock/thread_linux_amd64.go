package clock

import (
	"encoding/binary"

	"golang.org/x/sys/unix"
)

// A thread is one that is traced. It can be killed at any time, which makes calls on it
// fail. They ignore that, since an event tells of it.
type thread struct {
	id      int
	process *process
	// stop is why it last stopped, and held is true while it is kept so.
	stop unix.WaitStatus
	held bool
	// reading is set while it reads the clock for the tracer.
	reading *reading
	// delays counts the times that it was let go to return from a signal handler.
	delays int
}

func ptrace(request, thread int, data uintptr) error {
	if _, _, errno := unix.Syscall6(unix.SYS_PTRACE, uintptr(request), uintptr(thread), 0, data, 0, 0); errno != 0 {
		return errno
	}
	return nil
}

// cause returns the PTRACE_EVENT of a stop, or zero if a signal is about to be delivered.
func cause(stop unix.WaitStatus) int { return int(stop >> 16) }

func (th *thread) interrupt() error { return ptrace(unix.PTRACE_INTERRUPT, th.id, 0) }

// signal returns the one that a stopped thread is owed, if any.
func (th *thread) signal() uintptr {
	if cause(th.stop) != 0 {
		return 0
	}
	return uintptr(th.stop.StopSignal())
}

// paused reports whether a stopped thread would be so without a tracer too.
func (th *thread) paused() bool {
	return cause(th.stop) == unix.PTRACE_EVENT_STOP && th.stop.StopSignal() != unix.SIGTRAP
}

// resume lets a stopped thread go on as if it were not traced.
func (th *thread) resume() {
	th.held = false
	request := unix.PTRACE_CONT
	if th.paused() {
		request = unix.PTRACE_LISTEN // it stays so until SIGCONT
	}
	_ = ptrace(request, th.id, th.signal())
}

func (th *thread) detach() { _ = ptrace(unix.PTRACE_DETACH, th.id, th.signal()) }

// child returns the thread or the process that a thread has just made, if that is why it stopped.
func (th *thread) child() (id int, ok bool) {
	switch cause(th.stop) {
	case unix.PTRACE_EVENT_FORK, unix.PTRACE_EVENT_VFORK, unix.PTRACE_EVENT_CLONE:
		message, err := unix.PtraceGetEventMsg(th.id)
		return int(message), err == nil
	default:
		return 0, false
	}
}

// inTheWay reports whether a stopped thread would go on in the middle of a jump, if those
// were written now. It may be there itself, or in a signal handler that returns there.
func (th *thread) inTheWay() bool {
	const (
		// A frame that is found so often is what an earlier signal has left on the stack.
		maxDelays  = 20
		stackDepth = 32 << 10
		word       = 8
	)
	var regs unix.PtraceRegs
	v, err := th.process.vdso()
	if err != nil || unix.PtraceGetRegs(th.id, &regs) != nil {
		return false // the patch fails too, and says why
	}
	if v.withinJump(regs.Rip - v.base) {
		return true
	}
	stack := make([]byte, stackDepth)
	into := []unix.Iovec{{Base: &stack[0], Len: stackDepth}}
	n, _ := unix.ProcessVMReadv(th.id, into, []unix.RemoteIovec{{Base: uintptr(regs.Rsp &^ (word - 1)), Len: stackDepth}}, 0)
	// A signal's frame has the instruction pointer, the flags and the code segment in a row.
	for at := 0; at+3*word <= n && th.delays < maxDelays; at += word {
		pointer := binary.LittleEndian.Uint64(stack[at:])
		segment := binary.LittleEndian.Uint16(stack[at+2*word:])
		if uint64(segment) == regs.Cs && v.withinJump(pointer-v.base) {
			if !th.paused() {
				th.delays++
			}
			return true
		}
	}
	return false
}
