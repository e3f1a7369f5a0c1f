package forward

import (
	"runtime"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// perHost fits a socket's buffer.
const perHost = 100

// behind returns a forwarder that is behind, and shares its writes with other threads.
func behind(t *testing.T, threads int) (f *Forwarder, hosts []int) {
	f, hosts = benchOf(t, 2*laneCount, 2*laneCount*perHost)
	f.threads = threads
	f.poller.woke = -time.Second
	t.Cleanup(f.finishWrites) // before the descriptors are closed
	for n := range perHost {
		for host := range hosts {
			f.emit(0, host, append(slices.Clone(datagram), byte(n)))
		}
	}
	return f, hosts
}

// arrived returns how many packets a host has got, which must be the first that were sent, in order.
func arrived(t *testing.T, host int) (n int) {
	t.Helper()
	buffer := make([]byte, mtu)
	for size, ok := transfer(unix.SYS_READ, host, buffer); ok; size, ok = transfer(unix.SYS_READ, host, buffer) {
		if got := int(buffer[size-1]); got != n {
			t.Fatalf("packet %d came in place of %d", got, n)
		}
		n++
	}
	return n
}

// serve steps the forwarder until one of its methods has returned.
func serve(f *Forwarder, method func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		method()
	}()
	for len(f.calls) == 0 {
		runtime.Gosched()
	}
	(<-f.calls)()
	<-done
}

func TestSeveralThreadsKeepOrderAndCounts(t *testing.T) {
	f, hosts := behind(t, maxThreads)
	if err := unix.Shutdown(hosts[0], unix.SHUT_RD); err != nil {
		t.Fatal(err)
	}
	for turn := 0; f.schedule.Next() != never; turn++ {
		f.deliverDue()
		// Every other turn is left to the extra threads, and the rest are raced for.
		for turn%2 == 0 && f.writers.unfinished.Load() > 0 && f.writers.running.Load() > 0 {
			runtime.Gosched()
		}
	}
	if f.writing.packets == 0 {
		t.Fatal("the last turn was not shared")
	}
	var stats Stats
	serve(f, func() { stats = f.Stats() })
	for _, host := range hosts[1:] {
		if n := arrived(t, host); n != perHost {
			t.Errorf("a host got %d packets of %d", n, perHost)
		}
	}
	if all := perHost * len(hosts); stats.Unasked != perHost || stats.Lateness.Count() != int64(all) || len(f.pool.free) != all {
		t.Errorf("of %d packets, %d were refused and %d timed; %d slots are free", all, stats.Unasked, stats.Lateness.Count(), len(f.pool.free))
	}
}

func TestNoThreadWritesToAHostThatIsOff(t *testing.T) {
	f, hosts := behind(t, 2)
	f.writers.running.Store(1) // stands for a thread that has yet to wake
	f.deliverDue()
	serve(f, func() { f.SwitchOff([]int{1}) })
	before := arrived(t, hosts[1])
	f.writers.running.Store(0)
	for f.schedule.Next() != never || f.writing.packets > 0 {
		f.step()
	}
	after := arrived(t, hosts[1])
	if dropped := f.model.Stats().Drops.Total(); before == 0 || after > 0 || dropped != int64(perHost-before) {
		t.Errorf("%d packets came before and %d after, and %d were dropped", before, after, dropped)
	}
}

func TestLatenessLastsUntilTheWrite(t *testing.T) {
	f, _ := behind(t, 2)
	f.writers.running.Store(1) // stands for a thread that has yet to wake
	f.deliverDue()
	f.poller.epoch = f.poller.epoch.Add(-time.Minute / 2)
	f.finishWrites()
	if late := (Lateness{f.lateness.Export().Counts}).Quantile(0.5); late < time.Minute/2 {
		t.Errorf("lateness is %v, want at least 30s", late)
	}
}

func TestExtraThreadsEndWithoutWork(t *testing.T) {
	f, _ := behind(t, maxThreads)
	f.deliverDue()
	for deadline := time.Now().Add(time.Minute); f.writers.running.Load() > 0; runtime.Gosched() {
		if time.Now().After(deadline) {
			t.Fatal("an extra thread still runs")
		}
	}
	if n := f.writers.unfinished.Load(); n > 0 {
		t.Errorf("they left %d lanes", n)
	}
}
