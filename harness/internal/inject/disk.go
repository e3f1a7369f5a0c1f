package inject

import (
	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// A diskOwner is a target whose hosts have disks.
type diskOwner interface {
	// TroubleDisk begins a fault or, with nil, ends it.
	TroubleDisk(host, fault int, t *faults.DiskTrouble)
	DiskReports() []proc.DiskReport
}

func init() {
	effects[faults.EffectDisk] = effect{onHost: true, supported: implements[diskOwner], apply: troubleDisk}
}

// troubleDisk counts nothing, since only the disk knows which operations it met.
func troubleDisk(in *Injector, e faults.Event, _ result.Effects) (changed bool) {
	if e.End {
		e.DiskTrouble = nil
	}
	in.target.(diskOwner).TroubleDisk(e.Host, e.Fault, e.DiskTrouble)
	return true
}

// DiskReports returns what has happened to the target's disks.
func (in *Injector) DiskReports() []proc.DiskReport {
	if owner, ok := in.target.(diskOwner); ok {
		return owner.DiskReports()
	}
	return nil
}

// countDisks adds what the disks have counted to the effects of faults.
func countDisks(all []result.Fault, reports []proc.DiskReport) {
	for _, report := range reports {
		for fault, counts := range report.Faults {
			did := all[fault].Effects
			for counter, n := range map[result.Counter]int64{
				"disk_operations_delayed": counts.Delayed,
				"disk_operations_failed":  counts.Failed,
				"disk_operations_refused": counts.Refused,
				result.NamesLost:          counts.NamesLost,
				result.SectorsLost:        counts.SectorsLost,
			} {
				did.Set(counter, did[counter]+n)
			}
		}
	}
}
