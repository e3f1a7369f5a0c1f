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
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/runtime/netns/procfs"
)

// program is the path of what compile makes.
var program string

var compile = sync.OnceValues(func() ([]byte, error) {
	return exec.Command("cc", "-pthread", "-o", program, "testdata/subject.c", "-ldl").CombinedOutput()
})

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "ringlab-clock-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	program = filepath.Join(dir, "subject")
	m.Run()
}

// A subject is a process of testdata/subject.c.
type subject struct {
	*testing.T
	shifter *Shifter
	pid     int
	in      io.Writer
	out     *bufio.Reader
}

func startSubject(t *testing.T) subject {
	t.Helper()
	if lack, ok := lacking(); ok {
		t.Skip(lack.Detail)
	}
	if _, err := exec.LookPath("cc"); err != nil {
		t.Skip(err)
	}
	if output, err := compile(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	cmd := exec.Command(program)
	cmd.Stderr = os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // an orphaned group would ignore SIGTSTP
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

func (s subject) paused() bool {
	stat, _ := procfs.Process(s.pid)
	return stat.State == 'T' || stat.State == 't'
}

// ask gives a command, and returns the next line of output.
func (s subject) ask(command string) string {
	s.Helper()
	fmt.Fprintln(s.in, command)
	line, err := s.out.ReadString('\n')
	if err != nil {
		s.Fatalf("%q: the process has ended: %v", command, err)
	}
	return strings.TrimSpace(line)
}

// expect gives a command, and checks that the wall clocks have the offset and the others none.
func (s subject) expect(command string, offset time.Duration) {
	s.Helper()
	line := s.ask(command)
	for reading := range strings.SplitSeq(strings.TrimSuffix(line, ";"), ";") {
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
	for _, offset := range []time.Duration{time.Hour, -time.Hour, 0} {
		_ = unix.Kill(s.pid, syscall.SIGSTOP)
		s.await("paused", s.paused)
		s.shift(offset)
		s.await("paused", s.paused)
		_ = unix.Kill(s.pid, syscall.SIGCONT)
		s.expect("self", offset)
	}
}

// A thread that went on in the middle of a jump would crash its process.
func TestAThreadAtTheStartOfAFunction(t *testing.T) {
	t.Parallel()
	s := startSubject(t)
	for _, command := range []string{"pause-inside", "handle-inside"} {
		if s.ask(command) != "inside" {
			t.Skip("this kernel's function begins with an instruction as long as a jump")
		}
		if command == "pause-inside" {
			s.await("paused", s.paused)
		}
		before, _ := s.shifter.Shifted(0)
		s.shift(time.Hour)
		_ = unix.Kill(s.pid, syscall.SIGCONT)
		if got := s.ask(""); got != "returned -22" {
			t.Fatalf("%s: got %q, want EINVAL", command, got)
		}
		s.await("shifted", func() bool {
			shifted, _ := s.shifter.Shifted(0)
			return shifted > before
		})
		s.expect("self", time.Hour)
		s.shift(0)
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

func TestAProcessWithoutAVDSOIsAnError(t *testing.T) {
	t.Parallel()
	s := startSubject(t)
	if s.ask("drop-vdso") != "0" {
		t.Skip("this kernel keeps the vDSO in place")
	}
	err := s.shifter.Shift(0, time.Hour, func() []int { return []int{s.pid} })
	s.await("refused", func() bool {
		if err == nil { // the process was slow to stop
			_, err = s.shifter.Shifted(0)
		}
		return err != nil
	})
	if !strings.Contains(err.Error(), "subject (process "+strconv.Itoa(s.pid)+"): it has no vDSO") {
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
