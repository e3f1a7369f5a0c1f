package inject

import (
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/result"
)

// A clockShifter is a target whose hosts have wall clocks of their own.
type clockShifter interface {
	// CheckClock says why it cannot shift a clock by this much here, if so.
	CheckClock(offset time.Duration) error
	// ShiftClock sets a host's offset, on behalf of some faults.
	ShiftClock(host int, offset time.Duration, causes []int)
	// Shifted counts the hosts on which a process was found to have a fault's offset.
	Shifted(fault int) (hosts int64)
}

const clocksShifted result.Counter = "clocks_shifted"

func init() {
	effects[faults.EffectClock] = effect{
		onHost:    true,
		supported: implements[clockShifter],
		check:     func(t Target, e faults.Event) error { return t.(clockShifter).CheckClock(e.Offset) },
		apply:     shiftClock,
		observe: func(t Target, fault int, did result.Effects) {
			did.Set(clocksShifted, t.(clockShifter).Shifted(fault))
		},
	}
}

func shiftClock(in *Injector, e faults.Event, _ result.Effects) (changed bool) {
	var offset time.Duration
	var causes []int
	for _, open := range in.inForce(e.Effect, e.Host) {
		offset += open.Offset
		causes = append(causes, open.Fault)
	}
	in.target.(clockShifter).ShiftClock(e.Host, offset, causes)
	return true
}
