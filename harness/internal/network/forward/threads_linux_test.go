package forward

import (
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestThreadsAreAddedOnlyWhenBehind(t *testing.T) {
	f, _ := bench(t, 1)
	f.spare.last.at = time.Now().Add(time.Hour) // so that it keeps its count
	for name, test := range map[string]struct {
		threads, spare, packets int
		awake                   time.Duration
		want                    int
	}{
		"a spare core":  {0, 1, turnLimit, time.Second, 1},
		"many":          {0, 60, turnLimit, time.Second, maxThreads - 1},
		"none":          {0, 0, turnLimit, time.Second, 0},
		"a small turn":  {2, 1, 1, time.Second, 0},
		"after a sleep": {2, 1, turnLimit, -time.Hour, 0},
		"fixed at one":  {1, 1, turnLimit, time.Second, 0},
		"fixed at two":  {2, 0, turnLimit, time.Second, 1},
	} {
		f.threads = test.threads
		f.spare.spare = test.spare
		f.poller.woke = f.poller.now() - test.awake
		if got := f.extraThreads(test.packets); got != test.want {
			t.Errorf("%s: %d extra threads, want %d", name, got, test.want)
		}
	}
}

func TestThreadsFromEnv(t *testing.T) {
	const bad = -1
	for text, want := range map[string]int{"": 0, "1": 1, "4": 4, "0": bad, "5": bad, "two": bad} {
		t.Setenv(threadsVariable, text)
		if got, err := ThreadsFromEnv(); (err != nil) != (want == bad) || err == nil && got != want {
			t.Errorf("%q: got %d and %v", text, got, err)
		}
	}
}

func TestSpareCores(t *testing.T) {
	const ms = time.Millisecond
	var earlier cpuSample
	for name, test := range map[string]struct {
		cores, usable     int
		window, idle, own time.Duration
		want              int
	}{
		"an idle core":         {2, 2, 100 * ms, 90 * ms, 100 * ms, 1},
		"one that it has":      {2, 2, 100 * ms, 0, 190 * ms, 1},
		"hosts at half a core": {2, 2, 100 * ms, 100 * ms, 50 * ms, 0},
		"busy hosts":           {2, 2, 100 * ms, 0, 25 * ms, 0},
		"three busy of eight":  {8, 8, 100 * ms, 400 * ms, 100 * ms, 4},
		"a quota of one":       {8, 1, 100 * ms, 700 * ms, 100 * ms, 0},
		"long ago":             {2, 2, time.Minute, 2 * time.Minute, 0, 0},
		"no /proc/stat":        {0, 2, 100 * ms, 0, 100 * ms, 0},
	} {
		sample := cpuSample{at: earlier.at.Add(test.window), cores: test.cores, idle: test.idle, own: test.own}
		if got := sample.spareSince(earlier, test.usable); got != test.want {
			t.Errorf("%s: %d are spare, want %d", name, got, test.want)
		}
	}
}

func TestOnlyAllowedCoresCountAsIdle(t *testing.T) {
	var allowed unix.CPUSet
	allowed.Set(0)
	allowed.Set(2)
	stat := "cpu  3 0 3 700 7 0 0 0\ncpu0 1 0 1 100 1 0 0 0\ncpu1 1 0 1 200 2 0 0 0\ncpu2 1 0 1 400 4 0 0 0\nintr 0 1 2 3 4 5\n"
	if cores, idle := parseIdle([]byte(stat), &allowed); cores != 2 || idle != 5050*time.Millisecond {
		t.Errorf("%d cores were idle for %v", cores, idle)
	}
}
