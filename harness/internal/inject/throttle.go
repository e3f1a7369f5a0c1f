package inject

import (
	"math"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/result"
)

// A throttler is a target that can limit the CPU time of hosts.
type throttler interface {
	// CheckThrottle says why it cannot do so here, if so.
	CheckThrottle() error
	// Throttle sets a host's limit on behalf of some faults. Zero gives it back its own.
	Throttle(host int, cpus float64, causes []int)
	// Throttled counts the hosts that a fault held back, and the periods in which it did.
	Throttled(fault int) (hosts, periods int64)
}

const (
	hostsThrottled   result.Counter = "hosts_throttled"
	periodsThrottled result.Counter = "periods_throttled"
)

func init() {
	effects[faults.EffectThrottle] = effect{
		onHost:    true,
		supported: implements[throttler],
		check:     func(t Target, _ faults.Event) error { return t.(throttler).CheckThrottle() },
		apply:     throttle,
		observe: func(t Target, fault int, did result.Effects) {
			hosts, periods := t.(throttler).Throttled(fault)
			did.Set(hostsThrottled, hosts)
			did.Set(periodsThrottled, periods)
		},
	}
}

// throttle puts the lowest limit in force. The faults with a higher one hold nothing
// back meanwhile, and neither does one that allows as much as the program's own.
func throttle(in *Injector, e faults.Event, _ result.Effects) (changed bool) {
	lowest := math.Inf(1)
	if in.plan.Hosts[e.Host].Program != "" && in.plan.ProgramOf(e.Host).CPUs > 0 {
		lowest = in.plan.ProgramOf(e.Host).CPUs
	}
	var causes []int
	for _, open := range in.inForce(e.Effect, e.Host) {
		if open.CPUs < lowest {
			lowest = open.CPUs
			causes = []int{open.Fault}
		} else if open.CPUs == lowest && causes != nil {
			causes = append(causes, open.Fault)
		}
	}
	if causes == nil {
		lowest = 0
	}
	in.target.(throttler).Throttle(e.Host, lowest, causes)
	return true
}
