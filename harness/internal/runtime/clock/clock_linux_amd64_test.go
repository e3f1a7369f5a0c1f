package clock

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/runtime/netns/procfs"
)

// A subject is a process of testdata/subject.c.
type subject struct {
	*testing.T
	shifter *Shifter
	pid     int
	in      io.Writer
	out     *bufio.Reader
}

func startSubject(t *testing.T, args ...string) subject {
	t.Helper()
	if lack, ok := lacking(); ok {
		t.Skip(lack.Detail)
	}
	program := filepath.Join(t.TempDir(), "subject")
	if _, err := exec.LookPath("cc"); err != nil {
		t.Skip(err)
	}
	if output, err := exec.Command("cc", "-pthread", "-o", program, "testdata/subject.c").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	cmd := exec.Command(program, args...)
	cmd.Stderr = os.Stderr
	in, _ := cmd.StdinPipe()
	out, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	s := subject{T: t, shifter: new(Shifter), pid: cmd.Process.Pid, in: in, out: bufio.NewReader(out)}
	t.Cleanup(func() {
		s.shifter.Close()
		for _, pid := range procfs.Trees(s.pid) {
			_ = unix.Kill(pid, unix.SIGKILL)
		}
		_ = cmd.Wait()
	})
	s.expect("self", 0)
	return s
}

func (s subject) shift(offset time.Duration) {
	s.Helper()
	if err := s.shifter.Shift(0, offset, func() []int { return procfs.Trees(s.pid) }); err != nil {
		s.Fatal(err)
	}
}

// expect gives a command, and checks that the wall clocks have the offset and the others none.
func (s subject) expect(command string, offset time.Duration) {
	s.Helper()
	fmt.Fprintln(s.in, command)
	line, err := s.out.ReadString('\n')
	if err != nil {
		s.Fatalf("%s: %v", command, err)
	}
	for reading := range strings.SplitSeq(strings.TrimSuffix(line, ";\n"), ";") {
		var name string
		var before, seen, after, unit time.Duration
		if _, err := fmt.Sscan(reading, &name, &before, &seen, &after, &unit); err != nil {
			s.Fatalf("%s: %q: %v", command, line, err)
		}
		want := offset
		if strings.HasPrefix(name, "other") {
			want = 0
		}
		if seen < (before+want).Truncate(unit) || seen > after+want {
			s.Fatalf("%s: %s is off by %v, want %v", command, name, seen-before, want)
		}
	}
}

func (s subject) await(what string, condition func() bool) {
	s.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			s.Fatal("it is still not " + what)
		}
	}
}

func TestEveryWallClockMovesAndComesBack(t *testing.T) {
	t.Parallel()
	s := startSubject(t)
	for _, offset := range []time.Duration{time.Hour, -1500 * time.Millisecond, 999_999_999, -30 * 365 * 24 * time.Hour, 40 * 365 * 24 * time.Hour, 0} {
		s.shift(offset)
		for _, command := range []string{"self", "thread", "fork", "spawn", "exec", "exec-in-thread"} {
			s.expect(command, offset)
		}
	}
	s.shift(time.Minute)
	s.expect("hand-over", time.Minute)
	s.shift(0)
	s.expect("self", 0)
	if tracer := statusField(s.pid, "TracerPid"); tracer != 0 {
		t.Errorf("it is still traced by %d", tracer)
	}
}

func TestAProcessWhoseMainThreadEnds(t *testing.T) {
	t.Parallel()
	s := startSubject(t)
	s.shift(time.Hour)
	s.expect("end-main", time.Hour)
	for _, offset := range []time.Duration{time.Minute, 0, time.Second} {
		s.shift(offset)
		s.expect("self", offset)
	}
}

func TestAPausedProcessStaysPaused(t *testing.T) {
	t.Parallel()
	s := startSubject(t)
	paused := func() bool {
		stat, _ := procfs.Process(s.pid)
		return stat.State == 'T' || stat.State == 't'
	}
	for _, offset := range []time.Duration{time.Hour, -time.Hour, 0} {
		_ = unix.Kill(s.pid, syscall.SIGSTOP)
		s.await("paused", paused)
		s.shift(offset)
		s.await("paused", paused)
		_ = unix.Kill(s.pid, syscall.SIGCONT)
		s.expect("self", offset)
	}
}

// The threads spend their time at the starts of the functions, and in signal handlers that
// return there. One that went on in the middle of a jump would crash the process.
func TestThreadsInsideTheVDSO(t *testing.T) {
	t.Parallel()
	s := startSubject(t, "busy")
	rounds := 5
	if n, err := strconv.Atoi(os.Getenv("CLOCK_ROUNDS")); err == nil {
		rounds = n
	}
	for round := range rounds {
		for _, offset := range []time.Duration{time.Duration(round+1) * time.Hour, 0} {
			s.shift(offset)
			s.expect("self", offset)
		}
	}
}

func TestAnotherTracerIsAnError(t *testing.T) {
	t.Parallel()
	s := startSubject(t)
	s.shift(time.Hour)
	var second Shifter
	defer second.Close()
	err := second.Shift(0, time.Minute, func() []int { return []int{s.pid} })
	if err == nil || !strings.Contains(err.Error(), "a debugger or strace is attached") {
		t.Errorf("got %v", err)
	}
}

func TestDiagnose(t *testing.T) {
	t.Parallel()
	if _, lacks := lacking(); Diagnose().OK == lacks {
		t.Errorf("got %+v", Diagnose())
	}
}

func TestOffsetsOutOfRange(t *testing.T) {
	var s Shifter
	if err := s.Shift(0, -100*365*24*time.Hour, nil); err == nil || !strings.Contains(err.Error(), "not from 1971") {
		t.Errorf("got %v", err)
	}
}
