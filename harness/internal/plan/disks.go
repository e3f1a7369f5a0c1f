package plan

import (
	"slices"

	"github.com/ringlab/ringlab/faults"
)

// HasDisk reports whether a host has a folder that faults of a disk apply to.
func (p *Plan) HasDisk(host int) bool {
	return p.Hosts[host].Program != "" && p.ProgramOf(host).Disk != ""
}

// LosesPower reports whether any host may.
func (p *Plan) LosesPower() bool {
	return slices.ContainsFunc(p.PossibleEvents(), func(e faults.Event) bool { return e.Effect == faults.EffectPowerLoss })
}
