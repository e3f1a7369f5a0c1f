package faults

import (
	"cmp"
	"slices"
	"time"
)

func stopEffect(graceful bool) Effect {
	if graceful {
		return EffectLeave
	}
	return EffectCrash
}

func (b *builder) stop(key string, t Targets, effect Effect) {
	for _, host := range b.processes(key, t) {
		b.throughout(Event{Effect: effect, Host: host})
	}
}

func (r *Restart) build(b *builder, key string) {
	for _, host := range b.processes(key, r.Targets) {
		b.during(b.fault.At, b.end(), Event{Effect: stopEffect(r.Graceful), Host: host})
	}
}

func (r *RollingRestart) build(b *builder, key string) {
	batches := slices.Collect(slices.Chunk(b.processes(key, r.Targets), max(r.Batch, 1)))
	if len(batches) == 0 {
		return
	}
	turn := b.fault.For / time.Duration(len(batches))
	if r.Downtime > turn {
		b.fail(key+".downtime", "%v is longer than a turn: %d turns in %v leave %v each", r.Downtime, len(batches), b.fault.For, turn)
		return
	}
	for i, batch := range batches {
		at := b.fault.At + time.Duration(i)*turn
		for _, host := range batch {
			b.during(at, at+cmp.Or(r.Downtime, turn/2), Event{Effect: stopEffect(r.Graceful), Host: host})
		}
	}
}

func (b *builder) join(key string, t Targets) {
	hosts := b.processes(key, t)
	for i, host := range hosts {
		gap := b.fault.For / time.Duration(len(hosts))
		b.during(0, b.fault.At+time.Duration(i)*gap, Event{Effect: EffectAbsent, Host: host})
	}
}

func (o *Origin) build(b *builder, key string) {
	switch {
	case !slices.ContainsFunc(b.hosts, func(h Host) bool { return h.Role == RoleOrigin }):
		b.fail(key, "there is no origin without cache nodes")
	case o.Down:
		b.throughout(Event{Effect: EffectDownOrigin})
	default:
		b.throughout(Event{Effect: EffectSlowOrigin, Delay: o.Delay})
	}
}
