package faults

import (
	"time"

	"github.com/ringlab/ringlab/internal/units"
)

// EffectClock adds the event's Offset to the host's wall clock.
const EffectClock Effect = "clock"

// Clock describes hosts whose wall clock jumps, and jumps back at the end. Their
// monotonic clocks are left alone. The offsets of faults that overlap add up.
type Clock struct {
	// By is how far the clock jumps: ahead or, if negative, back.
	By      time.Duration `key:"by,required,short" unit:"offset"`
	Targets Targets       `key:",inline"`
}

func (k *Clock) check(c *checker, key string) {
	c.require(k.By != 0, key+".by", "must not be 0")
	c.require(k.By.Abs() <= units.MaxOffset, key+".by", "must be within 50 years")
	k.Targets.check(c, key)
}

func (k *Clock) build(b *builder, key string) {
	for _, host := range b.processes(key, k.Targets) {
		b.throughout(Event{Effect: EffectClock, Host: host, Offset: k.By})
	}
}
