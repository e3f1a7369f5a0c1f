package testbed

import (
	"context"
	"fmt"
	"strings"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

const diskCheck = "every fault of a disk finds it in use"

// Disks is the part of a [Machine] that has the hosts' disks and their power.
type Disks interface {
	CutPower(ctx context.Context, hosts []int) error
	LosePower(ctx context.Context, loss proc.PowerLoss) error
	RestorePower(ctx context.Context, host int) error
	SyncDisk(ctx context.Context, host int) error
	TroubleDisk(ctx context.Context, host, fault int, t *faults.DiskTrouble) error
	DiskReports(ctx context.Context) ([]proc.DiskReport, error)
}

// CutPower stops the network and the disks of some hosts, all at one moment.
func (l *Local) CutPower(hosts []int) { l.env.AbortOn(l.Machine.CutPower(l.env.ctx, hosts)) }

// LosePower has a host whose power is cut forget its connections and its unsynced writes.
func (l *Local) LosePower(loss proc.PowerLoss) {
	s := l.hosts[loss.Host]
	if h := l.env.Plan.Hosts[loss.Host]; h.Role == faults.RoleProgram && !l.env.Plan.HasDisk(loss.Host) && s.Starts() > 0 {
		l.warnOnce(fmt.Sprintf(`%s has no disk, so its files lose nothing with its power; add one, as in "disk: data"`, h.Program))
	}
	s.order(func() error { return l.Machine.LosePower(l.env.ctx, loss) })
}

func (l *Local) warnOnce(warning string) {
	if _, given := l.warned.LoadOrStore(warning, true); !given {
		l.env.Warn("%s", warning)
	}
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

// checkDisks keeps a run from passing if a fault was meant for a disk that nothing used.
func (f *Faults) checkDisks(all []result.Fault) []result.Check {
	var reports []proc.DiskReport
	f.Inspect(func(in *inject.Injector) { reports = in.DiskReports() })
	var idle []string
	for i, fault := range all {
		var hit string
		var met, written bool
		for _, report := range reports {
			if counts, was := report.Faults[i]; was {
				hit = f.env.Plan.Hosts[report.Host].Name
				met = met || counts.Met > 0
				written = written || report.Written
			}
		}
		switch {
		case hit == "" || met:
		case !written:
			idle = append(idle, fmt.Sprintf("%s hit %s, which never wrote to its disk: is that the folder with its data?", fault.Name, hit))
		case fault.Kind == "disk":
			idle = append(idle, fmt.Sprintf("%s met no operation while it lasted", fault.Name))
		}
	}
	if idle == nil {
		return nil
	}
	return []result.Check{{Name: diskCheck, Inconclusive: true, Detail: strings.Join(idle, "\n")}}
}
