package faults

// EffectPowerLoss is a crash in which the host's connections end without a word, and
// its disk loses what was not synced.
const EffectPowerLoss Effect = "power-loss"

// PowerLoss describes hosts that lose power at the same moment, and boot again at the end.
type PowerLoss struct {
	Targets Targets `key:",inline"`
	// Keep is the share of the unsynced writes that reach the disk all the same. They
	// are torn at sectors of 512 bytes.
	Keep float64 `key:"keep" unit:"share"`
}

// A PowerCut is what the events of one [PowerLoss] have in common.
type PowerCut struct {
	// Hosts are all that lose power together, in the order of their events.
	Hosts []int
	// Keep is as in PowerLoss, and Seed decides which writes those are.
	Keep float64
	Seed uint64
}

func (p *PowerLoss) check(c *checker, key string) {
	p.Targets.check(c, key)
	c.share(key+".keep", p.Keep)
}

func (p *PowerLoss) build(b *builder, key string) {
	cut := &PowerCut{Hosts: b.processes(key, p.Targets), Keep: p.Keep, Seed: b.rand.Uint64()}
	for _, host := range cut.Hosts {
		b.throughout(Event{Effect: EffectPowerLoss, Host: host, PowerCut: cut})
	}
}
