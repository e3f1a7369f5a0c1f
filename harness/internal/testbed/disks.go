package testbed

import (
	"context"
	"fmt"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// Disks is the part of a [Machine] that has the hosts' disks and their power.
type Disks interface {
	CheckPower() error
	CutPower(ctx context.Context, hosts []int) error
	LosePower(ctx context.Context, loss proc.PowerLoss) error
	RestorePower(ctx context.Context, host int) error
	SyncDisk(ctx context.Context, host int) error
	TroubleDisk(ctx context.Context, host, fault int, t *faults.DiskTrouble) error
	DiskReports(ctx context.Context) ([]proc.DiskReport, error)
}

// CheckPower says why hosts cannot lose power, if so.
func (l *Local) CheckPower() error { return l.Machine.CheckPower() }

// CutPower stops the network and the disks of some hosts, all at one moment.
func (l *Local) CutPower(hosts []int) { l.env.AbortOn(l.Machine.CutPower(l.env.ctx, hosts)) }

// LosePower has a host whose power is cut forget its connections and its unsynced writes.
func (l *Local) LosePower(loss proc.PowerLoss) {
	s := l.hosts[loss.Host]
	if h := l.env.Plan.Hosts[loss.Host]; h.Role == faults.RoleProgram && !l.env.Plan.HasDisk(loss.Host) && s.Starts() > 0 {
		l.env.warnOnce(`%s has no disk, so its files lose nothing with its power; add one, as in "disk: data"`, h.Program)
	}
	s.order(func() error { return l.Machine.LosePower(l.env.ctx, loss) })
}

// RestorePower puts a host on the network again.
func (l *Local) RestorePower(host int) {
	l.hosts[host].order(func() error { return l.Machine.RestorePower(l.env.ctx, host) })
}

// order is enqueue for a caller without the lock.
func (s *Supervisor) order(do func() error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.enqueue(do)
}

// TroubleDisk begins a fault of a host's disk or, with nil, ends it.
func (l *Local) TroubleDisk(host, fault int, t *faults.DiskTrouble) {
	if t != nil {
		slowed := *t
		slowed.Delay = l.env.Slowdown.Real(t.Delay)
		t = &slowed
	}
	l.env.AbortOn(l.Machine.TroubleDisk(l.env.ctx, host, fault, t))
}

// DiskReports has an entry for each host with a disk. It works after a failed check too.
func (l *Local) DiskReports() []proc.DiskReport {
	reports, err := l.Machine.DiskReports(context.WithoutCancel(l.env.ctx))
	l.env.AbortOn(err)
	return reports
}

// missedDisks tells of each fault that hit the disks of a program which keeps its data elsewhere.
func (f *Faults) missedDisks(all []result.Fault) (missed []error) {
	var reports []proc.DiskReport
	f.Inspect(func(in *inject.Injector) { reports = in.DiskReports() })
	for i, fault := range all {
		hit := map[string]bool{}
		used := map[string]bool{}
		for _, report := range reports {
			program := f.env.Plan.Hosts[report.Host].Program
			counts, was := report.Faults[i]
			hit[program] = hit[program] || was
			used[program] = used[program] || report.Written || counts.Met > 0
		}
		for _, p := range f.env.Plan.Scenario.Programs {
			if hit[p.Name] && !used[p.Name] {
				missed = append(missed, fmt.Errorf("%s hit %s, which never wrote to its disk: is %q the folder with its data?", fault.Name, p.Name, p.Disk))
			}
		}
	}
	return missed
}
