//go:build bench && linux

package bench_test

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness"
)

// All of a burst's datagrams fit their senders' devices, and the forwarder's memory.
const (
	burstHosts   = 64
	burstPerHost = 1000
	burstPayload = 100
)

// A burstBed is a testbed whose hosts send each other datagrams in pairs.
type burstBed struct {
	init int // the process that forwards
	// Each host has a socket for the burst, and one for a datagram that marks its end.
	data, marks []int
}

func newBurstBed(t *testing.T, threads string) *burstBed {
	t.Setenv("RINGLAB_FORWARD_THREADS", threads)
	tb := harness.Start(t.Context(), t, harness.Config{YAML: fmt.Sprintf("programs: [{name: host, count: %d}]", burstHosts)})
	b := &burstBed{init: initProcess(t, threads)}
	for host := 0; host < burstHosts; host += 2 {
		b.data = append(b.data, socketPair(t, tb, host, host+1)...)
		b.marks = append(b.marks, socketPair(t, tb, host, host+1)...)
	}
	return b
}

// initProcess finds the child of this process that was started with so many threads.
func initProcess(t *testing.T, threads string) int {
	for _, list := range must(filepath.Glob("/proc/self/task/*/children"))(t) {
		children, _ := os.ReadFile(list) // the thread may have ended
		for child := range strings.FieldsSeq(string(children)) {
			environ := string(must(os.ReadFile("/proc/" + child + "/environ"))(t))
			if strings.Contains(environ, "RINGLAB_FORWARD_THREADS="+threads+"\x00") {
				return must(strconv.Atoi(child))(t)
			}
		}
	}
	t.Fatal("the testbed has no init process")
	return 0
}

// socketPair connects UDP sockets on two hosts. They are bare descriptors, since Go's
// poller would wake for each packet, and take a core.
func socketPair(t *testing.T, tb *harness.Testbed, hosts ...int) (sockets []int) {
	for _, host := range hosts {
		name := fmt.Sprint("host-", host)
		conn := must(tb.Dial(t.Context(), name, "udp", must(tb.Address(name))(t).String()+":9"))(t)
		file := must(conn.(*net.UDPConn).File())(t)
		fd := must(unix.FcntlInt(file.Fd(), unix.F_DUPFD_CLOEXEC, 0))(t)
		t.Cleanup(func() { unix.Close(fd) })
		must(0, cmp.Or(file.Close(), conn.Close(), unix.SetNonblock(fd, false),
			unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, burstPerHost*2048),
			unix.SetsockoptTimeval(fd, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &unix.Timeval{Sec: 10})))(t)
		sockets = append(sockets, fd)
	}
	for i, fd := range sockets {
		must(0, unix.Connect(fd, must(unix.Getsockname(sockets[1-i]))(t)))(t)
	}
	return sockets
}

func receive(t *testing.T, fd int, buffer []byte) {
	_, err := unix.Read(fd, buffer)
	for errors.Is(err, unix.EINTR) {
		_, err = unix.Read(fd, buffer)
	}
	if err != nil {
		t.Fatalf("a datagram is missing: %v", err)
	}
}

// rate returns the packets a second of one burst. That is sent while the forwarder is
// stopped, and read once it is through, so the forwarder has all cores for the time that counts.
func (b *burstBed) rate(t *testing.T) float64 {
	must(0, unix.Kill(b.init, unix.SIGSTOP))(t)
	defer func() { _ = unix.Kill(b.init, unix.SIGCONT) }() // also after a failure
	must(0, unix.Waitid(unix.P_PID, b.init, nil, unix.WSTOPPED, nil))(t)
	payload := make([]byte, burstPayload)
	for host, fd := range b.data {
		for n := range uint32(burstPerHost) {
			binary.BigEndian.PutUint32(payload, n)
			must(unix.Write(fd, payload))(t)
		}
		must(unix.Write(b.marks[host], payload))(t)
	}

	began := time.Now()
	must(0, unix.Kill(b.init, unix.SIGCONT))(t)
	for _, fd := range b.marks {
		receive(t, fd, payload)
	}
	took := time.Since(began)

	for host, fd := range b.data {
		for want := range uint32(burstPerHost) {
			if receive(t, fd, payload); binary.BigEndian.Uint32(payload) != want {
				t.Fatalf("host %d got datagram %d in place of %d", host, binary.BigEndian.Uint32(payload), want)
			}
		}
	}
	return burstHosts * (burstPerHost + 1) / took.Seconds()
}

func TestForwardingThreads(t *testing.T) {
	const turns = 5
	beds := []*burstBed{newBurstBed(t, "1"), newBurstBed(t, "2"), newBurstBed(t, "")}
	rates := make([][]float64, len(beds))
	for range turns {
		for i, bed := range beds {
			rates[i] = append(rates[i], bed.rate(t))
		}
	}
	one := median(rates[0])
	two := median(rates[1])
	automatic := median(rates[2])
	t.Logf("packets a second, with no host running: %.0f on one thread, %.0f on two, and %.0f on as many as ringlab chooses", one, two, automatic)
	atLeast(t, "two threads over one", two/one, 1.2)
	atLeast(t, "ringlab's choice over one thread", automatic/one, 1.2)
}
