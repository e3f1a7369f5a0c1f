package clock

import (
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/runtime/netns/procfs"
)

const (
	// Threads that have yet to stop are interrupted again after minRetry, and ever less
	// often while nothing happens.
	minRetry = 2 * time.Millisecond
	maxRetry = 200 * time.Millisecond
	// claimTimeout is how long a new thread waits for its parent to report it.
	claimTimeout = 5 * time.Second
)

// A tracer follows the processes of hosts through their forks and execs. It never waits
// for any of them: they may be frozen, or waiting for each other.
type tracer struct {
	hosts     map[int]*host
	processes map[int]*process
	threads   map[int]*thread
	// forkers has the threads of ringlab's own whose next child is a host's.
	forkers map[int]*host
	// unclaimed has the new threads that stopped before their parents reported them.
	unclaimed map[int]event

	requests chan func()
	events   chan event
	// attached tells the goroutine in wait that there is something to wait for again.
	attached chan struct{}
}

// An event is the stop or the end of a thread.
type event struct {
	thread int
	status unix.WaitStatus
	at     time.Time
}

type host struct {
	offset time.Duration
	status
	// err is the first failure.
	err error
	// stale has the processes that may not run on before they are given the offset.
	stale map[*process]bool
	// settled, unless nil, is to be closed when there are none.
	settled chan struct{}
}

func newTracer() *tracer {
	return &tracer{
		hosts:     map[int]*host{},
		processes: map[int]*process{},
		threads:   map[int]*thread{},
		forkers:   map[int]*host{},
		unclaimed: map[int]event{},
		requests:  make(chan func()),
		events:    make(chan event, 1<<14),
		attached:  make(chan struct{}, 1),
	}
}

func (t *tracer) host(number int) *host {
	if t.hosts[number] == nil {
		t.hosts[number] = &host{stale: map[*process]bool{}}
	}
	return t.hosts[number]
}

func (h *host) fail(pid int, err error) {
	if h.err == nil {
		program, _ := os.Readlink(fmt.Sprintf("/proc/%d/exe", pid))
		h.err = fmt.Errorf("%s (process %d): %w", program, pid, err)
	}
}

func (h *host) whenSettled() <-chan struct{} {
	settled := make(chan struct{})
	h.settled = settled
	h.settle(nil)
	return settled
}

// settle notes that a process is no longer stale.
func (h *host) settle(p *process) {
	delete(h.stale, p)
	if len(h.stale) == 0 && h.settled != nil {
		close(h.settled)
		h.settled = nil
	}
}

// do has the tracing thread call a function.
func (t *tracer) do(request func()) {
	done := make(chan struct{})
	t.requests <- func() {
		request()
		close(done)
	}
	<-done
}

func (t *tracer) run() {
	go t.wait()
	retry := time.NewTimer(maxRetry)
	period := maxRetry
	for {
		select {
		case request := <-t.requests:
			request()
		case e := <-t.events:
			t.handle(e)
		case <-retry.C:
			period = min(2*period, maxRetry)
			if t.retry() {
				retry.Reset(period)
			}
			continue
		}
		if period > minRetry {
			period = minRetry
			retry.Reset(period)
		}
	}
}

// wait has a thread of its own, because to attach blocks while the process is in exec,
// and exec blocks until the tracer has waited for the threads that it ends.
func (t *tracer) wait() {
	for {
		var status unix.WaitStatus
		switch id, err := unix.Wait4(-1, &status, unix.WALL, nil); {
		case err == nil:
			t.events <- event{id, status, time.Now()}
		case errors.Is(err, unix.ECHILD):
			<-t.attached
		}
	}
}

// retry interrupts the threads that stale processes wait for, and reports whether it is needed again.
func (t *tracer) retry() (again bool) {
	for _, h := range t.hosts {
		for p := range h.stale {
			again = true
			for _, th := range p.threads {
				if th.held {
					continue
				}
				// The end of a main thread is not reported while other threads live.
				if th.interrupt() != nil || hasEnded(th.id) {
					t.remove(th)
				}
			}
		}
	}
	for id, e := range t.unclaimed {
		again = true
		if time.Since(e.at) > claimTimeout { // its parent was killed in the fork
			t.adopt(id, &process{host: t.host(noHost)})
		}
	}
	return again
}

// shift sets a host's offset, and returns how many of the processes were new.
func (t *tracer) shift(h *host, offset time.Duration, pids []int) (attached int) {
	if offset != h.offset {
		h.offset = offset
		h.Confirmed = false
		for _, p := range t.processes {
			if p.host == h {
				p.makeStale()
			}
		}
	}
	for _, pid := range pids {
		if t.attach(h, pid) {
			attached++
		}
	}
	return attached
}

// attach begins to trace a running process, unless it is traced already or gone.
func (t *tracer) attach(h *host, pid int) bool {
	if t.processes[pid] != nil {
		return false
	}
	p := &process{pid: pid, host: h, threads: map[int]*thread{}, unsearched: true}
	if !t.attachThreads(p) {
		return false
	}
	t.processes[pid] = p
	p.makeStale()
	return true
}

