package faults

import (
	"cmp"
	"math"
	"math/rand/v2"
	"time"
)

// A distribution draws a length of time, in seconds.
type distribution func(*rand.Rand) float64

func weibull(shape, scale float64) distribution {
	return func(r *rand.Rand) float64 { return scale * math.Pow(r.ExpFloat64(), 1/shape) }
}

func pareto(shape, least float64) distribution {
	return func(r *rand.Rand) float64 { return least * math.Exp(r.ExpFloat64()/shape) }
}

// distributions returns those of the time up and the time down.
func (ch *Churn) distributions() (session, downtime distribution) {
	if ch.Preset == "kad" {
		const minute = 60
		return weibull(0.615, 169.5*minute), weibull(0.476, 413.7*minute)
	}
	return ch.withMean(ch.Session.Seconds()), ch.withMean(ch.Downtime.Seconds())
}

func (ch *Churn) withMean(mean float64) distribution {
	switch ch.Distribution {
	case "weibull":
		shape := cmp.Or(ch.Shape, 0.5)
		return weibull(shape, mean/math.Gamma(1+1/shape))
	case "pareto":
		shape := cmp.Or(ch.Shape, 2)
		return pareto(shape, mean*(shape-1)/shape)
	default:
		return weibull(1, mean)
	}
}

func (ch *Churn) build(b *builder, key string) {
	session, downtime := ch.distributions()
	// Each host has a stream of its own, so that making the fault longer adds
	// events without moving the earlier ones.
	seed := b.rand.Uint64()
	for _, host := range b.processes(key, ch.Targets) {
		r := rand.New(rand.NewPCG(seed, uint64(host)))
		draw := func(d distribution) time.Duration {
			seconds := min(d(r)/cmp.Or(ch.Compress, 1), maxDuration.Seconds())
			return time.Duration(max(1, math.Round(seconds*1000))) * time.Millisecond
		}
		for down := b.fault.At + draw(session); down < b.end() && !b.full(); {
			up := min(down+draw(downtime), b.end())
			b.during(down, up, Event{Effect: stopEffect(ch.Graceful), Host: host})
			down = up + draw(session)
		}
	}
}
