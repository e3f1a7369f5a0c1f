package faults

// EffectThrottle limits the host to the event's CPUs.
const EffectThrottle Effect = "throttle"

// Throttle describes hosts that get only so much CPU time. Of faults that overlap,
// and the limit that a host has anyway, the lowest holds.
type Throttle struct {
	// CPUs is the number of cores for all the processes of each host, from 0.01.
	CPUs    float64 `key:"cpus,required,short,positive" max:"4096"`
	Targets Targets `key:",inline"`
}

func (t *Throttle) check(c *checker, key string) {
	c.require(t.CPUs >= 0.01 && t.CPUs <= 4096, key+".cpus", "must be from 0.01 to 4096")
	t.Targets.check(c, key)
}

func (t *Throttle) build(b *builder, key string) {
	for _, host := range b.processes(key, t.Targets) {
		b.throughout(Event{Effect: EffectThrottle, Host: host, CPUs: t.CPUs})
	}
}
