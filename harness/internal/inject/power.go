package inject

import (
	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// A powerSupply is a target whose hosts can lose power.
type powerSupply interface {
	// CutPower returns when the hosts can no longer reach their network or their disks.
	CutPower(hosts []int)
	// LosePower follows for each of them, and drops all that was only in its memory.
	LosePower(proc.PowerLoss)
	RestorePower(host int)
}

const hostsUnplugged result.Counter = "hosts_unplugged"

func init() {
	effects[faults.EffectPowerLoss] = effect{onHost: true, supported: implements[powerSupply], apply: losePower}
}

// losePower is a crash, and more. A host that is down already still has writes to lose.
func losePower(in *Injector, e faults.Event, did result.Effects) (changed bool) {
	supply := in.target.(powerSupply)
	if e.End {
		supply.RestorePower(e.Host)
		return stop(in, e, did)
	}
	cut := e.PowerCut
	if e.Host == cut.Hosts[0] {
		supply.CutPower(cut.Hosts)
	}
	stop(in, e, did)
	supply.LosePower(proc.PowerLoss{Host: e.Host, Fault: e.Fault, Keep: cut.Keep, Seed: cut.Seed + uint64(e.Host)})
	did[hostsUnplugged]++
	return true
}
