package forward

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/timequeue"
	"github.com/ringlab/ringlab/internal/slowdown"
)

const never = timequeue.Never

// An event's Fd field holds the number of a source of packets, or wakeUpEvent.
const wakeUpEvent = -1

// Waking costs far more than moving a packet. So after a burst of wake-ups
// that come faster than one per interval, the thread sleeps for one interval at a time and
// takes the packets in batches.
const (
	wakeInterval = 500 * time.Microsecond
	wakeBurst    = 64
)

// A poller waits for packets, a deadline or a wake-up. It keeps clear of Go's own
// poller and timers, which would wake several threads for each packet and
// round a wait up to a millisecond.
type poller struct {
	epoll, timer, wakeup int
	events               []unix.EpollEvent
	epoch                time.Time
	slowdown             slowdown.Factor
	deadline             time.Duration // that the timer is set to
	polled               time.Duration // when the devices were last polled
	woke                 time.Duration // when the last sleep ended
	budgetUsedUntil      time.Duration // when the wake-ups so far would have ended, one per interval
}

func newPoller(sources []int, factor slowdown.Factor) (*poller, error) {
	p := &poller{events: make([]unix.EpollEvent, len(sources)+2), epoch: time.Now(), slowdown: factor, deadline: never}
	var errs [3]error
	p.epoll, errs[0] = unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	p.timer, errs[1] = unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_CLOEXEC)
	p.wakeup, errs[2] = unix.Eventfd(0, unix.EFD_CLOEXEC)
	err := errors.Join(errs[:]...)
	watch := func(fd int, event unix.EpollEvent) {
		if err == nil {
			err = unix.EpollCtl(p.epoll, unix.EPOLL_CTL_ADD, fd, &event)
		}
	}
	// These two are edge-triggered, so each event is reported once without a read
	// to reset it.
	watch(p.timer, unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLET, Fd: wakeUpEvent})
	watch(p.wakeup, unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLET, Fd: wakeUpEvent})
	for number, fd := range sources {
		if fd != Elsewhere {
			watch(fd, unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(number)})
		}
	}
	if err != nil {
		return nil, fmt.Errorf("watch the network devices: %w", err)
	}
	return p, nil
}

func (p *poller) now() time.Duration { return p.slowdown.Since(p.epoch) }

// awake returns the real time since the last sleep.
func (p *poller) awake() time.Duration { return p.slowdown.Real(p.now() - p.woke) }

// wake ends a wait. Any goroutine may call it.
func (p *poller) wake() {
	// The counter has 64 bits, so the write cannot fail.
	_, _ = unix.Write(p.wakeup, binary.NativeEndian.AppendUint64(nil, 1))
}

// wait returns the events that are ready, and sleeps until the deadline if
// there are none. A TUN device does not say when a packet was queued, so wait
// also estimates since when the packets may have been there.
func (p *poller) wait(deadline time.Duration) (ready []unix.EpollEvent, since time.Duration) {
	since = p.polled
	p.polled = p.now()
	if ready = p.poll(0); len(ready) > 0 || deadline <= p.polled {
		return ready, since
	}

	if p.budgetUsedUntil-p.polled > wakeBurst*wakeInterval {
		p.budgetUsedUntil += wakeInterval
		sleep(p.slowdown.Real(wakeInterval))
		since = p.polled
		p.polled = p.now()
		p.woke = p.polled
		return p.poll(0), since
	}
	p.budgetUsedUntil = max(p.budgetUsedUntil, p.polled) + wakeInterval

	p.setTimer(deadline)
	ready = p.poll(-1)
	p.polled = p.now()
	p.woke = p.polled
	// If the thread woke after its deadline, it had no CPU since then, and the
	// packets may have waited as long.
	return ready, min(p.polled, deadline)
}

// poll and sleep block in raw system calls, of which Go's scheduler knows
// nothing. After an ordinary one, its sysmon thread would wake every 20 µs to see
// whether the call has returned. When the scheduler needs this thread, it sends a
// signal, which ends the call early and harmlessly.
func (p *poller) poll(timeout int) []unix.EpollEvent {
	n, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT,
		uintptr(p.epoll), uintptr(unsafe.Pointer(&p.events[0])), uintptr(len(p.events)), uintptr(timeout), 0, 0)
	if errno != 0 {
		return nil
	}
	return p.events[:n]
}

func sleep(d time.Duration) {
	spec := unix.NsecToTimespec(int64(d))
	_, _, _ = unix.RawSyscall(unix.SYS_NANOSLEEP, uintptr(unsafe.Pointer(&spec)), 0, 0)
}

func (p *poller) setTimer(deadline time.Duration) {
	if deadline == p.deadline || deadline == never {
		return
	}
	p.deadline = deadline
	// Zero would stop the timer.
	spec := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(max(p.slowdown.Real(deadline-p.now()), 1)))}
	_ = unix.TimerfdSettime(p.timer, 0, &spec, nil) // fails only for a bad argument
}

// transfer is read or write on a device. Neither blocks, so Go's scheduler
// need not be told.
func transfer(call uintptr, fd int, b []byte) (int, bool) {
	n, _, errno := unix.RawSyscall(call, uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(b))), uintptr(len(b)))
	return int(n), errno == 0
}
