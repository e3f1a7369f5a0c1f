// Package clock shifts the wall clock of some processes, and of no other.
//
// Programs read the time through the vDSO, a small library that the kernel maps into
// each of them. A tracer process attaches to a host's processes with ptrace, and
// patches their private copies of it to add an offset. It stays attached for as long
// as there is one, so that it can patch each program that is executed meanwhile
// before its first instruction. docs/internals/hosts.md has the details.
//
// The tracer is a copy of the running binary. Any program that imports this package
// can serve as one, because the package takes over before main.
package clock

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
)

// The calls that the tracer answers.
var (
	shiftCall  = ipc.Method[shiftRequest, int]("shift")
	followCall = ipc.Method[followRequest, ipc.None]("follow")
	statusCall = ipc.Method[int, status]("status")
)

// A shiftRequest sets a host's offset, and names processes of that host. The reply
// counts those that the tracer did not know.
type shiftRequest struct {
	Host   int
	Offset time.Duration
	PIDs   []int
}

type followRequest struct{ Host, Thread int }

type status struct {
	// Shifted counts the times that a process was given an offset, and found to have it.
	Shifted int64
	// Confirmed is true once a process has read the clock and got the present offset.
	Confirmed bool
}

// noHost is a host whose offset is always zero.
const noHost = -1

// A Shifter shifts the clocks of hosts, which it knows by number. The zero value is
// ready, and starts its tracer at the first use. Calls for one host must not overlap,
// except those of Shifted.
type Shifter struct {
	mu     sync.Mutex
	tracer *ipc.Client
	closed bool
}

func call[Request, Reply any](s *Shifter, method ipc.Method[Request, Reply], request Request) (reply Reply, err error) {
	tracer, err := s.connect()
	if err == nil {
		reply, err = method.Call(context.Background(), tracer, request)
	}
	if errors.Is(err, ipc.ErrDisconnected) {
		err = errors.New("the tracer process has ended")
	}
	if err != nil {
		return reply, fmt.Errorf("shift the clock: %w", err)
	}
	return reply, nil
}

func (s *Shifter) connect() (_ *ipc.Client, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, ipc.ErrDisconnected
	}
	if s.tracer == nil {
		s.tracer, _, err = startTracer()
	}
	return s.tracer, err
}

// Shift gives an offset to the processes that list returns, and to all that they start.
// An offset of zero lets go of them.
func (s *Shifter) Shift(host int, offset time.Duration, list func() []int) error {
	if year := time.Now().Add(offset).Year(); year <= 1970 || year > 2200 {
		return fmt.Errorf("shift the clock: the offsets add up to the year %d, which is not from 1971 to 2200", year)
	}
	// A process may leave a daemon just before it is attached. The next round finds that.
	for {
		request := shiftRequest{Host: host, Offset: offset}
		if offset != 0 {
			request.PIDs = list()
		}
		if attached, err := call(s, shiftCall, request); attached == 0 || err != nil {
			return err
		}
	}
}

// Fork calls fork, which starts a program of a host from the thread with that id. The
// thread itself keeps its clock.
func (s *Shifter) Fork(host, thread int, fork func() error) error {
	if _, err := call(s, followCall, followRequest{host, thread}); err != nil {
		return err
	}
	if err := fork(); err != nil {
		_, _ = call(s, followCall, followRequest{noHost, thread}) // its next child may be another host's
		return err
	}
	return nil
}

// Shifted counts the times that a process of a host was found to have its offset. It
// returns an error once any could not be given it.
func (s *Shifter) Shifted(host int) (int64, error) {
	found, err := call(s, statusCall, host)
	return found.Shifted, err
}

// Close ends the tracer. Processes keep the offsets that they have.
func (s *Shifter) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	if s.tracer != nil {
		s.tracer.Close()
	}
}

const findingName = "clock faults"

// Diagnose checks whether this process can shift the clocks of other users' processes.
// It tries it on a process of its own, since a security policy shows only when it refuses.
func Diagnose() preflight.Finding {
	if lack, ok := lacking(); ok {
		return lack
	}
	if err := try(); err != nil {
		return preflight.Finding{
			Name:   findingName,
			Detail: err.Error(),
			Remedy: "allow ptrace: kernel.yama.ptrace_scope must be below 3, and no seccomp, AppArmor or SELinux policy may forbid it",
		}
	}
	return preflight.Finding{Name: findingName, OK: true, Detail: "shifted the clock of a trial process"}
}

func try() error {
	const timeout = 20 * time.Second
	// A second tracer with nothing to do serves as the process. It has started once it answers.
	subject, pid, err := startTracer()
	if err != nil {
		return err
	}
	defer subject.Close()
	if _, err := statusCall.Call(context.Background(), subject, 0); err != nil {
		return err
	}
	var s Shifter
	defer s.Close()
	err = s.Shift(0, time.Hour, func() []int { return []int{pid} })
	for deadline := time.Now().Add(timeout); err == nil && time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		var found status
		if found, err = call(&s, statusCall, 0); found.Confirmed {
			return err
		}
	}
	return cmp.Or(err, errors.New("a trial process did not read its clock"))
}