// attachThreads reports whether it found any that were new.
func (t *tracer) attachThreads(p *process) (found bool) {
	for _, id := range procfs.Threads(p.pid) {
		if t.threads[id] != nil || hasEnded(id) {
			continue
		}
		if err := t.seize(id); err == nil {
			_ = t.add(p, id).interrupt() // if it has ended, an event says so
			found = true
		} else if !hasEnded(id) {
			p.host.fail(p.pid, err)
		}
	}
	return found
}

func (t *tracer) seize(id int) error {
	const options = unix.PTRACE_O_TRACEFORK | unix.PTRACE_O_TRACEVFORK | unix.PTRACE_O_TRACECLONE | unix.PTRACE_O_TRACEEXEC
	if err := ptrace(unix.PTRACE_SEIZE, id, options); err != nil {
		switch statusField(id, "TracerPid") {
		case os.Getpid(): // as the child of a tracee
		case 0:
			return fmt.Errorf("attach with ptrace: %w", err)
		default:
			return errors.New("a debugger or strace is attached to it")
		}
	}
	select {
	case t.attached <- struct{}{}:
	default:
	}
	return nil
}

// follow makes the next child of a thread a host's.
func (t *tracer) follow(h *host, id int) error {
	if h != t.host(noHost) {
		if err := t.seize(id); err != nil {
			return err
		}
	}
	t.forkers[id] = h
	return nil
}

func (t *tracer) add(p *process, id int) *thread {
	th := &thread{id: id, process: p}
	t.threads[id] = th
	p.threads[id] = th
	return th
}

func (t *tracer) forget(th *thread) {
	p := th.process
	delete(t.threads, th.id)
	delete(p.threads, th.id)
	if len(p.threads) == 0 {
		delete(t.processes, p.pid)
		p.host.settle(p)
	}
}

// remove forgets a thread that has ended, for which the others may have been waiting.
func (t *tracer) remove(th *thread) {
	t.forget(th)
	if p := th.process; p.stale() {
		t.update(p)
	}
}

func (t *tracer) handle(e event) {
	th := t.threads[e.thread]
	if !e.status.Stopped() {
		delete(t.unclaimed, e.thread)
		if th != nil {
			t.remove(th)
		}
		return
	}
	if p := t.processes[e.thread]; p != nil && cause(e.status) == unix.PTRACE_EVENT_EXEC {
		th = t.executed(p)
		th.stop = e.status
		th.resume() // it stops again at once, and then outside the system call
		return
	}
	switch {
	case th != nil:
		th.stop = e.status
		if child, ok := th.child(); ok {
			t.adopt(child, th.process)
		}
		t.stopped(th)
	case t.forkers[e.thread] != nil:
		t.forkerStopped(&thread{id: e.thread, stop: e.status})
	default:
		t.unclaimed[e.thread] = e
	}
}

func (t *tracer) forkerStopped(th *thread) {
	child, forked := th.child()
	if !forked {
		th.resume()
		return
	}
	// Until exec the child has ringlab's own memory. It is not stale, so that is left alone.
	t.adopt(child, &process{host: t.forkers[th.id]})
	delete(t.forkers, th.id)
	th.detach()
}

// adopt takes on a thread or a process that the kernel has attached, as a tracee made it.
func (t *tracer) adopt(id int, parent *process) {
	first, early := t.unclaimed[id]
	delete(t.unclaimed, id)
	pid := statusField(id, "Tgid")
	if t.threads[id] != nil || pid == 0 {
		return
	}
	p := t.processes[pid]
	if p == nil {
		p = &process{pid: pid, host: parent.host, threads: map[int]*thread{}, patched: parent.patched}
		t.processes[pid] = p
		if parent.stale() {
			p.host.stale[p] = true
		}
	}
	t.add(p, id)
	if early {
		t.handle(first)
	}
}

// executed notes that a process has a new program. It then has one thread, with the process's id.
func (t *tracer) executed(p *process) *thread {
	for id := range p.threads {
		delete(t.threads, id)
	}
	clear(p.threads)
	p.patched = false
	p.library = mapping{}
	th := t.add(p, p.pid)
	p.makeStale()
	return th
}

func (t *tracer) stopped(th *thread) {
	p := th.process
	switch {
	case th.reading != nil && !th.endReading():
		_ = ptrace(unix.PTRACE_CONT, th.id, 0) // even if its process is paused
	case !p.stale() || !p.patched && p.host.offset != 0 && th.inTheWay():
		th.resume()
	default:
		th.held = true
		th.delays = 0
		t.update(p)
	}
}

// update gives a stale process its offset, once all its threads are held, and lets it run.
func (t *tracer) update(p *process) {
	h := p.host
	if !p.held() || p.unsearched && t.search(p) {
		return
	}
	switch changed, err := p.patch(); {
	case err != nil:
		if p.alive() {
			h.fail(p.pid, err)
		}
	case changed && h.offset != 0 && !h.Confirmed && h.err == nil && p.beginReading():
		return
	case changed:
		h.Shifted++
	}
	h.settle(p)
	for _, th := range p.threads {
		if h.offset == 0 {
			th.detach()
			t.forget(th)
		} else {
			th.resume()
		}
	}
}

// search attaches what a process was making while it was attached, which the kernel does
// not report. It returns true if there are now more threads to wait for.
func (t *tracer) search(p *process) (moreThreads bool) {
	if t.attachThreads(p) {
		return true
	}
	p.unsearched = false
	for _, child := range procfs.Children(p.pid) {
		t.attach(p.host, child)
	}
	return false
}
