package inject

import (
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// A powerSupply is a target whose hosts can lose power.
type powerSupply interface {
	// CheckPower says why they cannot here, if so.
	CheckPower() error
	// CutPower returns when the hosts can no longer reach their network or their disks.
	CutPower(hosts []int)
	// LosePower follows for each of them, and drops all that was only in its memory.
	LosePower(proc.PowerLoss)
	RestorePower(host int)
}

const hostsUnplugged result.Counter = "hosts_unplugged"

func init() {
	effects[faults.EffectPowerLoss] = effect{
		onHost:    true,
		supported: implements[powerSupply],
		check:     func(t Target, _ faults.Event) error { return t.(powerSupply).CheckPower() },
		apply:     losePower,
	}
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

// completeCut plays the rest of a loss of power that is healed between the events of its
// hosts. The first has cut all of them off, and only its own end brings each back.
func (in *Injector) completeCut(now time.Duration, open []faults.Event) {
	e := open[0]
	if e.Effect != faults.EffectPowerLoss || e.Host != e.PowerCut.Hosts[0] {
		return
	}
	for _, host := range e.PowerCut.Hosts[len(open):] {
		e.Host = host
		in.Play(now, e)
	}
}
