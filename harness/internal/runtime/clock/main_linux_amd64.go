package clock

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
)

const (
	// tracerName is the argv[0] by which a process knows that it is to be a tracer.
	tracerName = "ringlab-clock"
	parentFD   = 3
	// shiftPatience is how long a shift waits for processes to stop. One that is frozen,
	// throttled or waiting for a disk takes longer, but stops before it runs again.
	shiftPatience = 250 * time.Millisecond
)

func init() {
	if len(os.Args) != 1 || os.Args[0] != tracerName {
		return
	}
	conn, err := ipc.FileConn(os.NewFile(parentFD, "socket"))
	if err != nil {
		syscall.Exit(1)
	}
	t := newTracer()
	go func() {
		_ = t.server().Serve(context.Background(), conn) // however it ended, the parent is gone
		syscall.Exit(0)
	}()
	// All ptrace calls must come from one thread. Go runs init functions locked to one.
	t.run()
}

// startTracer starts a process that ends when its client is closed. The caller cannot
// be the tracer itself: a wait for any child would take the tracees' stops too.
func startTracer() (_ *ipc.Client, pid int, err error) {
	ours, theirs, err := ipc.Pair()
	if err != nil {
		return nil, 0, err
	}
	defer theirs.Close()
	cmd := &exec.Cmd{
		Path:        "/proc/self/exe",
		Args:        []string{tracerName},
		ExtraFiles:  []*os.File{theirs},
		SysProcAttr: &syscall.SysProcAttr{Setpgid: true}, // out of reach of Ctrl-C
	}
	if err := cmd.Start(); err != nil {
		ours.Close()
		return nil, 0, fmt.Errorf("start the tracer process: %w", err)
	}
	go func() { _ = cmd.Wait() }() // in an init process, the reaper may be first
	return ipc.NewClient(ours), cmd.Process.Pid, nil
}

// lacking asks for CAP_SYS_PTRACE even where the processes are the caller's own. Under
// a tracer without it, a setuid program would run without its privilege.
func lacking() (preflight.Finding, bool) {
	var sets [2]unix.CapUserData
	err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0])
	return preflight.Finding{
		Name:   findingName,
		Detail: "ringlab lacks CAP_SYS_PTRACE over the hosts' processes",
		Remedy: "with the docker runtime, run as root; in a container, start it with `--cap-add SYS_PTRACE`",
	}, err != nil || sets[0].Effective&(1<<unix.CAP_SYS_PTRACE) == 0
}

func (t *tracer) server() *ipc.Server {
	s := new(ipc.Server)
	shiftCall.Handle(s, func(_ context.Context, r shiftRequest) (attached int, err error) {
		var settled <-chan struct{}
		t.do(func() {
			h := t.host(r.Host)
			attached = t.shift(h, r.Offset, r.PIDs)
			settled = h.whenSettled()
		})
		select {
		case <-settled:
		case <-time.After(shiftPatience):
		}
		t.do(func() { err = t.host(r.Host).err })
		return attached, err
	})
	followCall.Handle(s, func(_ context.Context, r followRequest) (_ ipc.None, err error) {
		t.do(func() { err = t.follow(t.host(r.Host), r.Thread) })
		return ipc.None{}, err
	})
	statusCall.Handle(s, func(_ context.Context, number int) (found status, err error) {
		t.do(func() {
			found = t.host(number).status
			err = t.host(number).err
		})
		return found, err
	})
	return s
}
