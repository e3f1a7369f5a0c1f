package testbed

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// Usage is read less often the more hosts there are, so that it takes a steady
// and small share of one core.
const (
	minUsagePeriod     = 250 * time.Millisecond
	usagePeriodPerHost = 4 * time.Millisecond
)

// hostUsage is the [Source] of the CPU time and the memory of hosts.
type hostUsage struct {
	env     *Env
	machine Machine

	mu sync.Mutex
	// metrics is nil once the machine has proved unable to measure.
	metrics *metrics.Usage
	// devicesHidden is true once that has been seen of any host.
	devicesHidden bool

	// The recorder must not wait for a reading, so this has a lock of its own.
	chartMu sync.Mutex
	chart   []result.Usage
}

// MeasureHosts adds the metrics of what a machine's hosts use. Call it before SetUp,
// and after the systems have added their sources, whose samples are more urgent.
func (tb *Testbed) MeasureHosts(m Machine) {
	tb.usage = &hostUsage{env: tb.Env, machine: m, metrics: metrics.NewUsage(tb.Plan.Layout)}
	tb.Meter.Add(tb.usage)
}

// read returns nil if the machine cannot measure. The caller holds u.mu.
func (u *hostUsage) read(ctx context.Context) ([]proc.Usage, error) {
	if u.metrics == nil {
		return nil, nil
	}
	hosts, err := u.machine.Usage(ctx)
	if errors.Is(err, proc.ErrUnmeasured) {
		u.env.Warn("%s and %s have no value: %v", metrics.HostCPU, metrics.HostMemoryPeak, err)
		u.metrics = nil
		return nil, nil
	}
	for host, used := range hosts {
		u.metrics.Read(host, used.CPU, used.Memory)
		if used.OutOfMemory {
			u.env.warnOnce("the kernel killed a process on %s for using more memory than its limit", u.env.Plan.Hosts[host].Name)
		}
		if used.DevicesHidden {
			u.devicesHidden = true
		}
	}
	return hosts, err
}

// notes tell of hidden devices. A warning would be on every run in containers wherever
// AppArmor is on, and few programs look for them.
func (u *hostUsage) notes() []string {
	u.mu.Lock()
	defer u.mu.Unlock()
	if !u.devicesHidden {
		return nil
	}
	return []string{"/sys/class/net does not list the hosts' devices, since mounting sysfs is forbidden here; software that looks there will not find wan0"}
}

// Sample implements [Source].
func (u *hostUsage) Sample(ctx context.Context, at time.Duration) error {
	u.mu.Lock()
	defer u.mu.Unlock()
	hosts, err := u.read(ctx)
	if hosts != nil {
		u.metrics.Sample(at)
	}
	return err
}

// Values implements [Source].
func (u *hostUsage) Values() metrics.Values {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.metrics == nil {
		return nil
	}
	return u.metrics.Values()
}

// watch takes readings between the samples, until the run ends.
func (u *hostUsage) watch() {
	period := max(minUsagePeriod, time.Duration(len(u.env.Plan.Hosts))*usagePeriodPerHost)
	var before []proc.Usage
	var then time.Time
	for wait := time.Duration(0); u.env.Sleep(u.env.ctx, wait) == nil; wait = period {
		u.mu.Lock()
		hosts, _ := u.read(u.env.ctx) // the next sample reports a failure
		u.mu.Unlock()
		if hosts == nil {
			return
		}
		if before != nil {
			u.summarize(before, hosts, u.env.Slowdown.Since(then))
		}
		before = hosts
		then = time.Now()
	}
}

// summarize keeps what each program used between two readings.
func (u *hostUsage) summarize(before, after []proc.Usage, elapsed time.Duration) {
	var chart []result.Usage
	for host, h := range u.env.Plan.Layout.Hosts {
		if h.Program == "" && !h.Node {
			continue // the origin runs in this process
		}
		name := cmp.Or(h.Program, "node")
		i := slices.IndexFunc(chart, func(used result.Usage) bool { return used.Program == name })
		if i < 0 {
			i = len(chart)
			chart = append(chart, result.Usage{Program: name})
		}
		chart[i].Cores += (after[host].CPU - before[host].CPU).Seconds() / elapsed.Seconds()
		chart[i].Memory = max(chart[i].Memory, after[host].Memory)
	}
	u.chartMu.Lock()
	defer u.chartMu.Unlock()
	u.chart = chart
}

func (u *hostUsage) latest() []result.Usage {
	u.chartMu.Lock()
	defer u.chartMu.Unlock()
	return u.chart
}
