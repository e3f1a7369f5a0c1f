package nsinit

import (
	"runtime"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/runtime/netns/procfs"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// account adds what a process used, with the children that it waited for.
func (h *host) account(used *unix.Rusage, spawned bool) {
	h.ended.CPU += time.Duration(used.Utime.Nano() + used.Stime.Nano())
	if spawned {
		// Until exec it had this process's memory, which its peak includes.
		var own unix.Rusage
		if unix.Getrusage(unix.RUSAGE_SELF, &own) != nil || used.Maxrss <= own.Maxrss {
			return
		}
	}
	h.ended.Memory = max(h.ended.Memory, int64(used.Maxrss)<<10) //nolint:unconvert // it is an int32 on some machines
}

// A sampler measures the hosts, on a thread that yields to the forwarder.
type sampler struct {
	families *families
	hosts    []*host
	requests chan chan []proc.Usage
	meter    procfs.Meter
	// cpu has each host's last reading.
	cpu []time.Duration
}

func newSampler(fs *families, hosts []*host, p priority) *sampler {
	s := &sampler{families: fs, hosts: hosts, requests: make(chan chan []proc.Usage), cpu: make([]time.Duration, len(hosts))}
	go func() {
		runtime.LockOSThread()
		_ = p.apply(0) // a failure shows as lateness
		for reply := range s.requests {
			reply <- s.measure()
		}
	}()
	return s
}

func (s *sampler) sample() []proc.Usage {
	reply := make(chan []proc.Usage)
	s.requests <- reply
	return <-reply
}

func (s *sampler) measure() []proc.Usage {
	ended, roots, hosts := s.takeAccounts()
	groups := make([][]procfs.Stat, len(s.hosts))
	for i, tree := range procfs.AllTrees(roots) {
		groups[hosts[i]] = append(groups[hosts[i]], tree...)
	}
	usage := s.meter.Measure(groups)
	for host, living := range usage {
		// A process that is reaped during a reading is missing until the next.
		s.cpu[host] = max(s.cpu[host], ended[host].CPU+living.CPU)
		usage[host] = proc.Usage{CPU: s.cpu[host], Memory: max(ended[host].Memory, living.Memory)}
		if h := s.hosts[host]; h != nil {
			usage[host].OutOfMemory = h.cgroup.Kills() > 0
			usage[host].DevicesHidden = h.devicesHidden.Load()
		}
	}
	return usage
}

// takeAccounts returns what each host's reaped processes used, and all roots with the host of each.
func (s *sampler) takeAccounts() (ended []proc.Usage, roots, hosts []int) {
	s.families.settle()
	s.families.mu.Lock()
	defer s.families.mu.Unlock()
	ended = make([]proc.Usage, len(s.hosts))
	for number, h := range s.hosts {
		if h == nil {
			continue
		}
		ended[number] = h.ended
		h.ended.Memory = 0
		for _, f := range h.families {
			for pid := range f.roots {
				roots = append(roots, pid)
				hosts = append(hosts, number)
			}
		}
	}
	return ended, roots, hosts
}
